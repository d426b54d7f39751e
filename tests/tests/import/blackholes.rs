//! Routes that are never held: those with BLACKHOLE (RFC 7999), and those that a rule exempts.

use crate::common::*;

both_birds!(
    a_blackhole_works_every_time,
    blackholes_are_damped_by_choice,
    a_held_route_that_becomes_exempt_passes_at_once,
);

const URGENT: (u16, u16) = (65001, 911);
const EXEMPT_URGENT: &str =
    "damping_rule where (65001, 911) ~ bgp_community { route damping off; };";

fn victim() -> Nlri {
    route("203.0.113.7/32")
}

fn blackhole_five_times(edge: &Edge<Bird>) {
    for _ in 0..5 {
        edge.up.withdraw(&victim());
        announce_tagged(&edge.up, &victim(), &[], &[BLACKHOLE]);
    }
}

fn a_blackhole_works_every_time(build: Build) {
    let edge = Edge::damped(build, "");
    blackhole_five_times(&edge);
    assert!(edge.passes(&victim()));
    assert_eq!(edge.histories(), []);
}

fn blackholes_are_damped_by_choice(build: Build) {
    for options in [
        "damping_blackholes;",
        "damping_rule where net.len = 32 { damping_blackholes on; };",
    ] {
        let mut edge = Edge::damped(build, options);
        blackhole_five_times(&edge);
        assert!(!edge.passes(&victim()));
        edge.router.set_damping("up", "");
        edge.sink.wait_route(&victim());
    }
}

/// Each of these makes the next update of a held route free of penalty.
const EXCUSES: [fn(Edge<Bird>) -> Edge<Bird>; 3] = [
    |edge| edge,
    |mut edge| {
        let edited = |n: Neighbour| n.channel(&filter("bgp_med = 7;"));
        let setup = edge.router.setup().clone().with("up", edited);
        assert!(!edge.router.configure("configure soft", setup).is_error());
        edge
    },
    |mut edge| {
        lose(&edge.router, edge.up);
        edge.up = edge
            .router
            .connect_with("up", |config| config.graceful_restart = Some(GRACEFUL));
        edge
    },
];

fn a_held_route_that_becomes_exempt_passes_at_once(build: Build) {
    for (options, community) in [("", BLACKHOLE), (EXEMPT_URGENT, URGENT)] {
        for excuse in EXCUSES {
            let router =
                build.start(Setup::edge(options).with("up", |n| n.options(RESTART_HELPER)));
            let (up, sink) = (
                connect_graceful(&router, "up", GRACEFUL),
                router.connect("sink"),
            );
            let edge = Edge { router, up, sink };
            edge.suppress(&flapping());
            let edge = excuse(edge);
            announce_tagged(&edge.up, &flapping(), &[], &[community]);
            assert!(edge.passes(&flapping()), "{community:?}");
        }
    }
}
