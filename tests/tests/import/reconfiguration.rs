//! `configure` in all its forms. A session reset would fail the next barrier.

use crate::common::*;

both_birds!(
    damping_is_turned_on_in_a_running_session,
    no_option_resets_the_session_or_loses_history,
    a_dry_run_can_be_started_and_ended,
    configure_soft_applies_damping_at_once,
    configure_undo_brings_the_old_values_back,
    configure_check_changes_nothing,
    history_survives_the_operators_restarts,
    a_removed_protocol_takes_its_history_along,
    channels_come_and_go,
    a_new_neighbour_under_an_old_name_starts_clean,
);

fn damping_is_turned_on_in_a_running_session(build: Build) {
    let mut edge = Edge::start(build, Setup::edge("").with("up", Neighbour::undamped));
    edge.up.flap_all(&[flapping(), other()], 5);
    for _ in 0..2 {
        edge.settle();
        edge.router.set_damping("up", JUNIPER);
        edge.up.announce_all(&[flapping(), other()]);
        assert_eq!(edge.histories(), []);
        edge.up.withdraw(&other());
        edge.assert_penalty(&other(), 1000);
        edge.suppress(&flapping());

        Release::DampingOff.apply(&mut edge.router);
        edge.sink.wait_route(&flapping());
    }
}

fn no_option_resets_the_session_or_loses_history(build: Build) {
    let mut edge = Edge::damped(build.asan(), "");
    edge.suppress(&flapping());
    let updates = edge.sink.updates(&flapping()).len();
    for options in [
        "cut_threshold 2000; reuse_threshold 500;",
        "half_time 1800; half_time_unreachable 600; tmax_hold 7200; max_penalty 9000;",
        "withdraw_penalty 900; readvertise_penalty 1; attribute_penalty 2;",
        CISCO,
        "damping_max_history 1;",
        "damping_rule where net.len = 24 { half_time 1000; };",
        r#"damping_algorithm "srfd";"#,
        r#"damping_algorithm "rfd+"; damping_preference_community (65001, 1);"#,
        "session_damping; session_penalty 500;",
        "",
    ] {
        edge.router.set_damping("up", options);
        edge.assert_penalty(&flapping(), 3000);
        assert_eq!(edge.sink.updates(&flapping()).len(), updates, "{options}");
    }
}

fn a_dry_run_can_be_started_and_ended(build: Build) {
    let mut edge = Edge::damped(build, "");
    edge.suppress(&flapping());
    edge.router.set_damping("up", "damping_dry_run;");
    edge.sink.wait_route(&flapping());
    edge.assert_penalty(&flapping(), 3000);
    edge.router.set_damping("up", "damping_dry_run off;");
    edge.sink.wait_withdrawn(&flapping());
    assert_counts_add_up(&edge.router, "up", "ipv4", "master4");
    edge.router.clear_damping(None);
    edge.sink.wait_route(&flapping());
}

fn configure_soft_applies_damping_at_once(build: Build) {
    let mut edge = Edge::damped(build, "");
    edge.suppress(&flapping());
    let lenient = Setup::edge("cut_threshold 5000; reuse_threshold 4000;");
    assert!(!edge.router.configure("configure soft", lenient).is_error());
    edge.sink.wait_route(&flapping());
    edge.assert_penalty(&flapping(), 3000);
}

fn configure_undo_brings_the_old_values_back(build: Build) {
    let rule = "damping_rule where net.len = 24 { withdraw_penalty 2000; };";
    let mut edge = Edge::damped(build.asan(), rule);
    edge.up.flap(&flapping(), 1);
    edge.settle();
    edge.router.set_damping("up", "damping_dry_run;");
    edge.sink.wait_route(&flapping());
    edge.router.command("configure undo");
    edge.up.flap(&flapping(), 1);
    edge.assert_penalty(&flapping(), 4000);
    assert!(!edge.passes(&flapping()));

    Release::DampingOff.apply(&mut edge.router);
    edge.sink.wait_route(&flapping());
    edge.router.command("configure undo");
    edge.suppress(&flapping());
    edge.assert_penalty(&flapping(), 6000);
}

fn configure_check_changes_nothing(build: Build) {
    let mut edge = Edge::damped(build.asan(), "");
    edge.suppress(&flapping());
    let exempt = Setup::edge("damping_rule where true { route damping off; };");
    assert!(!edge.router.configure("configure check", exempt).is_error());
    edge.suppress(&other());
    assert!(!edge.passes(&flapping()));
}

fn history_survives_the_operators_restarts(build: Build) {
    let restarts: [fn(&mut Bird); 4] = [
        |bird| drop(bird.command("restart up")),
        |bird| {
            bird.command("disable up");
            bird.wait_output("show protocols up", "down");
            assert_eq!(bird.route_counts("sink", "ipv4").imported, 0);
            bird.command("enable up");
        },
        |bird| {
            bird.reconfigure(|setup| setup.edit("up", |n| n.options("disabled;")));
            bird.wait_output("show protocols up", "down");
            bird.reconfigure(|setup| setup.edit("up", |n| n.options("")));
        },
        // BIRD replaces the protocol to change this option.
        |bird| bird.reconfigure(|setup| setup.edit("up", |n| n.options("path metric off;"))),
    ];
    let mut edge = Edge::damped(build.asan(), "");
    edge.suppress(&flapping());
    for restart in restarts {
        edge.up.announce(&other());
        edge.settle();
        restart(&mut edge.router);
        edge.up.wait_closed();
        edge.up = edge.router.connect("up");
        edge.up.announce(&flapping());
        edge.assert_penalty(&flapping(), 3000);
        edge.assert_penalty(&other(), 0);
        assert!(!edge.passes(&flapping()));
    }
}

fn a_removed_protocol_takes_its_history_along(build: Build) {
    let mut edge = Edge::damped(build.asan(), "");
    let with_up = edge.router.setup().clone();
    edge.suppress(&flapping());
    edge.router.reconfigure(|setup| drop(setup.remove("up")));
    assert_eq!(dampened_prefixes(&edge.router, ""), NOTHING);
    assert_eq!(edge.router.count_routes("filtered"), 0);

    edge.router.apply(with_up);
    edge.up = edge.router.connect("up");
    assert!(!edge.passes(&flapping()));
    edge.up.flap(&flapping(), 1);
    assert!(edge.passes(&flapping()));
}

fn channels_come_and_go(build: Build) {
    let mut edge = Edge::start(build.asan(), Setup::edge(""));
    edge.suppress(&flapping());
    edge.suppress(&six());
    for families in [&[Family::IPV4][..], &[Family::IPV6, Family::IPV4]] {
        edge.router
            .reconfigure(|setup| setup.edit("up", |n| n.families(families)));
        edge.router.command("restart up");
        edge.up.wait_closed();
        edge.up = edge.router.connect("up");
        edge.up.announce(&flapping());
        assert!(!edge.passes(&flapping()));
    }
    edge.suppress(&six());
    Release::Timer.apply(&mut edge.router);
    edge.sink.wait_route(&flapping());
    edge.sink.wait_route(&six());
}

fn a_new_neighbour_under_an_old_name_starts_clean(build: Build) {
    let mut edge = Edge::damped(build, "");
    edge.suppress(&flapping());
    edge.router.reconfigure(|setup| {
        setup.remove("up");
        setup.add(Neighbour::upstream("up").damping(""));
    });
    edge.up = edge.router.connect("up");
    edge.up.announce(&flapping());
    assert!(edge.passes(&flapping()));
}
