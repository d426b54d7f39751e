//! What counts as an alternative, and that a held route takes over with no gap however it goes.

use flapdamp_tests::frr::{Build, FRR, Frr};
use flapdamp_tests::speaker::{Attributes, Family, Nlri, RawAttribute};
use flapdamp_tests::{Edge, Forwarding, LINK, Neighbour, Peer, Router, Setup};
use flapdamp_tests::{in_network_namespace, numbered_routes, route, wait_equal};

use crate::{CLASSIC, KEEP, NO_EXPORT, flapping, other, path_of_up, setup_with_lines};

const COVERING: &str = "damping_keep_reachable covering;";

/// A longer path than that of `up`, whose next hop resolves only by a route to `FAR_NETWORK`.
fn far(peer: &Peer) -> Attributes {
    Attributes::new(&[peer.asn(), 1, 2], [198, 20, 0, 1].into())
}

const FAR_NETWORK: &str = "198.20.0.0/24";

fn optional_transitive(code: u8, value: &[u8]) -> RawAttribute {
    let value = value.to_vec();
    RawAttribute {
        flags: 0xc0,
        code,
        value,
    }
}

fn is_held(edge: &Edge<Frr>, route: &Nlri) -> bool {
    edge.settle();
    edge.sink.path(route) != Some(vec![edge.up.asn()])
}

fn wait_all_via(sink: &Peer, routes: &[Nlri], path: &[u32]) {
    routes.iter().for_each(|route| sink.wait_path(route, path));
}

#[test]
fn neither_a_neighbour_nor_the_kernel_loses_a_prefix_with_its_alternative() {
    type Loss = fn(&Frr, Peer, &[Nlri]) -> Option<Peer>;
    fn configure(router: &Frr, line: &str) {
        router.configure(&line.replace("{}", &router.address("backup")));
    }
    let losses: [(&str, Loss); 8] = [
        ("a withdrawal", |_, backup, routes| {
            backup.session.withdraw(routes).unwrap();
            Some(backup)
        }),
        ("a lost session", |_, _, _| None),
        ("a restricted successor", |_, backup, routes| {
            let mut restricted = far(&backup);
            restricted.communities.push(NO_EXPORT);
            backup.session.announce(&restricted, routes).unwrap();
            Some(backup)
        }),
        ("a rejected successor", |_, backup, routes| {
            let looped = backup.attributes(Family::IPV4, &[flapdamp_tests::ROUTER_AS]);
            backup.session.announce(&looped, routes).unwrap();
            Some(backup)
        }),
        ("a next hop that goes", |router, backup, _| {
            router.kernel().route(&format!("del {FAR_NETWORK}"));
            Some(backup)
        }),
        ("a next hop that discards", |router, backup, _| {
            router.kernel().route("add blackhole 198.20.0.0/25");
            Some(backup)
        }),
        ("a shutdown", |router, backup, _| {
            configure(router, "neighbor {} shutdown");
            Some(backup)
        }),
        ("a deleted neighbour", |router, backup, _| {
            configure(router, "no neighbor {}");
            Some(backup)
        }),
    ];
    let routes = numbered_routes(300);
    in_network_namespace(|| {
        for (name, lose) in losses {
            let edge = Edge::damped(FRR.with_zebra(), KEEP);
            let (backup, kernel) = (edge.router.connect("backup"), edge.router.kernel());
            let wait_installed = |hop| {
                wait_equal(name, routes.len(), || {
                    let installed = kernel.routes();
                    let via = |route: &&Nlri| {
                        installed.get(&route.prefix().unwrap()) == Some(&Forwarding::Via(hop))
                    };
                    routes.iter().filter(via).count()
                });
            };
            kernel.route(&format!("add {FAR_NETWORK} dev {LINK}"));
            backup.session.announce(&far(&backup), &routes).unwrap();
            wait_all_via(&edge.sink, &routes, &[backup.asn(), 1, 2]);
            edge.up.flap_all(&routes, 3);
            edge.settle();
            wait_all_via(&edge.sink, &routes, &[backup.asn(), 1, 2]);
            wait_installed(far(&backup).next_hop.unwrap());

            let _backup = lose(&edge.router, backup, &routes);
            wait_all_via(&edge.sink, &routes, &[edge.up.asn()]);
            wait_installed(edge.up.neighbour.next_hop(Family::IPV4));
            kernel.catch_up();
            assert_eq!(edge.sink.session.received().counts.withdrawals, 0, "{name}");
            let mut gaps = kernel.take_changes();
            gaps.retain(|(prefix, to)| to.is_none() && routes.contains(&Nlri::from(*prefix)));
            assert_eq!(gaps, [], "{name}");
        }
    });
}

#[test]
fn a_next_hop_that_resolves_to_a_discard_route_is_no_alternative_and_no_cover() {
    in_network_namespace(|| {
        let edge = Edge::damped(FRR.with_zebra(), COVERING);
        let (backup, kernel) = (edge.router.connect("backup"), edge.router.kernel());
        kernel.route(&format!("add blackhole {FAR_NETWORK}"));
        for route in [flapping(), route("198.51.0.0/16")] {
            backup.announce_with(&route, &far(&backup));
            edge.sink.wait_route(&route);
        }
        edge.up.flap_all(&[flapping(), other()], 3);
        assert!(!is_held(&edge, &flapping()) && !is_held(&edge, &other()));

        kernel.route(&format!("add 198.20.0.0/25 dev {LINK}"));
        wait_equal("holds", (true, true), || {
            edge.up.flap_all(&[flapping(), other()], 1);
            (is_held(&edge, &flapping()), is_held(&edge, &other()))
        });
        kernel.route("del 198.20.0.0/25");
        wait_all_via(&edge.sink, &[flapping(), other()], &[edge.up.asn()]);
    });
}

#[test]
fn one_path_is_best_after_a_hold_beside_an_unreachable_next_hop() {
    in_network_namespace(|| {
        let mut setup = Setup::edge(CLASSIC);
        setup.add(Neighbour::upstream("third"));
        setup.add(Neighbour::downstream("late"));
        let edge = Edge::start(FRR.with_zebra(), setup);
        let [backup, third] = ["backup", "third"].map(|name| edge.router.connect(name));
        edge.up.announce(&flapping());
        edge.settle();
        third.announce_with(&flapping(), &far(&third));
        third.barrier(&edge.sink);
        backup.announce_via(&flapping(), &[1, 2, 3]);
        backup.barrier(&edge.sink);
        // In one write, so that the paths are sorted only once.
        let mut changes = edge.up.session.updates();
        for origin in 1..=6 {
            let attributes = edge.up.attributes(Family::IPV4, &[origin]);
            changes.announce(&attributes, &[flapping()]).unwrap();
        }
        edge.up.session.send(&changes).unwrap();
        edge.settle();
        edge.sink.wait_path(&flapping(), &[backup.asn(), 1, 2, 3]);

        edge.router.clear_damping(None);
        edge.sink.wait_path(&flapping(), &[edge.up.asn(), 6]);
        let table = edge.router.json("show ip bgp");
        let paths = table["routes"]["203.0.113.0/24"].as_array().unwrap().iter();
        assert_eq!(paths.filter(|path| path["bestpath"] == true).count(), 1);
        let late = edge.router.connect("late");
        edge.up.barrier(&late);
        late.wait_path(&flapping(), &[edge.up.asn(), 6]);
    });
}

/// The instance exchanges IPv4 routes with the VPN table, where `sink` and `backup` speak too.
fn start_with_vpn(build: Build) -> Edge<Frr> {
    let leak = "address-family ipv4 unicast
        rd vpn export 1:1\nnexthop vpn export 198.18.0.254
        rt vpn import 2:2\nrt vpn export 1:1\nimport vpn\nexport vpn
        exit-address-family";
    let both = |n: Neighbour| n.families(&[Family::IPV4, Family::VPN4]);
    let setup = Setup::edge(KEEP).with("up", |up| up.options(leak));
    Edge::start(build, setup.with("sink", both).with("backup", both))
}

#[test]
fn a_path_leaked_from_elsewhere_is_no_alternative() {
    let edge = start_with_vpn(FRR);
    let backup = edge.router.connect("backup");
    let mut attributes = backup.attributes(Family::VPN4, &[1, 2]);
    let route_target = optional_transitive(16, &[0, 2, 0, 2, 0, 0, 0, 2]);
    attributes.raw.push(route_target);
    backup.announce_with(&Nlri::vpn(2, flapping().prefix().unwrap()), &attributes);
    edge.sink.wait_route(&flapping());

    edge.up.flap(&flapping(), 3);
    assert!(!is_held(&edge, &flapping()));
    let path = path_of_up(&edge, &flapping());
    assert_eq!(path["dampeningNotHeld"], "keepReachable");
}

#[test]
fn the_vpn_table_does_not_lose_a_prefix_with_its_alternative() {
    in_network_namespace(|| {
        let edge = start_with_vpn(FRR.with_zebra());
        let (backup, routes) = (edge.router.connect("backup"), numbered_routes(1000));
        let leak = |route: &Nlri| Nlri::vpn((1 << 32) + 1, route.prefix().unwrap());
        let leaked = Vec::from_iter(routes.iter().map(leak));
        let longer = backup.attributes(Family::IPV4, &[1, 2]);
        backup.session.announce(&longer, &routes).unwrap();
        wait_all_via(&edge.sink, &leaked, &[backup.asn(), 1, 2]);
        edge.up.flap_all(&routes, 3);
        edge.settle();
        wait_all_via(&edge.sink, &leaked, &[backup.asn(), 1, 2]);

        drop(backup);
        wait_all_via(&edge.sink, &leaked, &[edge.up.asn()]);
        assert_eq!(edge.sink.session.received().counts.withdrawals, 0);
    });
}

#[test]
fn a_route_with_otc_is_an_alternative_only_to_another() {
    let edge = Edge::damped(FRR, KEEP);
    let backup = edge.router.connect("backup");
    let with_otc = |peer: &Peer, rest: &[u32]| {
        let mut attributes = peer.attributes(Family::IPV4, rest);
        attributes.raw.push(optional_transitive(35, &[0, 0, 0, 1]));
        attributes
    };
    backup.announce_with(&flapping(), &with_otc(&backup, &[1, 2]));
    backup.barrier(&edge.sink);
    edge.up.flap(&flapping(), 3);
    assert!(!is_held(&edge, &flapping()));

    edge.up.withdraw(&flapping());
    edge.up.announce_with(&flapping(), &with_otc(&edge.up, &[]));
    assert!(is_held(&edge, &flapping()));
}

const UNTAGGED: &str = "bgp community-list standard tag seq 5 permit 65520:0
    route-map valid deny 1\nmatch community tag\nexit\nroute-map valid permit 2\nexit\n";

#[test]
fn only_a_best_route_that_the_route_map_permits_is_an_alternative() {
    let mut setup = setup_with_lines(KEEP, &["alternative route-map valid"], UNTAGGED);
    setup.add(Neighbour::upstream("third"));
    let edge = Edge::start(FRR, setup);
    let [backup, third] = ["backup", "third"].map(|name| edge.router.connect(name));
    let announce_tagged = |route: &Nlri, rest: &[u32]| {
        let mut attributes = third.attributes(Family::IPV4, rest);
        attributes.communities.push((65520, 0));
        third.announce_with(route, &attributes);
        third.barrier(&edge.sink);
    };
    let routes: [Nlri; 4] = numbered_routes(4).try_into().unwrap();
    let [alone, above, below, plain] = &routes;
    for route in [above, below, plain] {
        backup.announce_via(route, &[1, 2]);
    }
    backup.barrier(&edge.sink);
    announce_tagged(alone, &[1]);
    announce_tagged(above, &[1]);
    announce_tagged(below, &[1, 2, 3]);
    edge.up.flap_all(&routes, 3);
    let held = routes.each_ref().map(|route| is_held(&edge, route));
    assert_eq!(held, [false, false, true, true]);

    announce_tagged(below, &[1]);
    assert!(!is_held(&edge, below));
    edge.router.configure("exit\nroute-map valid deny 2");
    edge.sink.wait_path(plain, &[edge.up.asn()]);
    edge.assert_penalty(plain, 3000);
}

#[test]
fn a_route_takes_over_from_its_own_alternative_even_under_a_cover() {
    let edge = Edge::damped(FRR, COVERING);
    let backup = edge.router.connect("backup");
    backup.announce(&route("203.0.0.0/16"));
    backup.announce_via(&flapping(), &[1, 2]);
    backup.barrier(&edge.sink);
    edge.up.flap(&flapping(), 3);
    assert!(is_held(&edge, &flapping()));

    backup.withdraw(&flapping());
    edge.sink.wait_path(&flapping(), &[edge.up.asn()]);
    assert_eq!(edge.sink.session.received().counts.withdrawals, 0);
}

/// The route-map counts how often a damper looks at a prefix.
#[test]
fn covering_looks_only_at_prefixes_inside_a_cover_that_it_relies_on() {
    let setup = setup_with_lines(COVERING, &["alternative route-map valid"], UNTAGGED);
    let edge = Edge::start(FRR, setup);
    let backup = edge.router.connect("backup");
    let looks_caused_by = |routes: &[Nlri]| {
        let looks = || {
            let shown = edge.router.json("show route-map valid");
            shown["valid"]["invoked"].as_u64().expect("a count")
        };
        let before = looks();
        backup.announce_all(routes);
        backup.barrier(&edge.sink);
        backup.session.withdraw(routes).unwrap();
        backup.barrier(&edge.sink);
        looks() - before
    };
    let inside = Vec::from_iter((0..100).map(|third| route(&format!("203.0.{third}.0/24"))));
    backup.announce(&route("203.0.0.0/16"));
    assert_eq!(looks_caused_by(&inside), 0);

    edge.suppress(&flapping());
    // bgpd reports the route-map as new after its delay timer, which judges the held route once.
    assert!(looks_caused_by(&numbered_routes(100)) <= 1);
    assert!(looks_caused_by(&inside) >= 100);
    assert!(!edge.passes(&flapping()));
}
