//! Each preset, algorithm and option reaches the engine.

use flapdamp_tests::frr::{FRR, Frr};
use flapdamp_tests::speaker::Family;
use flapdamp_tests::{Edge, Router, numbered_routes, wait_equal, wait_until};

use crate::{CLASSIC, flapping, other, paths_in_table, six, statistics};

/// One failure, seen as ever longer paths and a withdrawal, and then its repair.
fn explore_and_repair(edge: &Edge<Frr>) {
    for path in [
        &[1][..],
        &[2, 1],
        &[3, 2, 1],
        &[4, 3, 2, 1],
        &[5, 4, 3, 2, 1],
    ] {
        edge.up.announce_via(&flapping(), path);
    }
    edge.up.withdraw(&flapping());
    edge.up.announce_via(&flapping(), &[1]);
}

#[test]
fn only_classic_damping_takes_path_exploration_for_flapping() {
    let mut edge = Edge::damped(FRR, CLASSIC);
    explore_and_repair(&edge);
    assert!(!edge.passes(&flapping()));

    let window = r#""rfd+window"; damping_window_time 3"#;
    for algorithm in [r#""srfd""#, r#""rfd+""#, window] {
        edge.up.withdraw(&flapping());
        edge.settle();
        edge.router.clear_damping(None);
        let options = format!("{CLASSIC} damping_algorithm {algorithm};");
        edge.router.set_damping("up", &options);

        explore_and_repair(&edge);
        assert!(edge.passes(&flapping()), "{algorithm} hid a repaired route");
        edge.up.flap(&other(), 6);
        // A window is judged when it ends.
        wait_until(&format!("{algorithm} to suppress"), || {
            !edge.passes(&other())
        });
    }
}

#[test]
fn each_preset_suppresses_at_its_own_threshold() {
    let mut edge = Edge::damped(FRR, "");
    let presets = [
        ("cisco", 1, 3),
        ("juniper", 1, 2),
        ("rfc7196", 5, 7),
        ("rfc7196-conservative", 11, 13),
    ];
    for ((preset, spared, suppressed), routes) in
        presets.into_iter().zip(numbered_routes(8).chunks(2))
    {
        let options = format!(r#"damping_preset "{preset}";"#);
        edge.router.set_damping("up", &options);
        edge.up.flap(&routes[0], spared);
        edge.up.flap(&routes[1], suppressed);
        assert!(edge.passes(&routes[0]), "{preset}");
        assert!(!edge.passes(&routes[1]), "{preset}");
    }
}

#[test]
fn a_trusted_tag_decides_what_is_a_flap_and_goes_no_further() {
    let options = r#"damping_algorithm "rfd+"; damping_preference_community (65001, 9);"#;
    let edge = Edge::damped(FRR, options);
    // The paths are equally long, so only the tag can tell a repair from a failure.
    for (route, tag) in [(flapping(), (65001, 9)), (other(), (65001, 8))] {
        let mut preferred = edge.up.attributes(Family::IPV4, &[1]);
        preferred.communities = vec![(65001, 1), tag];
        edge.up.announce_with(&route, &preferred);
        edge.settle();
        let heard = edge.sink.get(&route).unwrap();
        assert!(heard.communities.contains(&(65001, 1)));
        assert!(!heard.communities.contains(&(65001, 9)));
        for _ in 0..4 {
            edge.up.announce_via(&route, &[2]);
            edge.up.announce_with(&route, &preferred);
        }
    }
    assert!(!edge.passes(&flapping()));
    assert!(edge.passes(&other()));

    let mut only_the_tag = edge.up.attributes(Family::IPV6, &[]);
    only_the_tag.communities = vec![(65001, 9)];
    edge.up.announce_with(&six(), &only_the_tag);
    assert_eq!(edge.sink.wait_route(&six()).communities, []);
}

#[test]
fn a_dry_run_is_marked_and_logged_and_can_go_live() {
    let mut edge = Edge::damped(FRR, "damping_dry_run;");
    edge.up.flap(&flapping(), 3);
    assert!(edge.passes(&flapping()));
    for view in ["203.0.113.0/24", "dampening flap-statistics"] {
        let text = edge.router.command(&format!("show ip bgp {view}"));
        assert!(text.contains("(dry run: suppressed for 00:"), "{text}");
    }
    let held = edge.router.json("show ip bgp dampening dampened-paths");
    assert!(held["routes"]["203.0.113.0/24"].is_null());
    assert_eq!(statistics(&edge)["dryRun"], true);
    wait_until("a log line", || {
        let log = edge.router.log();
        log.lines()
            .any(|line| line.contains("203.0.113.0/24") && line.contains("dry run"))
    });

    edge.router.set_damping("up", "");
    edge.sink.wait_withdrawn(&flapping());
    edge.router.set_damping("up", "damping_dry_run;");
    edge.sink.wait_route(&flapping());
}

#[test]
fn a_full_history_lets_new_routes_pass_in_every_family() {
    let edge = Edge::damped(FRR, "damping_max_history 1;");
    edge.suppress(&six());
    edge.up.flap(&other(), 3);
    assert!(edge.passes(&other()));
    assert_eq!(statistics(&edge)["overflows"], 3);

    edge.up.withdraw(&other());
    wait_equal("paths", 0, || {
        paths_in_table(&edge.router, "198.51.100.0/24")
    });
}
