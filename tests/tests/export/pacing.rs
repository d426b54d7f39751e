//! What each method holds, and what none may.

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use flapdamp_tests::speaker::{Attributes, Family, Nlri};
use flapdamp_tests::{Build, Edge, Router, both_birds, numbered_routes, route, wait_equal};

use crate::support::*;

both_birds!(
    mrai_sends_only_the_newest_change_when_the_interval_ends,
    ped_holds_longer_and_equal_paths_and_sends_shorter_ones,
    ped_holds_the_first_change_of_a_route_that_it_has_no_record_of,
    adaptive_delays_only_an_active_route,
    changes_of_reachability_and_forwarding_go_at_once,
    the_table_and_other_neighbours_are_not_delayed,
    each_path_of_add_path_is_paced_on_its_own,
    every_family_is_paced,
    a_new_label_goes_at_once,
    a_dry_run_counts_and_holds_nothing,
    memory_is_shown_and_given_back,
);

fn mrai_sends_only_the_newest_change_when_the_interval_ends(build: Build) {
    let options = r#"export_damping "mrai"; export_interval 4; export_jitter off;"#;
    let lab = start(build, options);
    let began = Instant::now();
    for rest in [LONG, LEFT, SHORT] {
        offer(&lab, &prefix(), rest);
    }
    lab.sink.wait_path(&prefix(), &[65001, 9]);

    let updates = lab.sink.updates(&prefix());
    assert_eq!(updates.len(), 2);
    assert!(updates[1].0 - began >= Duration::from_millis(3900));
}

fn ped_holds_longer_and_equal_paths_and_sends_shorter_ones(build: Build) {
    let lab = start(build, PED);
    let route = prefix();
    assert_eq!(offer(&lab, &route, LEFT), via_up(LEFT));
    for rest in [LONG, RIGHT, LEFT, LONG] {
        assert_eq!(offer(&lab, &route, rest), via_up(LEFT));
    }
    assert_eq!(counter(&lab.router, "Routes held"), 1);

    assert_eq!(offer(&lab, &route, SHORT), via_up(SHORT));
    assert_eq!(counter(&lab.router, "Routes held"), 0);
    // The first return to LEFT was sent, because until then that path was only a guess.
    assert_eq!(lab.sink.updates(&route).len(), 3);
}

/// The filter makes every path longer, so only the filtered old route compares rightly.
fn ped_holds_the_first_change_of_a_route_that_it_has_no_record_of(build: Build) {
    let filter =
        "export filter { bgp_path.prepend(7); bgp_path.prepend(7); bgp_med = 5; accept; };";
    for table in ["off", "on"] {
        let channel = format!("export table {table}; {filter}");
        let router = flapdamp_tests::Daemon::start(
            build,
            setup(PED).with("sink", |sink| sink.channel(&channel)),
        );
        let [worse, better, same] = &numbered_routes(3)[..] else {
            unreachable!()
        };
        let up = router.connect("up");
        for route in [worse, better, same] {
            up.announce_via(route, LEFT);
        }
        router.wait_output("show route count table master4", "3 of 3");
        let sink = router.connect("sink");
        let lab = Edge { router, up, sink };
        assert_eq!(counter(&lab.router, "Routes tracked"), 0);

        assert_eq!(offer(&lab, worse, LONG).unwrap(), [7, 7, 65001, 1, 9]);
        assert_eq!(offer(&lab, better, SHORT).unwrap(), [7, 7, 65001, 9]);
        offer_with(&lab, same, LEFT, |invisible| invisible.med = Some(1));
        assert_eq!(counter(&lab.router, "Routes held"), 1);
    }
}

fn adaptive_delays_only_an_active_route(build: Build) {
    let lab = start(build, r#"export_damping "adaptive"; export_interval 5;"#);
    let (active, quiet) = (prefix(), route("198.51.100.0/24"));
    agitate(&lab, &active);
    for rest in [SHORT, LONG] {
        assert_eq!(offer(&lab, &quiet, rest), via_up(rest));
    }
    lab.up.announce_via(&active, LONG);
    lab.sink.wait_path(&active, &via_up(LONG).unwrap());
}

fn changes_of_reachability_and_forwarding_go_at_once(build: Build) {
    const BLACKHOLE: (u16, u16) = (65535, 666);
    const GRACEFUL_SHUTDOWN: (u16, u16) = (65535, 0);
    let urgent: [fn(&mut Attributes); 3] = [
        |a| a.next_hop = Some(Ipv4Addr::new(198, 18, 0, 77).into()),
        |a| a.communities = vec![BLACKHOLE],
        |a| a.communities = vec![GRACEFUL_SHUTDOWN],
    ];
    for method in METHODS {
        let setup = setup(method).with("sink", |sink| sink.channel("next hop keep;"));
        let lab = Edge::start(build, setup);
        let routes = numbered_routes(5);

        for (route, change) in routes.iter().zip(urgent) {
            agitate(&lab, route);
            let plain = lab.up.attributes(route.family, LEFT);
            let mut changed = plain.clone();
            change(&mut changed);
            for sent in [changed, plain] {
                lab.up.announce_with(route, &sent);
                lab.settle();
                let got = lab.sink.get(route).unwrap();
                assert_eq!(got.next_hop, sent.next_hop, "{method}");
                assert_eq!(got.communities, sent.communities, "{method}");
            }
        }

        agitate(&lab, &routes[3]);
        lab.up.withdraw(&routes[3]);
        assert!(!lab.passes(&routes[3]), "{method}");
        assert!(offer(&lab, &routes[3], LONG).is_some(), "{method}");

        // To the neighbour, a path through itself is a withdrawal.
        agitate(&lab, &routes[4]);
        let looped = [5, lab.sink.asn(), 9];
        assert_eq!(offer(&lab, &routes[4], &looped), via_up(&looped));
        let healed = offer(&lab, &routes[4], LEFT).unwrap();
        assert!(!healed.contains(&lab.sink.asn()), "{method}");
    }
}

fn the_table_and_other_neighbours_are_not_delayed(build: Build) {
    let mut setup = setup(MRAI);
    setup.add(flapdamp_tests::Neighbour::downstream("unpaced"));
    let lab = Edge::start(build, setup);
    let unpaced = lab.router.connect("unpaced");
    hold(&lab, &prefix());
    unpaced.wait_path(&prefix(), &via_up(LONG).unwrap());
    let shown = lab.router.command("show route 192.0.2.0/24 all");
    assert!(shown.contains("65001 1 2 3 9"), "{shown}");
}

fn each_path_of_add_path_is_paced_on_its_own(build: Build) {
    let setup = setup(MRAI)
        .with("up", |up| up.add_path())
        .with("sink", |sink| sink.add_path());
    let lab = Edge::start(build, setup);
    let [first, second] = [1, 2].map(|id| prefix().with_path_id(id));
    let lengths = || {
        lab.settle();
        let table = lab.sink.table();
        let mut lengths: Vec<_> = table.values().map(|a| a.flat_path().len() - 2).collect();
        lengths.sort_unstable();
        lengths
    };
    hold(&lab, &first);
    lab.up.announce_via(&second, LEFT);
    assert_eq!(lengths(), [SHORT.len(), LEFT.len()]);

    lab.up.withdraw(&second);
    assert_eq!(lengths(), [SHORT.len()]);
    lab.router.command("clear damping sink for 192.0.2.0/24");
    wait_equal("the held path", vec![LONG.len()], lengths);
}

fn every_family_is_paced(build: Build) {
    let families = [Family::IPV6, Family::VPN4, Family::VPN6];
    let setup = setup(PED)
        .with("up", |up| up.families(&families))
        .with("sink", |sink| sink.families(&families));
    let lab = Edge::start(build, setup);
    let v6 = route("2001:db8:1::/48");
    let vpn = |rd, route: &Nlri| Nlri::vpn(rd, route.prefix().unwrap());
    let routes = [vpn(1, &prefix()), vpn(2, &prefix()), vpn(1, &v6), v6];
    for route in &routes {
        hold(&lab, route);
    }
    lab.router.command("clear damping");
    for route in &routes {
        lab.sink.wait_path(route, &via_up(LONG).unwrap());
    }
}

/// The label is as much a part of the next hop as its address.
fn a_new_label_goes_at_once(build: Build) {
    let setup = setup(MRAI)
        .with("up", |up| up.families(&[Family::VPN4]))
        .with("sink", |sink| sink.families(&[Family::VPN4]))
        .with("sink", |sink| sink.channel("next hop keep;"));
    let lab = Edge::start(build, setup);
    let route = Nlri::vpn(1, prefix().prefix().unwrap());
    hold(&lab, &route);
    offer_with(&lab, &route, LONG, |changed| changed.label = Some(77));
    assert_eq!(lab.sink.get(&route).unwrap().label, Some(77));
}

fn a_dry_run_counts_and_holds_nothing(build: Build) {
    let mut lab = start(build, &format!("{PED} damping_dry_run;"));
    for rest in [SHORT, LONG] {
        assert_eq!(offer(&lab, &prefix(), rest), via_up(rest));
    }
    assert_eq!(counter(&lab.router, "Changes held"), 1);
    assert!(lab.router.command("show damping sink").contains("dry run"));
    assert!(!lab.router.log().contains("no effect"));

    // The dry run took the neighbour to have this path still.
    set_options(&mut lab, PED);
    assert_eq!(offer(&lab, &prefix(), SHORT), via_up(SHORT));
    assert_eq!(offer(&lab, &prefix(), LONG), via_up(SHORT));
}

fn protocol_kilobytes(lab: &Lab) -> f64 {
    let shown = lab.router.command("show memory");
    let line = shown.lines().find(|line| line.starts_with("Protocols:"));
    let words: Vec<_> = line.unwrap().split_whitespace().collect();
    let scale = if words[2] == "MB" { 1000.0 } else { 1.0 };
    words[1].parse::<f64>().unwrap() * scale
}

fn memory_is_shown_and_given_back(build: Build) {
    let mut lab = start(build, PED);
    let routes = numbered_routes(10_000);
    let announce = |lab: &Lab, rest| {
        let attributes = lab.up.attributes(Family::IPV4, rest);
        lab.up.session.announce(&attributes, &routes).unwrap();
        lab.settle();
    };
    let memory = |lab: &Lab| counter(&lab.router, "Pacing memory in bytes");
    let (empty, total_before) = (memory(&lab), protocol_kilobytes(&lab));

    announce(&lab, SHORT);
    announce(&lab, LONG);
    assert_eq!(counter(&lab.router, "Routes held"), 10_000);
    assert!(protocol_kilobytes(&lab) - total_before >= 0.9 * memory(&lab) as f64 / 1024.0);

    set_options(&mut lab, r#"export_damping "ped"; export_interval 1;"#);
    wait_equal("the memory", empty, || memory(&lab));
    announce(&lab, &[5, 4, 3, 2, 1, 9]);
    lab.sink.wait("every route's last path", |got| {
        let has_newest = |route| got.table[route].flat_path().len() == 8;
        routes.iter().rev().all(has_newest)
    });
    wait_equal("the memory", empty, || memory(&lab));
}
