//! Graceful restart, of the router and of its neighbours.

use flapdamp_tests::frr::{Build, FRR, Frr};
use flapdamp_tests::speaker::{Family, GracefulRestart, Nlri};
use flapdamp_tests::{Daemon, Edge, Peer, Router, Setup};
use flapdamp_tests::{numbered_routes, route, wait_equal};

use crate::{CLASSIC, KEEP, flapping, other};

const FIRST_START: GracefulRestart = GracefulRestart {
    restart_time: 120,
    restarting: false,
    long_lived_stale_time: None,
};

const RESTARTING: GracefulRestart = GracefulRestart {
    restarting: true,
    ..FIRST_START
};

fn connect(router: &Frr, name: &str, restart: GracefulRestart) -> Peer {
    router.connect_with(name, |config| config.graceful_restart = Some(restart))
}

fn start(build: Build, setup: Setup) -> Edge<Frr> {
    let router = build.start(setup);
    let (up, sink) = (connect(&router, "up", FIRST_START), router.connect("sink"));
    Edge { router, up, sink }
}

fn wait_stale(router: &Frr, prefix: &str) {
    wait_equal("a stale route", true, || {
        let table = router.json("show ip bgp");
        let mut paths = table["routes"][prefix].as_array().into_iter().flatten();
        paths.any(|path| path["stale"] == true)
    });
}

/// `flapping` and `gone` are held, and `other` is stable.
fn start_with_held_routes(gone: &Nlri) -> Edge<Frr> {
    let edge = start(FRR, Setup::edge(CLASSIC));
    edge.up.announce(&other());
    edge.up.end_of_rib();
    edge.suppress(&flapping());
    edge.suppress(gone);
    edge
}

#[test]
fn a_graceful_restart_keeps_a_route_held_and_sweeps_one_not_announced_again() {
    let gone = route("203.0.114.0/24");
    let mut edge = start_with_held_routes(&gone);
    drop(edge.up);
    wait_stale(&edge.router, "198.51.100.0/24");
    edge.up = connect(&edge.router, "up", RESTARTING);
    edge.up.announce(&flapping());
    edge.up.announce_via(&other(), &[1]);
    edge.up.end_of_rib();
    assert!(!edge.passes(&flapping()));
    edge.assert_penalty(&flapping(), 3000);
    assert_eq!(edge.history(&other()), None);

    edge.router.clear_damping(None);
    edge.sink.wait_route(&flapping());
    assert!(!edge.passes(&gone));
}

#[test]
fn an_enhanced_refresh_sweeps_a_held_route() {
    let gone = route("203.0.114.0/24");
    let edge = start_with_held_routes(&gone);
    let mut refresh = edge.up.session.updates();
    refresh.begin_refresh(Family::IPV4);
    let attributes = edge.up.attributes(Family::IPV4, &[]);
    refresh.announce(&attributes, &[flapping()]).unwrap();
    refresh.end_refresh(Family::IPV4);
    edge.up.session.send(&refresh).unwrap();
    edge.sink.wait_withdrawn(&other());
    assert!(!edge.passes(&flapping()));

    edge.router.clear_damping(None);
    edge.sink.wait_route(&flapping());
    assert!(!edge.passes(&gone));
}

#[test]
fn a_held_route_comes_back_stale_when_its_alternative_goes_during_a_restart() {
    for (build, setup) in crate::twins(Setup::edge(KEEP)) {
        let Edge { router, up, sink } = start(build, setup);
        let backup = router.connect("backup");
        backup.announce_via(&flapping(), &[1, 2]);
        backup.barrier(&sink);
        up.end_of_rib();
        up.flap(&flapping(), 3);
        up.barrier(&sink);
        let asn = up.asn();
        assert_eq!(sink.path(&flapping()) != Some(vec![asn]), build == FRR);

        drop(up);
        wait_stale(&router, "203.0.113.0/24");
        backup.withdraw(&flapping());
        backup.barrier(&sink);
        assert_eq!(sink.path(&flapping()), Some(vec![asn]), "{build:?}");
    }
}

#[test]
fn a_long_lived_stale_route_is_no_alternative() {
    let llgr = "bgp long-lived-graceful-restart stale-time 600";
    let setup = Setup::edge(KEEP).with("backup", |backup| backup.options(llgr));
    for (build, setup) in crate::twins(setup) {
        let edge = Edge::start(build, setup);
        let long_lived = GracefulRestart {
            restart_time: 1,
            long_lived_stale_time: Some(600),
            ..FIRST_START
        };
        let backup = connect(&edge.router, "backup", long_lived);
        backup.announce_via(&flapping(), &[1, 2]);
        backup.end_of_rib();
        backup.barrier(&edge.sink);
        edge.up.flap(&flapping(), 3);
        edge.settle();
        let is_held = edge.sink.path(&flapping()) != Some(vec![edge.up.asn()]);
        assert_eq!(is_held, build == FRR);

        drop(backup);
        edge.sink.wait_path(&flapping(), &[edge.up.asn()]);
        wait_stale(&edge.router, "203.0.113.0/24");
    }
}

/// The router has just started, and selects nothing until every neighbour has sent End-of-RIB.
fn select_after_deferral(alternatives_come_first: bool) {
    let restarted = "bgp graceful-restart\nbgp graceful-restart preserve-fw-state";
    // For a multihop neighbour, newer FRR waits out a timer whatever it is sent.
    let one_hop = "no neighbor {address} ebgp-multihop\nneighbor {address} disable-connected-check";
    let mut setup = Setup::edge(KEEP).global(restarted);
    for name in ["up", "sink", "backup"] {
        setup.edit(name, |neighbour| neighbour.options(one_hop));
    }
    for (build, setup) in crate::twins(setup) {
        let router = build.start(setup);
        let [up, sink, backup] = ["up", "sink", "backup"].map(|n| connect(&router, n, FIRST_START));
        sink.end_of_rib();
        let edge = Edge { router, up, sink };
        let routes = numbered_routes(3);
        let wait_count = |peer: &Peer, count: u64| {
            let address = edge.router.address(&peer.neighbour.name);
            wait_equal("prefixes received", Some(count), || {
                edge.router.json("show bgp ipv4 unicast summary")["peers"][&address]["pfxRcd"]
                    .as_u64()
            });
        };

        if alternatives_come_first {
            backup.announce_all(&routes);
            wait_count(&backup, 3);
        }
        edge.up.flap_all(&routes, 3);
        edge.up.announce(&other());
        edge.up.end_of_rib();
        wait_count(&edge.up, 4);
        match alternatives_come_first {
            true => backup.session.withdraw(&routes).unwrap(),
            false => backup.announce_all(&routes),
        }
        let mut last = backup.session.updates();
        last.end_of_rib(Family::IPV6);
        last.end_of_rib(Family::IPV4);
        let attributes = backup.attributes(Family::IPV4, &[1]);
        last.announce(&attributes, &routes[..1]).unwrap();
        backup.session.send(&last).unwrap();

        for route in &routes {
            edge.sink.wait_route(route);
        }
        backup.barrier(&edge.sink);
        assert_eq!(edge.sink.table().len(), 4, "{build:?}");
    }
}

#[test]
fn deferred_selection_survives_alternatives_that_arrive() {
    select_after_deferral(false);
}

#[test]
fn deferred_selection_releases_routes_whose_alternatives_left() {
    select_after_deferral(true);
}
