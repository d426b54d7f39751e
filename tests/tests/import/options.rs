//! Each option changes what happens to routes.

use std::time::{Duration, Instant};

use flapdamp_tests::scenarios::expect_release_after;
use flapdamp_tests::speaker::RawAttribute;

use crate::common::*;

both_birds!(
    without_route_damping_every_flap_passes,
    presets_and_thresholds_set_the_flap_that_suppresses,
    each_event_has_its_own_penalty,
    treat_as_withdraw_is_a_withdrawal,
    the_penalty_stops_at_the_ceiling,
    tmax_hold_ends_a_hold_that_decay_would_not,
    a_release_reaches_the_neighbours_of_an_idle_router,
    a_withdrawn_route_decays_by_half_time_unreachable,
    full_history_lets_new_routes_pass,
);

fn without_route_damping_every_flap_passes(build: Build) {
    let setup = Setup::edge("route damping off;");
    let edge = Edge::start(build, setup);
    let backup = edge.router.connect("backup");
    backup.flap(&other(), 10);
    backup.barrier(&edge.sink);
    edge.up.flap(&flapping(), 10);
    assert!(edge.passes(&flapping()) && edge.passes(&other()));
    assert!(!edge.router.command("show protocols all").contains("damped"));
}

fn presets_and_thresholds_set_the_flap_that_suppresses(build: Build) {
    // No sum lands on a threshold, where a millisecond of decay would decide.
    let cases = [
        ("", 2),
        (r#"damping_preset "epfl"; withdraw_penalty 700;"#, 3),
        (r#"damping_preset "cisco"; withdraw_penalty 900;"#, 3),
        (r#"damping_preset "frr"; withdraw_penalty 600;"#, 4),
        (r#"damping_preset "juniper"; withdraw_penalty 400;"#, 3),
        (r#"damping_preset "rfc7196"; withdraw_penalty 1100;"#, 6),
        (
            r#"damping_preset "rfc7196-conservative"; withdraw_penalty 1300;"#,
            10,
        ),
        (r#"cut_threshold 3500; damping_preset "rfc7196";"#, 4),
        (
            r#"damping_preset "rfc7196"; cut_threshold (LIMIT + 500);"#,
            5,
        ),
        ("cut_threshold 1000;", 1),
    ];
    let mut edge = Edge::start(build, Setup::edge("").global("define LIMIT = 4000;"));
    for ((options, flaps), routes) in cases.into_iter().zip(numbered_routes(20).chunks(2)) {
        edge.router.set_damping("up", options);
        edge.up.flap(&routes[0], flaps - 1);
        edge.up.flap(&routes[1], flaps);
        assert!(edge.passes(&routes[0]), "{options} suppresses early");
        assert!(!edge.passes(&routes[1]), "{options} suppresses late");
    }
}

fn each_event_has_its_own_penalty(build: Build) {
    let options = "withdraw_penalty 400; readvertise_penalty 1000; attribute_penalty 3000;";
    let edge = Edge::damped(build, options);
    edge.up.announce(&flapping());
    edge.assert_penalty(&flapping(), 0);
    edge.up.withdraw(&flapping());
    edge.assert_penalty(&flapping(), 400);
    edge.up.announce_via(&flapping(), &[1]);
    edge.assert_penalty(&flapping(), 1400);
    edge.up.announce_via(&flapping(), &[2]);
    edge.assert_penalty(&flapping(), 4400);
}

fn treat_as_withdraw_is_a_withdrawal(build: Build) {
    let edge = Edge::damped(build, "");
    let looping = edge.up.attributes(Family::IPV4, &[ROUTER_AS]);
    let mut malformed = edge.up.attributes(Family::IPV4, &[]);
    malformed.raw.push(RawAttribute {
        flags: 0xc0,
        code: 8,
        value: vec![1, 2, 3],
    });
    for (attributes, penalty) in [(looping, 1000), (malformed, 2000)] {
        edge.up.announce(&flapping());
        edge.up.announce_with(&flapping(), &attributes);
        edge.up.announce_with(&flapping(), &attributes);
        edge.assert_penalty(&flapping(), penalty);
    }
    edge.router.clear_damping(None);
    assert!(!edge.passes(&flapping()));
}

fn the_penalty_stops_at_the_ceiling(build: Build) {
    let mut edge = Edge::damped(build, "tmax_hold 1800;");
    edge.up.flap(&flapping(), 20);
    edge.assert_penalty(&flapping(), 3000);
    edge.router
        .set_damping("up", "tmax_hold 1800; max_penalty 9000;");
    edge.up.flap(&flapping(), 20);
    edge.assert_penalty(&flapping(), 9000);
}

fn tmax_hold_ends_a_hold_that_decay_would_not(build: Build) {
    let edge = Edge::damped(build, "tmax_hold 2; max_penalty 50000;");
    expect_release_after(&edge, Duration::from_secs(2));
    edge.assert_penalty(&flapping(), 750);
}

/// Any message wakes BIRD's event loop, so this test sends none while it waits. Load can delay
/// one release; a sleeping loop delays them all.
fn a_release_reaches_the_neighbours_of_an_idle_router(build: Build) {
    let edge = Edge::damped(build, "tmax_hold 1; max_penalty 50000;");
    let mut routes = numbered_routes(100).into_iter();
    wait_for("a release within a second of its time", || {
        let route = routes.next().unwrap();
        let began = Instant::now();
        edge.up.flap(&route, 3);
        edge.up.announce_via(&route, &[7]);
        edge.sink.wait_path(&route, &[edge.up.asn(), 7]);
        let took = began.elapsed();
        (took < Duration::from_secs(2)).then_some(()).ok_or(took)
    });
}

fn a_withdrawn_route_decays_by_half_time_unreachable(build: Build) {
    let edge = Edge::damped(build, "half_time_unreachable 1; cut_threshold 900;");
    edge.up.flap(&flapping(), 3);
    edge.up.announce(&other());
    edge.up.withdraw(&other());
    edge.settle();
    assert_eq!(edge.router.counters("up", "ipv4").suppressions, 2);
    wait_until("the withdrawn route to be forgotten", || {
        edge.history(&other()).is_none()
    });
    edge.up.announce(&other());
    assert!(edge.passes(&other()));
    assert!(!edge.passes(&flapping()));
}

fn full_history_lets_new_routes_pass(build: Build) {
    let edge = Edge::damped(build, "damping_max_history 3;");
    let routes = numbered_routes(10);
    edge.suppress(&six());
    for route in &routes {
        edge.up.flap(route, 3);
    }
    assert_eq!(edge.histories().len(), 3, "the bound is per neighbour");
    assert!(
        edge.sink
            .table()
            .into_keys()
            .eq(routes[2..].iter().cloned())
    );
    assert_eq!(edge.router.counters("up", "ipv4").overflows, 8 * 3);
    edge.router
        .wait_log(&["<WARN>", "up", "damping_max_history"]);
    assert_eq!(edge.router.log().matches("damping_max_history").count(), 1);

    edge.router.clear_damping(six().prefix());
    edge.suppress(&routes[9]);
}
