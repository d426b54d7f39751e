//! The detectors that spare path exploration, and the relative preference that they go by.

use std::time::{Duration, Instant};

use crate::common::*;

both_birds!(
    only_classic_damping_suppresses_one_failure_and_repair,
    persistent_flapping_is_suppressed_and_released,
    srfd_counts_turns_of_preference,
    srfd_judges_a_withdrawal_by_what_follows,
    the_window_decides_at_its_end,
    the_window_has_its_own_weight_and_thresholds,
    the_preference_community_is_trusted_where_configured,
    the_preference_community_goes_one_hop,
);

const TAG: (u16, u16) = (65001, 99);
const TRUST: &str = "damping_preference_community (65001, 99);";

/// One flap adds 10 to an average that loses 1% a second; three flaps suppress for minutes.
pub const SLOW_WINDOW: &str = r#"damping_algorithm "rfd+window"; damping_window_time 1;
    damping_window_weight 99; damping_window_cut 25; damping_window_reuse 1;"#;

fn algorithm(name: &str) -> String {
    format!(r#"{CISCO} damping_algorithm "{name}";"#)
}

/// Announces each path in turn; an empty one stands for a withdrawal.
fn play(up: &Peer, route: &Nlri, paths: &[&[u32]]) {
    for path in paths {
        match path {
            [] => up.withdraw(route),
            _ => up.announce_via(route, path),
        }
    }
}

fn only_classic_damping_suppresses_one_failure_and_repair(build: Build) {
    let exploration: [&[u32]; 7] = [
        &[1],
        &[2, 1],
        &[3, 2, 1],
        &[4, 3, 2, 1],
        &[],
        &[3, 2, 1],
        &[1],
    ];
    for (name, penalty) in [("rfc2439", 3000), ("srfd", 1000), ("rfd+", 1000)] {
        let edge = Edge::damped(build, &algorithm(name));
        play(&edge.up, &flapping(), &exploration);
        edge.assert_penalty(&flapping(), penalty);
        assert_eq!(edge.passes(&flapping()), name != "rfc2439", "{name}");
        assert_eq!(
            edge.router.parameter("up", "damping_algorithm").unwrap(),
            name
        );
    }
}

fn persistent_flapping_is_suppressed_and_released(build: Build) {
    for (name, detours) in [("srfd", 2500), ("rfd+", 3000)] {
        let mut edge = Edge::damped(build, &algorithm(name));
        edge.suppress(&flapping());
        edge.assert_penalty(&flapping(), 3000);
        play(
            &edge.up,
            &six(),
            &[&[1], &[2, 1], &[1], &[2, 1], &[1], &[2, 1], &[1]],
        );
        edge.assert_penalty(&six(), detours);
        assert!(!edge.passes(&six()));

        edge.router
            .set_damping("up", &format!("{} {BRIEF}", algorithm(name)));
        edge.sink.wait_route(&flapping());
        edge.sink.wait_path(&six(), &[65001, 1]);
        wait_equal("the history size", 0, || {
            edge.router.counters("up", "ipv4").history
        });
    }
}

fn srfd_counts_turns_of_preference(build: Build) {
    let edge = Edge::damped(build, &algorithm("srfd"));
    play(&edge.up, &flapping(), &[&[1], &[2, 1], &[3, 2, 1]]);
    edge.assert_penalty(&flapping(), 0);
    play(&edge.up, &flapping(), &[&[4, 1], &[1]]);
    edge.assert_penalty(&flapping(), 500);
}

fn srfd_judges_a_withdrawal_by_what_follows(build: Build) {
    let edge = Edge::damped(build, &algorithm("srfd"));
    play(&edge.up, &flapping(), &[&[1], &[2, 1], &[]]);
    assert!(!edge.passes(&flapping()));
    play(&edge.up, &flapping(), &[&[3, 2, 1], &[]]);
    edge.assert_penalty(&flapping(), 0);
    play(&edge.up, &flapping(), &[&[3, 2, 1]]);
    edge.assert_penalty(&flapping(), 1000);
}

/// No update arrives at the window's end, so the timer has to take the route out of use.
fn the_window_decides_at_its_end(build: Build) {
    let mut edge = Edge::damped(build, SLOW_WINDOW);
    edge.up.flap(&other(), 2);
    edge.up.flap(&flapping(), 4);
    edge.settle();
    edge.sink.wait_withdrawn(&flapping());
    assert!(edge.passes(&other()));
    assert_eq!(dampened_prefixes(&edge.router, ""), ["203.0.113.0/24"]);
    assert_counts_add_up(&edge.router, "up", "ipv4", "master4");

    edge.router
        .set_damping("up", &format!("{SLOW_WINDOW} damping_window_weight 10;"));
    edge.sink.wait_route(&flapping());
    edge.up.flap(&other(), 2);
    edge.router.set_damping(
        "up",
        r#"damping_algorithm "rfd+window"; damping_window_time 2999;"#,
    );
    assert_eq!(
        edge.router.parameter("up", "damping_window_time").unwrap(),
        "2999"
    );
}

fn the_window_has_its_own_weight_and_thresholds(build: Build) {
    // Sixteen flaps average at least 6000 even if a window ends among them, and three halvings
    // leave more than 700 of that.
    let options = r#"damping_algorithm "rfd+window"; damping_window_time 1;
        damping_window_weight 50; damping_window_cut 4000; damping_window_reuse 700;"#;
    let edge = Edge::damped(build, options);
    let began = Instant::now();
    edge.up.flap(&other(), 7);
    edge.up.flap(&flapping(), 16);
    wait_equal("the releases", 1, || {
        edge.router.counters("up", "ipv4").releases
    });
    assert!(began.elapsed() > Duration::from_millis(3500));
    edge.sink.wait_route(&flapping());
    assert_eq!(edge.router.counters("up", "ipv4").suppressions, 1);
}

/// Moves three times from `preferred`, which is tagged, to `fallback` and back.
fn alternate(up: &Peer, route: &Nlri, preferred: &[u32], fallback: &[u32], tags: &[(u16, u16)]) {
    let mut attributes = up.attributes(route.family, preferred);
    attributes.communities = tags.to_vec();
    up.announce_with(route, &attributes);
    for _ in 0..3 {
        up.announce_via(route, fallback);
        up.announce_with(route, &attributes);
    }
}

fn the_preference_community_is_trusted_where_configured(build: Build) {
    for (name, penalty) in [("srfd", 2500), ("rfd+", 3000)] {
        let routes = numbered_routes(3);
        let mut edge = Edge::damped(build, &algorithm(name));
        // Lengths tell nothing about these paths, and the tag is just a community.
        alternate(&edge.up, &routes[0], &[1], &[2], &[TAG]);
        edge.assert_penalty(&routes[0], 0);
        assert_eq!(edge.sink.wait_route(&routes[0]).communities, [TAG]);

        edge.router
            .set_damping("up", &format!("{} {TRUST}", algorithm(name)));
        alternate(&edge.up, &routes[1], &[1], &[2], &[TAG]);
        edge.assert_penalty(&routes[1], penalty);
        // The neighbour says that the shorter path is no improvement.
        alternate(&edge.up, &routes[2], &[1], &[2, 1], &[(65001, 98)]);
        edge.assert_penalty(&routes[2], 0);
    }
}

fn the_preference_community_goes_one_hop(build: Build) {
    for channel in ["", IMPORT_TABLE] {
        let options = format!("{} {TRUST}", algorithm("rfd+"));
        let mut edge = edge_with_channel(build, &options, channel);
        let mut attributes = edge.up.attributes(Family::IPV4, &[]);
        attributes.communities = vec![TAG];
        edge.up.announce_with(&other(), &attributes);
        attributes.communities = vec![(1, 1), TAG, (65002, 2)];
        edge.up.announce_with(&flapping(), &attributes);
        assert_eq!(edge.sink.wait_route(&other()).communities, []);
        assert_eq!(
            edge.sink.wait_route(&flapping()).communities,
            [(1, 1), (65002, 2)]
        );

        // With the tag gone, this is a duplicate.
        attributes.communities.remove(1);
        edge.up.announce_with(&flapping(), &attributes);
        attributes.communities.push(TAG);
        edge.up.announce_with(&flapping(), &attributes);
        edge.assert_penalty(&flapping(), 0);
        assert_never_changed(&edge.sink, &flapping());

        let prepending = filter("bgp_path.prepend(7);");
        set_channel(&mut edge.router, "up", &format!("{channel} {prepending}"));
        edge.router
            .wait_output("show route 203.0.113.0/24 all", "7 65001");
        edge.assert_penalty(&flapping(), 0);
        assert_eq!(
            edge.sink.wait_route(&flapping()).communities,
            [(1, 1), (65002, 2)]
        );
    }
}
