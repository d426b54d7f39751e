//! Seeded churn under AddressSanitizer: every neighbour must end with what an unpaced one has.

use std::collections::BTreeMap;

use fastrand::Rng;
use flapdamp_tests::speaker::{Attributes, Nlri};
use flapdamp_tests::{Bird, Build, Daemon, Neighbour, Peer, Router, Setup};
use flapdamp_tests::{both_birds, numbered_routes, route, wait_for};

use crate::support::request_refresh;

both_birds!(every_neighbour_ends_with_the_newest_routes);

const STEPS: u32 = 1500;
const TAG: (u16, u16) = (64500, 77);
const UPSTREAMS: [&str; 2] = ["up1", "up2"];
const SINKS: [&str; 5] = ["sink1", "sink2", "sink3", "sink4", "sink5"];
const METHODS: [&str; 6] = [
    r#"export_damping "mrai"; export_interval 2;"#,
    r#"export_damping "ped"; export_interval 1; export_preference_community (64500, 77);"#,
    r#"export_damping "pea"; export_half_time 1; export_cut_threshold 1500;"#,
    r#"export_damping "adaptive"; export_interval 2;"#,
    r#"export_damping "ped"; export_interval 1; export_max_history 5;"#,
    "",
];

fn pick<'a, T>(random: &mut Rng, choices: &'a [T]) -> &'a T {
    &choices[random.usize(..choices.len())]
}

fn setup() -> Setup {
    let mut setup = Setup::new(UPSTREAMS.map(Neighbour::upstream))
        .global("protocol static own { ipv4; route 192.0.2.0/24 blackhole; }")
        .threads(4);
    let local = "session_damping; session_penalty 1; tmax_hold 2; max_penalty 5000;";
    for (index, (name, method)) in SINKS.into_iter().zip(METHODS).enumerate() {
        let table = format!("export table {};", ["off", "on"][index % 2]);
        let sink = Neighbour::downstream(name).options(method).channel(&table);
        setup.add(if index < 2 { sink.damping(local) } else { sink });
    }
    setup.edit("sink5", Neighbour::add_path);
    setup.add(Neighbour::downstream("best"));
    setup.add(Neighbour::downstream("every_path").add_path());
    setup
}

fn change_route(random: &mut Rng, up: &Peer, route: &Nlri) {
    let paths: [&[u32]; 5] = [&[9], &[1, 9], &[2, 9], &[1, 2, 3, 9], &[4, 8]];
    let mut attributes = up.attributes(route.family, paths[random.usize(..paths.len())]);
    match random.usize(..12) {
        0 | 1 => return up.withdraw(route),
        2 => attributes.communities = vec![(65535, 0)],
        3 => attributes.communities = vec![(1, 1), TAG],
        _ => {}
    }
    up.announce_with(route, &attributes);
}

fn reconnect(router: &Bird, peer: &mut Peer) {
    let name = peer.neighbour.name.clone();
    router.command(&format!("restart {name}"));
    *peer = router.connect(&name);
}

fn untagged_table(peer: &Peer) -> BTreeMap<Nlri, Attributes> {
    let untag = |(route, attributes): (Nlri, std::sync::Arc<Attributes>)| {
        let mut attributes = Attributes::clone(&attributes);
        attributes.communities.retain(|&community| community != TAG);
        (route, attributes)
    };
    peer.table().into_iter().map(untag).collect()
}

fn every_neighbour_ends_with_the_newest_routes(build: Build) {
    let seed = std::env::var("FLAPDAMP_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = Rng::with_seed(seed);
    let mut router = build.asan().start(setup());
    let mut ups = UPSTREAMS.map(|name| router.connect(name));
    let mut sinks = SINKS.map(|name| router.connect(name));
    let (best, all) = (router.connect("best"), router.connect("every_path"));
    let mut routes = numbered_routes(12);
    routes.extend(["2001:db8:1::/48", "2001:db8:2::/48"].map(route));

    for step in 0..STEPS {
        let sink = random.usize(..SINKS.len());
        // The operator keeps still at the end, so that no flush can cover up a lost change.
        match random.usize(..200) {
            _ if step > STEPS - 200 => {}
            0 => reconnect(&router, &mut sinks[sink]),
            1 => reconnect(&router, &mut ups[sink % 2]),
            2 => request_refresh(&sinks[sink]),
            3 => drop(router.command(&format!("clear damping {}", SINKS[sink]))),
            4 => drop(router.command("clear damping for 10.0.1.0/24")),
            5 | 6 => drop(router.command("show damping")),
            7..10 => drop(router.command("restart own")),
            10 | 11 => {
                let method = pick(&mut random, &METHODS);
                router.reconfigure(|setup| setup.edit(SINKS[sink], |n| n.options(method)));
            }
            _ => {}
        }
        let (up, route) = (pick(&mut random, &ups), pick(&mut random, &routes));
        change_route(&mut random, up, route);
        if random.usize(..10) == 0 {
            up.barrier(&best);
        }
    }

    for (up, reference) in ups.iter().flat_map(|up| [(up, &best), (up, &all)]) {
        up.barrier(reference);
    }
    assert!(best.table().len() > routes.len() / 2);
    for sink in &sinks {
        let reference = if sink.neighbour.add_path { &all } else { &best };
        wait_for(&format!("{} with seed {seed}", sink.neighbour.name), || {
            let (got, expected) = (untagged_table(sink), untagged_table(reference));
            (got == expected).then_some(()).ok_or((got, expected))
        });
    }
}
