//! Without damping configured, the patched BIRD passes on whatever it is sent.

use flapdamp_tests::speaker::{Destination, Family, Nlri};
use flapdamp_tests::{Build, Edge, Neighbour, Setup, both_birds, route};

both_birds!(without_damping_every_flap_passes);

fn without_damping_every_flap_passes(build: Build) {
    let [v4, v6] = ["203.0.113.0/24", "2001:db8:1::/48"].map(|text| text.parse().unwrap());
    let routes = [
        route("203.0.113.0/24"),
        route("2001:db8:1::/48"),
        Nlri::multicast(v4),
        Nlri::multicast(v6),
        Nlri::vpn(7, v4),
        Nlri::vpn(7, v6),
        Nlri::new(Family::FLOW4, Destination::Flow([1, 8, 10].into())),
    ];
    let families = routes.each_ref().map(|route| route.family);
    let setup = Setup::new([
        Neighbour::upstream("up").families(&families).add_path(),
        Neighbour::downstream("sink")
            .families(&families)
            .over_ipv6(),
    ]);
    let edge = Edge::start(build, setup);
    edge.up.flap_all(&routes, 5);
    edge.settle();
    for route in &routes {
        edge.sink.wait_path(route, &[edge.up.asn()]);
    }
}
