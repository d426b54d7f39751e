//! Features that ask whether a route exists must get the answer that stock FRR gives.

use flapdamp_tests::frr::{FRR, Frr};
use flapdamp_tests::speaker::Nlri;
use flapdamp_tests::{Edge, Neighbour, Router, Setup, route, wait_equal};

use crate::{CLASSIC, flapping, other, paths_in_table, twins};

const MAPS: &str = "ip prefix-list primary permit 203.0.113.0/24
ip prefix-list fallback permit 198.51.100.0/24
route-map primary permit 10
match ip address prefix-list primary
exit
route-map fallback permit 10
match ip address prefix-list fallback
exit";

const CONDITIONS: &str = "bgp conditional-advertisement timer 5
bgp default-originate timer 1
address-family ipv4 unicast
network 198.51.100.0/24
neighbor {address} advertise-map fallback non-exist-map primary
neighbor {address} default-originate route-map primary
exit-address-family";

/// The sink has a default route while the primary route exists, and the fallback once it is gone.
fn expect_failover(flaps: u32, by_withdrawal: bool) {
    let setup = Setup::edge(CLASSIC)
        .global(MAPS)
        .with("sink", |sink| sink.options(CONDITIONS));
    let default = route("0.0.0.0/0");
    std::thread::scope(|scope| {
        for (build, setup) in twins(setup) {
            let default = &default;
            scope.spawn(move || {
                let Edge { router, up, sink } = Edge::start(build, setup);
                sink.wait_route(&other());
                up.flap(&flapping(), flaps);
                sink.wait_route(default);
                sink.wait_withdrawn(&other());
                match by_withdrawal {
                    true => up.withdraw(&flapping()),
                    false => up.session.cease().unwrap(),
                }
                sink.wait_withdrawn(default);
                sink.wait_route(&other());
                assert_eq!(router.history("up").len(), usize::from(build == FRR));
            });
        }
    });
}

#[test]
fn conditions_fail_over_when_the_session_of_a_route_with_history_ends() {
    expect_failover(1, false);
}

#[test]
fn conditions_fail_over_when_a_held_route_is_withdrawn() {
    expect_failover(3, true);
}

fn best_paths(router: &Frr, route: &Nlri) -> usize {
    let table = router.json("show bgp ipv4 unicast");
    let paths = table["routes"][route.prefix().unwrap().to_string()].as_array();
    let best = paths.into_iter().flatten();
    best.filter(|path| path["bestpath"] == true).count()
}

/// Each order of events leaves an unusable path at the head of FRR's list of paths, if it can.
#[test]
fn one_path_is_best_and_a_new_session_is_sent_it() {
    let mut setup = Setup::edge(CLASSIC);
    setup.add(Neighbour::upstream("second"));
    setup.add(Neighbour::upstream("third"));
    setup.add(Neighbour::downstream("late"));
    for session_ends in [true, false] {
        for (build, setup) in twins(setup.clone()) {
            let Edge { router, up, sink } = Edge::start(build, setup);
            let [first, second, third] = ["backup", "second", "third"].map(|n| router.connect(n));
            let announce = |peer: &flapdamp_tests::Peer, length| {
                peer.announce_via(&flapping(), &vec![1; length]);
                peer.barrier(&sink);
            };
            announce(&first, 2);
            let mut attributes = up.attributes(flapping().family, &[1; 5]);
            for med in 0..if session_ends { 2 } else { 8 } {
                attributes.med = Some(med);
                up.announce_with(&flapping(), &attributes);
            }
            up.announce(&other());
            up.barrier(&sink);
            if session_ends {
                up.session.cease().unwrap();
                sink.wait_withdrawn(&other());
                assert_eq!(paths_in_table(&router, "203.0.113.0/24"), 1, "{build:?}");
            }
            announce(&second, 3);
            first.withdraw(&flapping());
            first.barrier(&sink);
            announce(&third, 1);

            wait_equal("best paths", 1, || best_paths(&router, &flapping()));
            let late = router.connect("late");
            third.barrier(&late);
            late.wait_path(&flapping(), &[third.asn(), 1]);
        }
    }
}

#[test]
fn history_outlives_its_session_only_in_flap_statistics() {
    let Edge { router, up, sink } = Edge::damped(FRR, CLASSIC);
    up.flap(&flapping(), 3);
    up.flap(&other(), 1);
    up.announce(&route("203.0.114.0/24"));
    up.withdraw(&route("203.0.114.0/24"));
    up.barrier(&sink);
    up.session.cease().unwrap();
    wait_equal("prefixes", Some(0), || {
        let table = router.json("show bgp ipv4 unicast");
        table["routes"].as_object().map(|routes| routes.len())
    });
    let flaps = |router: &Frr| {
        let all = router.history("up").into_iter();
        all.map(|h| (h.flaps, h.suppressed)).collect::<Vec<_>>()
    };
    assert_eq!(flaps(&router), [(1, false), (3, true), (1, false)]);

    router.command("clear ip bgp dampening 203.0.113.7");
    router.command("clear ip bgp dampening 203.0.114.0/24");
    assert_eq!(flaps(&router), [(1, false)]);
}
