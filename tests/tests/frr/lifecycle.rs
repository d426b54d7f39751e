//! Sessions, neighbours and the instance come and go while routes are held.

use flapdamp_tests::frr::{FRR, Frr};
use flapdamp_tests::speaker::{Config, Family, GracefulRestart};
use flapdamp_tests::{Edge, Neighbour, ROUTER_AS, Router, Setup};
use flapdamp_tests::{numbered_routes, route, wait_equal};

use crate::{CLASSIC, flapping, instance_setup, other, paths_in_table, six, statistics};

/// A held route, a held history entry, and more of each than one slice of a walk takes.
fn hold_many(edge: &Edge<Frr>) {
    let many = numbered_routes(3000);
    edge.up.flap_all(&many, 3);
    edge.up.session.withdraw(&many[..1500]).unwrap();
    edge.suppress(&six());
    assert_eq!(edge.sink.table().len(), 0);
}

fn wait_no_engine(router: &Frr) {
    wait_equal("the shim's allocations", 0, || {
        let memory = router.command("show memory");
        let line = memory
            .lines()
            .find(|line| line.contains("Dampening engine"))
            .unwrap();
        let count = line.split(':').nth(1).unwrap().split_whitespace().next();
        count.unwrap().parse().unwrap()
    });
}

#[test]
fn no_bgp_dampening_releases_routes_and_drops_history_entries() {
    let edge = Edge::start(FRR, instance_setup("bgp dampening"));
    hold_many(&edge);
    edge.router.configure("no bgp dampening");
    wait_equal("routes", 1500, || edge.sink.table().len());
    wait_equal("paths", 0, || paths_in_table(&edge.router, "10.0.0.0/24"));
    assert!(!edge.passes(&six()), "the other family was released");

    edge.router
        .configure("address-family ipv6 unicast\nno bgp dampening");
    edge.sink.wait_route(&six());
    edge.router.configure("bgp dampening");
    edge.suppress(&flapping());
}

#[test]
fn deleting_a_neighbour_releases_nothing_and_leaves_nothing() {
    for while_up in [true, false] {
        let edge = Edge::damped(FRR, CLASSIC);
        hold_many(&edge);
        edge.up.announce(&other());
        edge.settle();
        let announced = edge.sink.session.received().counts.announcements;
        let Edge {
            mut router,
            up,
            sink,
        } = edge;
        if !while_up {
            up.session.cease().unwrap();
            sink.wait_withdrawn(&other());
        }

        router.reconfigure(|setup| drop(setup.remove("up")));
        for family in ["ipv4", "ipv6"] {
            wait_equal("prefixes", Some(0), || {
                let table = router.json(&format!("show bgp {family} unicast"));
                table["routes"].as_object().map(|routes| routes.len())
            });
        }
        wait_no_engine(&router);
        assert_eq!(sink.session.received().counts.announcements, announced);

        router.reconfigure(|setup| setup.add(Neighbour::upstream("new").damping(CLASSIC)));
        router.connect("new").flap(&flapping(), 1);
    }
}

#[test]
fn deleting_the_instance_in_the_middle_of_a_clear_leaves_nothing() {
    let edge = Edge::start(FRR, instance_setup("bgp dampening"));
    hold_many(&edge);
    let commands = format!("do clear bgp dampening\nexit\nno router bgp {ROUTER_AS}");
    edge.router.configure(&commands);
    edge.up.wait_closed();
    wait_no_engine(&edge.router);
}

#[test]
fn a_reset_by_the_operator_keeps_history() {
    let mut edge = Edge::damped(FRR, CLASSIC);
    edge.suppress(&flapping());
    let up = edge.router.address("up");
    edge.router.command(&format!("clear bgp {up}"));
    edge.up.wait_closed();
    assert_eq!(edge.router.history("up")[0].flaps, 3);

    edge.up = edge.router.connect("up");
    edge.up.announce_via(&flapping(), &[1]);
    assert!(!edge.passes(&flapping()));
    edge.assert_penalty(&flapping(), 3000);
}

fn restartable(restarting: bool) -> impl FnOnce(&mut Config) {
    move |config| {
        config.graceful_restart = Some(GracefulRestart {
            restart_time: 120,
            restarting,
            long_lived_stale_time: None,
        })
    }
}

/// `flapping` and `gone` are held, and `other` is stable.
fn start_restartable(gone: &flapdamp_tests::speaker::Nlri) -> Edge<Frr> {
    let router = flapdamp_tests::Daemon::start(FRR, Setup::edge(CLASSIC));
    let (up, sink) = (
        router.connect_with("up", restartable(false)),
        router.connect("sink"),
    );
    let edge = Edge { router, up, sink };
    edge.up.announce(&other());
    edge.up.end_of_rib();
    edge.suppress(&flapping());
    edge.suppress(gone);
    edge
}

#[test]
fn a_graceful_restart_keeps_a_route_held_and_sweeps_one_not_announced_again() {
    let gone = route("203.0.114.0/24");
    let mut edge = start_restartable(&gone);
    drop(edge.up);
    wait_equal("a stale route", true, || {
        edge.router.json("show ip bgp")["routes"]["198.51.100.0/24"][0]["stale"] == true
    });
    edge.up = edge.router.connect_with("up", restartable(true));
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
    let edge = start_restartable(&gone);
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
fn a_panic_in_the_engine_releases_the_routes_and_bgpd_lives() {
    let setup = Setup::edge(CLASSIC).env("FLAPDAMP_PANIC_ON", "203.0.113.0/24");
    let edge = Edge::start(FRR.faulty(), setup);
    edge.suppress(&other());
    edge.up.flap(&flapping(), 3);
    edge.sink.wait_route(&other());
    assert!(edge.passes(&flapping()));
    assert_eq!(statistics(&edge)["failed"], true);
    assert!(edge.router.log().contains("IPv4 Unicast dampening: "));

    edge.router.clear_damping(None);
    edge.suppress(&other());
}
