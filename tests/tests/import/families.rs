//! Address families.

use flapdamp_tests::speaker::Destination;

use crate::common::*;

both_birds!(
    each_family_is_damped_on_its_own,
    vpn_routes_are_keyed_by_their_distinguisher,
    flow_specifications_pass_untouched,
    an_ipv6_only_session_works_in_every_view,
    the_shortest_and_longest_prefixes_are_damped,
);

fn edge_with_families(build: Build, damping: &str, families: &[Family]) -> Edge<Bird> {
    let setup = Setup::edge(damping)
        .with("up", |n| n.families(families).add_path())
        .with("sink", |n| n.families(families));
    Edge::start(build, setup)
}

fn each_family_is_damped_on_its_own(build: Build) {
    let routes = [flapping(), six()].map(|route| route.prefix().unwrap());
    let routes =
        routes.map(|prefix| [prefix.into(), Nlri::multicast(prefix), Nlri::vpn(7, prefix)]);
    let routes = routes.concat();
    let families: Vec<_> = routes.iter().map(|route| route.family).collect();
    let mut edge = edge_with_families(build, "", &families);
    edge.up.announce_all(&routes);
    for (done, route) in routes.iter().enumerate() {
        edge.suppress(route);
        assert_eq!(edge.sink.table().len(), routes.len() - done - 1);
        assert_eq!(edge.router.dampened("").len(), done + 1);
    }
    Release::Timer.apply(&mut edge.router);
    for route in &routes {
        edge.sink.wait_path(route, &[edge.up.asn()]);
    }
}

fn vpn_routes_are_keyed_by_their_distinguisher(build: Build) {
    let edge = edge_with_families(build, CISCO, &[Family::VPN4, Family::VPN6]);
    for prefix in [flapping(), six()].map(|route| route.prefix().unwrap()) {
        let [red, blue, green] = [1, 2, 3].map(|number| Nlri::vpn(65001 << 32 | number, prefix));
        edge.suppress(&red);
        edge.suppress(&green);
        edge.up.flap(&blue, 1);
        assert!(edge.passes(&blue));
        let listing = edge.router.command("show dampened paths");
        assert_mentions(&listing, &[&format!("65001:1 {prefix}")]);
        assert!(!listing.contains("65001:2 "), "{listing}");

        edge.router
            .command(&format!("clear damping for 65001:1 {prefix}"));
        edge.sink.wait_route(&red);
        assert!(!edge.passes(&green));
    }
}

fn flow_specifications_pass_untouched(build: Build) {
    let edge = edge_with_families(
        build,
        JUNIPER,
        &[Family::IPV4, Family::FLOW4, Family::FLOW6],
    );
    let flows = [
        Nlri::new(
            Family::FLOW4,
            Destination::Flow([1, 24, 203, 0, 113].into()),
        ),
        Nlri::new(
            Family::FLOW6,
            Destination::Flow([1, 16, 0, 0x20, 0x01].into()),
        ),
    ];
    edge.up.flap_all(&flows, 10);
    for flow in &flows {
        edge.up.announce_via(flow, &[7]);
        edge.sink.wait_path(flow, &[edge.up.asn(), 7]);
    }
    assert_eq!(edge.histories(), []);
    assert_eq!(edge.router.route_counts("up", "flow4").damped, None);
    edge.suppress(&flapping());
}

fn an_ipv6_only_session_works_in_every_view(build: Build) {
    let only_six = |n: Neighbour| n.families(&[Family::IPV6]).over_ipv6();
    let setup = Setup::edge("").with("up", only_six).with("sink", only_six);
    let edge = Edge::start(build, setup);
    let (bird, prefix) = (&edge.router, "2001:db8:1::/48");
    edge.suppress(&six());

    assert_eq!(dampened_prefixes(bird, ""), [prefix]);
    assert_eq!(dampened_prefixes(bird, "up"), [prefix]);
    assert_eq!(bird.history(&format!("up for {prefix}")).len(), 1);
    assert_eq!(bird.route_counts("up", "ipv6").damped, Some(1));
    assert_eq!(bird.counters("up", "ipv6").suppressions, 1);
    assert_eq!(bird.count_damped_routes("for 2001:db8:1::1"), 1);
    bird.command(&format!("clear damping up for {prefix}"));
    edge.sink.wait_route(&six());
}

fn the_shortest_and_longest_prefixes_are_damped(build: Build) {
    let edge = Edge::damped(build, "");
    let prefixes = [
        "0.0.0.0/0",
        "2001:db8::ffff/128",
        "203.0.113.255/32",
        "::/0",
    ];
    for prefix in prefixes {
        edge.suppress(&route(prefix));
    }
    assert_eq!(dampened_prefixes(&edge.router, ""), prefixes);
    for (done, prefix) in prefixes.into_iter().enumerate() {
        edge.router.clear_damping(route(prefix).prefix());
        edge.sink.wait_route(&route(prefix));
        assert_eq!(edge.histories().len(), prefixes.len() - done - 1);
    }
}
