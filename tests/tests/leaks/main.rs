//! Uses everything in the BIRD shim that allocates, under LeakSanitizer.
//!
//! It finds what nothing points to when the daemon exits: the library's objects and the shim's
//! `xmalloc`s. What lingers in one of BIRD's pools is still reachable, and is not found.

use flapdamp_tests::{Build, Daemon, Neighbour, Router, Setup, both_birds, numbered_routes};

both_birds!(the_shim_and_the_library_leak_nothing);

const IMPORT: &str = r#"damping_algorithm "rfd+"; damping_keep_reachable "covering";
    session_damping; dispute_damping; damping_held_community (64500, 1);
    damping_alternative where bgp_path.len < 9;
    damping_rule where net.len > 24 { route damping off; };"#;
const PACERS: [&str; 3] = [
    r#"export_damping "pea"; export_preference_community (64500, 2);"#,
    r#"export_damping "mrai"; export_urgent where bgp_path.len > 9;"#,
    "",
];
const SINKS: [&str; 2] = ["sink1", "sink2"];

/// Each round changes the pacers and one import option, and turns one side off somewhere.
fn setup(round: usize) -> Setup {
    let import = format!("{IMPORT} half_time {};", 600 + round);
    let backup = Neighbour::upstream("backup");
    let mut setup = Setup::new([
        Neighbour::upstream("up").damping(&import).add_path(),
        if round == 1 {
            backup
        } else {
            backup.damping(&import)
        },
        Neighbour::downstream("plain"),
    ]);
    for (index, name) in SINKS.into_iter().enumerate() {
        let sink = Neighbour::downstream(name).damping(&import);
        setup.add(sink.options(PACERS[(index + round) % PACERS.len()]));
    }
    setup
        .global("protocol static own { ipv4; route 192.0.2.0/24 blackhole; }")
        .threads(2)
        .checking_leaks()
}

fn the_shim_and_the_library_leak_nothing(build: Build) {
    let mut bird = build.asan().start(setup(0));
    let routes = numbered_routes(20);
    let [mut up, backup, plain] = ["up", "backup", "plain"].map(|name| bird.connect(name));
    let _sinks = SINKS.map(|name| bird.connect(name));

    for round in 0..3 {
        bird.apply(setup(round));
        backup.announce_all(&routes[..10]);
        up.flap_all(&routes, 3);
        for hop in 1..6 {
            routes
                .iter()
                .for_each(|route| up.announce_via(route, &[hop, 9]));
        }
        up.barrier(&plain);
        assert!(bird.history("up").len() >= routes.len());
        for command in [
            "restart own",
            "show damping",
            "show dampened paths",
            "restart up",
        ] {
            bird.command(command);
        }
        up = bird.connect("up");
    }
    bird.clear_damping(None);

    // A refused configuration, then neighbours that go while they have history.
    let refused = setup(2).with("up", |up| up.damping("cut_threshold 1;"));
    assert!(bird.configure("configure", refused).is_error());
    up.flap_all(&routes, 3);
    up.barrier(&plain);
    bird.command("disable own");
    bird.reconfigure(|setup| {
        setup.remove("up");
        setup.remove("sink2");
    });
    // The rest goes at the daemon's exit, when its log is checked.
}
