//! keep-reachable, beyond the shared scenario.

use flapdamp_tests::frr::FRR;
use flapdamp_tests::{Edge, Router, Setup, numbered_routes, route};

use crate::{KEEP, flapping, other};

#[test]
fn the_sink_never_loses_the_prefix_when_the_other_route_goes() {
    let edge = Edge::damped(FRR, KEEP);
    let backup = edge.router.connect("backup");
    for route in [flapping(), other()] {
        backup.announce_via(&route, &[1, 2]);
        backup.barrier(&edge.sink);
        edge.up.flap(&route, 3);
        edge.settle();
        edge.sink.wait_path(&route, &[backup.asn(), 1, 2]);
    }
    let seen = [flapping(), other()].map(|route| (edge.sink.updates(&route).len(), route));

    backup.withdraw(&flapping());
    edge.sink.wait_path(&flapping(), &[edge.up.asn()]);
    drop(backup);
    edge.sink.wait_path(&other(), &[edge.up.asn()]);
    for (before, route) in seen {
        let updates = edge.sink.updates(&route);
        assert!(updates[before..].iter().all(|(_, route)| route.is_some()));
    }
    let text = edge.router.command("show ip bgp 203.0.113.0/24");
    assert!(text.contains("(keep-reachable: suppressed for"), "{text}");
}

#[test]
fn two_flapping_routes_do_not_vouch_for_each_other() {
    let edge = Edge::start(FRR, Setup::edge(KEEP).with("backup", |n| n.damping(KEEP)));
    let backup = edge.router.connect("backup");
    for _ in 0..3 {
        for peer in [&edge.up, &backup] {
            peer.flap(&flapping(), 2);
            peer.barrier(&edge.sink);
            assert!(edge.sink.has(&flapping()));
        }
    }
    let held = edge.router.json("show ip bgp dampening dampened-paths");
    assert_eq!(
        held["routes"]["203.0.113.0/24"].as_array().unwrap().len(),
        1
    );
}

#[test]
fn a_route_that_travels_less_far_is_no_alternative() {
    let edge = Edge::damped(FRR, KEEP);
    let backup = edge.router.connect("backup");
    // NO_EXPORT, NO_ADVERTISE, NO_EXPORT_SUBCONFED and LLGR_STALE.
    for (value, route) in [65281, 65282, 65283, 6].into_iter().zip(numbered_routes(4)) {
        let mut attributes = backup.attributes(route.family, &[1, 2]);
        backup.announce_with(&route, &attributes);
        backup.barrier(&edge.sink);
        edge.up.flap(&route, 3);
        edge.settle();
        assert_eq!(edge.sink.path(&route), Some(vec![backup.asn(), 1, 2]));

        attributes.communities.push((65535, value));
        backup.announce_with(&route, &attributes);
        edge.sink.wait_path(&route, &[edge.up.asn()]);
    }
}

#[test]
fn a_spared_route_stays_through_a_reload_and_a_change_of_options() {
    let soft = "neighbor {address} soft-reconfiguration inbound";
    let mut edge = Edge::start(FRR, Setup::edge(KEEP).with("up", |up| up.options(soft)));
    let backup = edge.router.connect("backup");
    edge.up.flap(&flapping(), 3);
    edge.settle();
    backup.announce_via(&flapping(), &[1, 2]);
    backup.barrier(&edge.sink);
    edge.router.command("clear ip bgp * in");
    edge.router
        .set_damping("up", &format!("{KEEP} damping_max_history 99;"));
    edge.up.announce(&flapping());
    edge.settle();
    edge.settle();
    assert_eq!(edge.sink.path(&flapping()), Some(vec![edge.up.asn()]));
}

#[test]
fn a_covering_route_counts_only_while_it_forwards() {
    let edge = Edge::damped(FRR, "damping_keep_reachable covering;");
    let backup = edge.router.connect("backup");
    let (default, cover) = (route("0.0.0.0/0"), route("203.0.0.0/16"));
    let flap_is_held = || {
        backup.barrier(&edge.sink);
        edge.up.flap(&flapping(), 3);
        !edge.passes(&flapping())
    };

    backup.announce(&default);
    assert!(!flap_is_held(), "a default route counted");
    backup.announce(&cover);
    assert!(flap_is_held());
    backup.withdraw(&cover);
    edge.sink.wait_route(&flapping());

    backup.announce(&cover);
    assert!(flap_is_held());
    // A nearer route that leads nowhere hides the cover.
    edge.router.configure("network 203.0.112.0/20");
    edge.sink.wait_route(&flapping());
    assert!(!flap_is_held());
}
