//! A route with the BLACKHOLE community (RFC 7999) is wanted most when it comes and goes.

use flapdamp_tests::frr::{FRR, Frr};
use flapdamp_tests::speaker::{Family, Nlri};
use flapdamp_tests::{Edge, ROUTER_AS, Router, Setup, route};

use crate::{CLASSIC, flapping};

/// FRR adds NO_EXPORT to such a route, so only an internal neighbour is sent it.
fn setup() -> Setup {
    Setup::edge(CLASSIC).with("sink", |sink| sink.asn(ROUTER_AS))
}

fn announce_blackhole(edge: &Edge<Frr>, route: &Nlri) {
    let mut attributes = edge.up.attributes(Family::IPV4, &[]);
    attributes.communities.push((65535, 666));
    edge.up.announce_with(route, &attributes);
}

fn use_five_times(edge: &Edge<Frr>, route: &Nlri) {
    for _ in 0..5 {
        edge.up.withdraw(route);
        announce_blackhole(edge, route);
    }
}

#[test]
fn a_blackhole_is_held_only_under_dampening_blackholes() {
    let mut edge = Edge::start(FRR, setup());
    let victim = route("203.0.113.9/32");
    use_five_times(&edge, &victim);
    assert!(edge.passes(&victim));

    let options = format!("{CLASSIC} damping_blackholes;");
    edge.router.set_damping("up", &options);
    use_five_times(&edge, &victim);
    assert!(!edge.passes(&victim));

    edge.router.set_damping("up", CLASSIC);
    edge.sink.wait_route(&victim);
}

#[test]
fn a_held_route_is_released_when_it_becomes_a_blackhole() {
    let edge = Edge::start(FRR, setup());
    edge.suppress(&flapping());
    announce_blackhole(&edge, &flapping());
    assert!(edge.passes(&flapping()));
}

#[test]
fn a_route_map_may_add_the_community_or_replace_it() {
    let setup = setup()
        .global("route-map tag permit 10\nset community 64500:1\nexit")
        .with("up", |up| {
            up.options("neighbor {address} route-map tag in\nneighbor {address} soft-reconfiguration inbound")
        });
    let edge = Edge::start(FRR, setup);
    let victim = route("203.0.113.9/32");
    use_five_times(&edge, &victim);
    assert!(edge.passes(&victim));

    edge.suppress(&flapping());
    let up = edge.router.address("up");
    edge.router.configure(&format!(
        "exit\nroute-map tag permit 10\nset community blackhole\ndo clear ip bgp {up} in"
    ));
    edge.sink.wait_route(&flapping());
}
