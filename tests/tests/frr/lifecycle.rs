//! Sessions, neighbours and the instance come and go while routes are held.

use flapdamp_tests::frr::{FRR, Frr};
use flapdamp_tests::{Edge, Neighbour, Peer, ROUTER_AS, Router, Setup};
use flapdamp_tests::{numbered_routes, wait_equal};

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

#[test]
fn the_history_of_a_path_id_ends_with_its_session() {
    let mut edge = Edge::start(FRR, Setup::edge(CLASSIC).with("up", Neighbour::add_path));
    let [first, second] = [1, 2].map(|id| flapping().with_path_id(id));
    edge.up.announce_via(&second, &[2]);
    edge.up.flap(&first, 3);
    edge.up.withdraw(&first);
    assert_eq!(edge.histories().len(), 1);
    edge.up.session.cease().unwrap();
    edge.sink.wait_withdrawn(&flapping());
    assert_eq!(edge.router.history("up"), []);

    edge.up = edge.router.connect("up");
    edge.up.announce_via(&first, &[2]);
    assert!(edge.passes(&flapping()));
    assert_eq!(edge.histories(), []);
}

#[test]
fn every_withdrawn_path_id_of_a_prefix_is_shown_and_cleared() {
    let edge = Edge::start(FRR, Setup::edge(CLASSIC).with("up", Neighbour::add_path));
    let routes = [1, 2, 3].map(|id| flapping().with_path_id(id));
    for route in routes.iter().chain([&other().with_path_id(2)]) {
        edge.up.announce(route);
        edge.up.withdraw(route);
    }
    assert_eq!(edge.histories().len(), 4);
    let shown = edge.router.json("show bgp ipv4 unicast 203.0.113.0/24");
    assert_eq!(shown["paths"].as_array().map(Vec::len), Some(3), "{shown}");

    edge.router.command("clear ip bgp dampening 203.0.113.0/24");
    assert_eq!(edge.histories().len(), 1);
}

#[test]
fn a_dynamic_neighbour_finds_its_history_when_it_returns() {
    let mut edge = Edge::start(FRR, crate::dynamic_setup());
    let address = edge.router.address("up");
    let leave = |router: &Frr, up: Peer| {
        up.session.cease().unwrap();
        wait_equal("the neighbour to be gone", true, || {
            router.json("show bgp ipv4 unicast summary")["peers"][&address].is_null()
        });
    };
    edge.suppress(&flapping());
    edge.suppress(&other());

    leave(&edge.router, edge.up);
    edge.router.clear_damping(other().prefix());
    edge.up = edge.router.connect("up");
    edge.up.announce_all(&[flapping(), other()]);
    assert!(edge.passes(&other()));
    assert!(!edge.passes(&flapping()));
    edge.assert_penalty(&flapping(), 3000);

    leave(&edge.router, edge.up);
    let remembered = || {
        let statistics = edge.router.json("show ip bgp dampening statistics");
        statistics[&address]["history"].as_u64()
    };
    assert_eq!(remembered(), Some(1));
    edge.router.clear_damping(None);
    wait_equal("its engine", None, remembered);

    edge.up = edge.router.connect("up");
    edge.suppress(&flapping());
    leave(&edge.router, edge.up);
    edge.router.configure("no neighbor anyone dampening");
    wait_no_engine(&edge.router);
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
