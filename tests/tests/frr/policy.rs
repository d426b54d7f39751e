//! What the operator does to a route is never the neighbour's flap.

use flapdamp_tests::frr::{Build, FRR, Frr};
use flapdamp_tests::speaker::Family;
use flapdamp_tests::{Edge, Router, Setup, numbered_routes, wait_equal};

use crate::{CLASSIC, flapping, other, paths_in_table};

const SOFT: &str = "neighbor {address} soft-reconfiguration inbound";
/// With this preset every kind of event has a price.
const JUNIPER: &str = r#"damping_preset "juniper";"#;

fn start(build: Build, damping: &str, options: &str) -> Edge<Frr> {
    let options = format!("neighbor {{address}} route-map edited in\n{options}");
    let setup = Setup::edge(damping)
        .with("up", |up| up.options(&options))
        .global("route-map edited permit 10\nexit");
    Edge::start(build, setup)
}

/// Edits the route-map, and has the routes run through it without waiting for its timer.
fn edit(edge: &Edge<Frr>, lines: &str) {
    edge.router.configure(&format!("exit\n{lines}"));
    let up = edge.router.address("up");
    edge.router.command(&format!("clear ip bgp {up} in"));
}

fn prepend(edge: &Edge<Frr>, asn: u32) {
    edit(
        edge,
        &format!("route-map edited permit 10\nset as-path prepend {asn}"),
    );
}

fn twelve_edits_cost_nothing(options: &str) {
    let edge = start(FRR, JUNIPER, options);
    edge.up.announce(&flapping());
    edge.suppress(&other());
    let flaps = edge.history(&other()).unwrap().flaps;

    for round in 1..=3 {
        prepend(&edge, round);
        edge.sink.wait_path(&flapping(), &[round, edge.up.asn()]);

        edit(
            &edge,
            &format!("route-map edited permit 10\nset local-preference {round}"),
        );
        wait_equal("the local preference", round.into(), || {
            edge.router.json("show ip bgp 203.0.113.0/24")["paths"][0]["locPrf"]
                .as_u64()
                .unwrap_or(0)
        });

        let deny = "ip prefix-list some permit 192.0.0.0/4 le 24\nip prefix-list some deny 198.19.0.0/16 le 32";
        edit(
            &edge,
            &format!("{deny}\nroute-map edited deny 5\nmatch ip address prefix-list some"),
        );
        edge.sink.wait_withdrawn(&flapping());
        edit(&edge, "no route-map edited deny 5");
        edge.sink.wait_route(&flapping());
    }
    assert_eq!(edge.history(&flapping()), None);
    assert_eq!(edge.history(&other()).unwrap().flaps, flaps);
    assert!(!edge.passes(&other()));

    // The neighbour's own change still counts.
    edge.up.announce_via(&flapping(), &[7]);
    edge.assert_penalty(&flapping(), 500);
    edge.router.clear_damping(None);
    edge.sink.wait_path(&other(), &[3, edge.up.asn()]);
}

#[test]
fn route_map_edits_through_route_refresh_cost_nothing() {
    twelve_edits_cost_nothing("");
}

#[test]
fn route_map_edits_with_soft_reconfiguration_cost_nothing() {
    twelve_edits_cost_nothing(SOFT);
}

#[test]
fn stock_frr_counts_a_route_map_edit_as_a_flap() {
    let setup = crate::instance_setup("bgp dampening").global("route-map edited permit 10\nexit");
    let edge = Edge::start(FRR.stock(), setup);
    let up = edge.router.address("up");
    edge.router
        .configure(&format!("neighbor {up} route-map edited in"));
    edge.up.announce(&flapping());
    edge.settle();
    prepend(&edge, 1);
    edge.sink.wait_path(&flapping(), &[1, edge.up.asn()]);
    edge.assert_penalty(&flapping(), 500);
}

#[test]
fn a_change_that_policy_erases_costs_nothing() {
    let edge = start(FRR, CLASSIC, "");
    edit(&edge, "route-map edited permit 10\nset metric 5");
    let mut attributes = edge.up.attributes(Family::IPV4, &[]);
    for med in 1..=6 {
        attributes.med = Some(med);
        edge.up.announce_with(&flapping(), &attributes);
    }
    assert_eq!(edge.history(&flapping()), None);
}

#[test]
fn a_held_route_that_policy_rejects_is_never_released() {
    let edge = start(FRR, JUNIPER, SOFT);
    edge.suppress(&flapping());
    edge.suppress(&other());
    let deny = "ip prefix-list one permit 203.0.113.0/24\nroute-map edited deny 5";
    edit(&edge, &format!("{deny}\nmatch ip address prefix-list one"));
    wait_equal("paths", 0, || {
        paths_in_table(&edge.router, "203.0.113.0/24")
    });
    let flaps = edge.history(&flapping()).unwrap().flaps;
    edge.up.flap(&flapping(), 2);
    assert_eq!(edge.history(&flapping()).unwrap().flaps, flaps);

    edge.router.clear_damping(None);
    edge.sink.wait_route(&other());
    assert!(!edge.passes(&flapping()));
}

#[test]
fn allowing_a_route_that_returned_rejected_costs_nothing() {
    for options in ["", SOFT] {
        let edge = start(FRR, JUNIPER, options);
        edge.up.announce(&flapping());
        edge.up.withdraw(&flapping());
        edge.assert_penalty(&flapping(), 1000);
        let deny = "ip prefix-list one permit 203.0.113.0/24\nroute-map edited deny 5";
        edit(&edge, &format!("{deny}\nmatch ip address prefix-list one"));
        edge.up.announce(&flapping());
        assert!(!edge.passes(&flapping()));
        edit(&edge, "no route-map edited deny 5");
        edge.sink.wait_route(&flapping());
        edge.assert_penalty(&flapping(), 1000);
    }
}

#[test]
fn a_route_released_during_soft_reconfiguration_is_selected() {
    let edge = Edge::start(FRR, Setup::edge(CLASSIC).with("up", |up| up.options(SOFT)));
    // bgpd reconfigures 25,000 routes in one turn, and these come first in the table.
    edge.up.announce_all(&numbered_routes(60_000));
    edge.suppress(&flapping());
    let up = edge.router.address("up");
    let mut vty = edge.router.vty();
    vty.demand(&format!("clear ip bgp {up} soft in"));
    vty.demand("clear ip bgp dampening 203.0.113.0/24");
    edge.sink.wait_route(&flapping());
}
