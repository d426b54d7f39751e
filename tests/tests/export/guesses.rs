//! A quiet route has no record, so what the neighbour has of it can only be worked out again.

use std::net::Ipv6Addr;
use std::process::Command;

use flapdamp_tests::speaker::{Attributes, Family};
use flapdamp_tests::{Build, Daemon, Edge, Neighbour, Router, Setup};
use flapdamp_tests::{both_birds, in_network_namespace, numbered_routes, wait_equal};

use crate::support::*;

both_birds!(
    a_first_announcement_takes_no_record,
    no_update_is_skipped_on_a_guess,
    the_next_hop_of_a_dead_router_is_replaced_at_once,
    no_guess_is_made_through_a_filter_that_reads_rpki,
);

fn a_first_announcement_takes_no_record(build: Build) {
    for method in METHODS {
        let lab = start(build, method);
        let empty = counter(&lab.router, "Pacing memory in bytes");
        lab.up.announce_all(&numbered_routes(500));
        lab.settle();
        assert_eq!(lab.sink.table().len(), 500);
        assert_eq!(counter(&lab.router, "Routes tracked"), 0, "{method}");
        assert_eq!(counter(&lab.router, "Pacing memory in bytes"), empty);
    }
}

/// The route is held against the guess, and then returns to it.
fn no_update_is_skipped_on_a_guess(build: Build) {
    let lab = start(build, PED);
    hold(&lab, &prefix());
    offer(&lab, &prefix(), SHORT);
    assert_eq!(lab.sink.updates(&prefix()).len(), 2);

    // Now the pacer has seen what was sent.
    hold(&lab, &prefix());
    offer(&lab, &prefix(), SHORT);
    assert_eq!(lab.sink.updates(&prefix()).len(), 2);
}

/// `up` and `sink` share a link, so `sink` is given the link-local next hop of `up`. Worked out
/// again after that session's end, the old route has our next hop, just as its replacement has.
fn the_next_hop_of_a_dead_router_is_replaced_at_once(build: Build) {
    const OURS: Ipv6Addr = Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, 0xfe);
    let on_link = |neighbour: Neighbour| neighbour.direct().families(&[Family::IPV6]);
    let link_local = Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 1);
    let route = |index| flapdamp_tests::route(&format!("2001:db8:{index:x}::/48"));
    let routes = Vec::from_iter((1..=3000).map(route));

    in_network_namespace(|| {
        // The link's own link-local address is unusable until the kernel has found it unique.
        let arguments = ["address", "add", "fe80::fe/64", "dev", "near", "nodad"];
        assert!(
            Command::new("ip")
                .args(arguments)
                .status()
                .unwrap()
                .success()
        );

        for (method, detour) in [(MRAI, SHORT), (PED, SHORT), (PED, LONG), (ADAPTIVE, SHORT)] {
            let setup = Setup::new([
                on_link(Neighbour::upstream("up")).channel("gateway direct;"),
                on_link(Neighbour::downstream("sink")).options(method),
                Neighbour::upstream("backup")
                    .asn(65001)
                    .channel("import filter { bgp_local_pref = 50; accept; };"),
            ]);
            let router = build.start(setup);
            let (up, backup) = (router.connect("up"), router.connect("backup"));
            let near = Attributes::new(&via_up(SHORT).unwrap(), link_local.into());
            up.session.announce(&near, &routes).unwrap();
            router.wait_output("show route count table master6", "3000 of 3000");
            let far = backup.attributes(Family::IPV6, detour);
            backup.session.announce(&far, &routes).unwrap();
            router.wait_output("show route count table master6", "6000 of 6000");

            let sink = router.connect("sink");
            let through_us = || {
                let is_ours =
                    |route: &&std::sync::Arc<Attributes>| route.next_hop == Some(OURS.into());
                sink.table().values().filter(is_ours).count()
            };
            assert_eq!((sink.table().len(), through_us()), (routes.len(), 0));
            drop(up);
            wait_equal(method, routes.len(), through_us);
        }
    });
}

/// The route turns invalid unnoticed. The old one would now get NO_EXPORT too, but was sent without.
fn no_guess_is_made_through_a_filter_that_reads_rpki(build: Build) {
    const NO_EXPORT: (u16, u16) = (0xffff, 0xff01);
    let roas = "roa4 table roas;
        protocol static signed { disabled; roa4 { table roas; }; route 192.0.2.0/24 max 24 as 7; }";
    let filter = "rpki reload off; export filter {
        if roa_check(roas, net, bgp_path.last) = ROA_INVALID then bgp_community.add((65535, 65281));
        accept;
    };";
    let setup = setup(PED).global(roas).with("sink", |sink| {
        sink.families(&[Family::IPV4]).channel(filter)
    });
    let lab = Edge::start(build, setup);
    offer(&lab, &prefix(), SHORT);
    lab.router.command("enable signed");
    lab.router.wait_output("show route table roas", "AS7");

    assert_eq!(offer(&lab, &prefix(), LONG), via_up(LONG));
    assert_eq!(lab.sink.get(&prefix()).unwrap().communities, [NO_EXPORT]);
}
