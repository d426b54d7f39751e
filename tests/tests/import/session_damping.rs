//! `session_damping`: the routes of a session that keeps failing are held together.

use crate::common::*;

both_birds!(
    a_flapping_session_has_all_its_routes_held,
    session_penalty_sets_the_price_of_a_failure,
    the_operators_restarts_are_free,
    a_route_with_its_own_penalty_outlasts_the_sessions_hold,
    a_dry_run_and_keep_reachable_apply_to_the_session,
    a_graceful_restart_that_keeps_forwarding_is_free,
    a_spared_route_stays_in_use_through_a_graceful_restart,
    a_channel_that_the_neighbour_does_not_offer_pays_nothing,
    only_updates_that_went_no_further_count_as_absorbed,
    a_blackhole_passes_a_suppressed_session,
);

/// Markers are exempt, so that barriers get through a suppressed session.
fn options(more: &str) -> String {
    let markers = "damping_rule where net.len = 32 || net.len = 128 { route damping off; };";
    format!("session_damping; {markers} {more}")
}

/// Breaks the session and brings it back `times` times, then announces two routes.
fn bounce(mut edge: Edge<Bird>, times: u32) -> Edge<Bird> {
    for _ in 0..times {
        edge.settle();
        drop(edge.up);
        edge.up = edge.router.connect("up");
    }
    edge.up.announce_all(&[flapping(), six()]);
    edge.settle();
    edge
}

fn a_flapping_session_has_all_its_routes_held(build: Build) {
    let releases: [fn(&mut Bird); 4] = [
        |bird| bird.set_damping("up", &options(BRIEF)),
        |bird| drop(bird.command("clear damping up")),
        |bird| bird.set_damping("up", "session_damping off;"),
        |bird| Release::DampingOff.apply(bird),
    ];
    for release in releases {
        let edge = bounce(Edge::damped(build, &options("")), 1);
        assert_eq!(edge.sink.table().len(), 2);
        let mut edge = bounce(edge, 1);
        assert_eq!(edge.sink.table().len(), 0);
        edge.router.wait_log(&["up", "Session suppressed"]);
        assert_mentions(
            &edge.router.command("show dampened paths"),
            &["(all routes)"],
        );
        assert_eq!(edge.router.count_damped_routes(""), 2);
        assert!(
            edge.router
                .session_penalty("up")
                .is_some_and(|penalty| penalty > 1800)
        );
        assert_counts_add_up(&edge.router, "up", "ipv4", "master4");

        edge.up.announce_via(&flapping(), &[7]);
        release(&mut edge.router);
        edge.sink.wait_path(&flapping(), &[65001, 7]);
        edge.sink.wait_route(&six());
    }
}

fn session_penalty_sets_the_price_of_a_failure(build: Build) {
    let edge = bounce(Edge::damped(build, &options("session_penalty 450;")), 3);
    assert!(edge.passes(&flapping()));
    assert!(!bounce(edge, 1).passes(&flapping()));
}

fn the_operators_restarts_are_free(build: Build) {
    let mut edge = Edge::damped(build, &options("session_penalty 2000;"));
    let restarts: [fn(&mut Bird); 3] = [
        |bird| drop(bird.command("restart up")),
        |bird| drop([bird.command("disable up"), bird.command("enable up")]),
        |bird| bird.reconfigure(|setup| setup.edit("up", |n| n.options("path metric off;"))),
    ];
    for restart in restarts {
        restart(&mut edge.router);
        edge.up.wait_closed();
        edge.up = edge.router.connect("up");
        edge.up.announce(&flapping());
        assert!(edge.passes(&flapping()));
    }
    assert_eq!(edge.router.session_penalty("up"), None);
    assert!(!bounce(edge, 1).passes(&flapping()));
}

fn a_route_with_its_own_penalty_outlasts_the_sessions_hold(build: Build) {
    let edge = Edge::damped(build, &options(""));
    edge.suppress(&flapping());
    let mut edge = bounce(edge, 2);
    edge.up.announce(&other());
    assert!(!edge.passes(&other()));
    edge.router.set_damping("up", "");
    edge.sink.wait_route(&other());
    assert!(!edge.passes(&flapping()));
}

fn a_dry_run_and_keep_reachable_apply_to_the_session(build: Build) {
    let mut edge = bounce(Edge::damped(build, &options("damping_dry_run;")), 2);
    assert_eq!(edge.sink.table().len(), 2);
    edge.router
        .wait_log(&["up", "Session suppressed", "dry run"]);

    let backup = edge.router.connect("backup");
    backup.announce_via(&flapping(), &[1]);
    backup.barrier(&edge.sink);
    edge.router
        .set_damping("up", &options("damping_keep_reachable;"));
    edge.sink.wait_path(&flapping(), &[backup.asn(), 1]);
    assert!(edge.passes(&six()));
    backup.withdraw(&flapping());
    edge.sink.wait_path(&flapping(), &[edge.up.asn()]);
}

fn a_graceful_restart_that_keeps_forwarding_is_free(build: Build) {
    let setup = Setup::edge(&options("")).with("up", |n| n.options(RESTART_HELPER));
    let bird = build.start(setup);
    let sink = bird.connect("sink");
    for _ in 0..4 {
        let up = bird.connect_with("up", |config| config.graceful_restart = Some(GRACEFUL));
        up.announce(&flapping());
        up.end_of_rib();
        up.barrier(&sink);
        lose(&bird, up);
    }
    assert_eq!(bird.session_penalty("up"), None);
    assert_never_changed(&sink, &flapping());

    // This time the neighbour has not kept its forwarding state.
    bird.connect("up").barrier(&sink);
    assert!(bird.session_penalty("up").is_some());
}

/// With ADD-PATH, the end of the session also ends the history of its routes.
fn a_spared_route_stays_in_use_through_a_graceful_restart(build: Build) {
    let setup = Setup::edge(&options("damping_keep_reachable;"));
    let setup = setup.with("up", |up| up.options(RESTART_HELPER).add_path());
    let Edge { router, up, sink } = bounce(Edge::start(build, setup), 1);
    drop(up);
    let up = router.connect_with("up", |config| config.graceful_restart = Some(GRACEFUL));
    router.wait_log(&["up", "Session suppressed"]);
    up.announce(&flapping());
    up.end_of_rib();
    sink.wait_path(&flapping(), &[up.asn()]);
    let backup = router.connect("backup");
    backup.announce_via(&flapping(), &[1]);
    backup.barrier(&sink);

    lose(&router, up);
    assert_eq!(router.count_damped_routes(""), 0);
    backup.barrier(&sink);
    assert_eq!(sink.path(&flapping()), Some(vec![65001]));
}

fn a_channel_that_the_neighbour_does_not_offer_pays_nothing(build: Build) {
    let setup = Setup::edge(&options("")).with("up", |n| n.options(RESTART_HELPER));
    let bird = build.start(setup);
    for _ in 0..2 {
        let up = bird.connect_with("up", |config| {
            config.graceful_restart = Some(GRACEFUL);
            config.families = vec![Family::IPV4];
        });
        up.end_of_rib();
        lose(&bird, up);
    }
    assert_eq!(bird.session_penalty("up"), None);
}

fn only_updates_that_went_no_further_count_as_absorbed(build: Build) {
    let edge = bounce(Edge::damped(build, &options("")), 2);
    let absorbed = || edge.router.counters("up", "ipv4").absorbed;
    let before = absorbed();
    let exempt = route("203.0.113.7/32");
    edge.up.flap(&exempt, 3);
    assert!(edge.passes(&exempt));
    assert_eq!(absorbed(), before);

    edge.up.withdraw(&flapping());
    edge.settle();
    assert_eq!(absorbed(), before + 1);
}

fn a_blackhole_passes_a_suppressed_session(build: Build) {
    let edge = bounce(Edge::damped(build, &options("")), 2);
    assert!(!edge.passes(&flapping()));
    announce_tagged(&edge.up, &flapping(), &[], &[BLACKHOLE]);
    assert!(edge.passes(&flapping()));
}
