//! Under `adaptive`, the neighbours of a table keep one penalty for a route between them.

use flapdamp_tests::speaker::{Family, RawAttribute};
use flapdamp_tests::{Build, Edge, Neighbour, Peer, Router, both_birds, numbered_routes};

use crate::support::*;

both_birds!(
    a_change_counts_once_and_each_neighbour_is_paced_after_its_own_filter,
    an_upstream_reset_takes_no_memory_for_each_neighbour,
    neighbours_on_different_links_share_their_entries,
    duplicates_and_igp_changes_add_no_penalty,
);

/// `sink` and further neighbours, all under `adaptive`. The first of those has this channel.
fn start_many(build: Build, count: usize, channel: &str) -> (Lab, Vec<Peer>) {
    let names = Vec::from_iter((1..count).map(|number| format!("sink{number}")));
    let mut setup = setup(ADAPTIVE);
    for name in &names {
        setup.add(Neighbour::downstream(name).options(ADAPTIVE));
    }
    let setup = setup.threads(4).with("sink1", |sink| sink.channel(channel));
    let lab = Edge::start(build, setup);
    let others = names.iter().map(|name| lab.router.connect(name)).collect();
    (lab, others)
}

fn a_change_counts_once_and_each_neighbour_is_paced_after_its_own_filter(build: Build) {
    let (lab, others) = start_many(build, 4, "export where 5 !~ bgp_path;");
    let paths_after = |rest| {
        let first = offer(&lab, &prefix(), rest);
        others.iter().for_each(|other| lab.up.barrier(other));
        Vec::from_iter(
            [first]
                .into_iter()
                .chain(others.iter().map(|it| it.path(&prefix()))),
        )
    };
    for rest in [LEFT, RIGHT, LEFT] {
        assert_eq!(paths_after(rest), vec![via_up(rest); 4]);
    }
    assert_eq!(paths_after(RIGHT), vec![via_up(LEFT); 4]);
    assert_eq!(
        paths_after(&[5, 9]),
        [via_up(LEFT), None, via_up(LEFT), via_up(LEFT)]
    );

    lab.router.command("clear damping sink2");
    others[1].wait_path(&prefix(), &[65001, 5, 9]);
    assert_eq!(paths_after(SHORT)[3], via_up(LEFT));
}

fn an_upstream_reset_takes_no_memory_for_each_neighbour(build: Build) {
    const ROUTES: usize = 2000;
    let (mut lab, others) = start_many(build, 12, "");
    let empty = counter(&lab.router, "Pacing memory in bytes");
    let wait_for_all = |lab: &Lab, count: usize| {
        let routes = numbered_routes(ROUTES as _);
        for sink in others.iter().chain([&lab.sink]) {
            sink.wait("the routes", |got| {
                routes
                    .iter()
                    .filter(|&route| got.table.contains_key(route))
                    .count()
                    == count
            });
        }
    };
    lab.up.announce_all(&numbered_routes(ROUTES as _));
    wait_for_all(&lab, ROUTES);
    lab.router.command("restart up");
    wait_for_all(&lab, 0);
    lab.up = lab.router.connect("up");
    lab.up.announce_all(&numbered_routes(ROUTES as _));
    wait_for_all(&lab, ROUTES);

    assert!(counter(&lab.router, "Routes tracked") >= ROUTES as u64);
    let bytes = counter(&lab.router, "Pacing memory in bytes") - empty;
    assert!(bytes < 5 * ROUTES as u64, "{bytes}");
}

fn neighbours_on_different_links_share_their_entries(build: Build) {
    const ROUTES: u64 = 1000;
    /// The delayed update takes 40 of these. An entry of the neighbour's own would add 56.
    const MOST_BYTES: u64 = 70;
    let mut setup = setup(ADAPTIVE);
    let names = Vec::from_iter((1..20).map(|number| format!("sink{number}")));
    for (number, name) in (1..).zip(&names) {
        let sink = Neighbour::downstream(name).families(&[Family::IPV4]);
        let next_hop = format!("next hop address 198.18.1.{number};");
        setup.add(sink.options(ADAPTIVE).channel(&next_hop));
    }
    let lab = Edge::start(build, setup);
    let others = Vec::from_iter(names.iter().map(|name| lab.router.connect(name)));
    let routes = numbered_routes(ROUTES as _);
    for rest in [LEFT, RIGHT, LEFT, RIGHT, &[3, 9]] {
        let attributes = lab.up.attributes(Family::IPV4, rest);
        lab.up.session.announce(&attributes, &routes).unwrap();
        (others.iter().chain([&lab.sink])).for_each(|sink| lab.up.barrier(sink));
    }

    assert_eq!(counter(&lab.router, "Routes held"), ROUTES);
    let bytes = counter(&lab.router, "Pacing memory in bytes");
    assert!(bytes < MOST_BYTES * ROUTES, "{bytes}");
    lab.router.command("clear damping");
    for (number, other) in (1..).zip(&others) {
        other.wait_path(&routes[0], &[65001, 3, 9]);
        let next_hop = other.wait_route(&routes[0]).next_hop;
        assert_eq!(next_hop, Some([198, 18, 1, number].into()));
    }
}

fn duplicates_and_igp_changes_add_no_penalty(build: Build) {
    let igp = r#"protocol static detour { disabled; ipv4 { table igp4; };
                 route 198.18.0.0/25 via "lo" { igp_metric = 7; }; }"#;
    let lab = Edge::start(build, setup(ADAPTIVE).global(igp));
    let routes = numbered_routes(40);
    for command in ["enable", "disable", "enable", "disable"] {
        for (number, route) in (0..).zip(&routes) {
            let mut attributes = lab.up.attributes(Family::IPV4, &[number + 1, 9]);
            let (flags, code, value) = (0xe0, 222, vec![1]);
            attributes
                .raw
                .extend((number % 2 == 0).then_some(RawAttribute { flags, code, value }));
            lab.up.announce_with(route, &attributes);
        }
        lab.settle();
        let sent = lab.sink.session.received().counts.announcements;
        lab.router.command(&format!("{command} detour"));
        lab.sink.wait("every route again", |got| {
            got.counts.announcements >= sent + 40
        });
    }
    assert_eq!(counter(&lab.router, "Changes"), 0);
}
