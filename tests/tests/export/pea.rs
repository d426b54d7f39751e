//! Path exploration aggregation, as a neighbour receives it.

use std::fs;
use std::net::Ipv4Addr;

use flapdamp_tests::speaker::{Family, RawAttribute, Segment};
use flapdamp_tests::{BIRD3, Bird, Build, Daemon, Edge, Peer, ROUTER_AS, Router, Setup};
use flapdamp_tests::{both_birds, checkout, numbered_routes};

use crate::support::*;

both_birds!(
    an_aggregate_absorbs_its_members_until_the_route_is_calm,
    the_real_path_follows_when_the_penalty_has_decayed,
    a_route_near_the_size_limit_is_sent_as_it_is,
    stock_bird_3_keeps_a_sequence_and_drops_a_set,
    a_neighbour_with_two_byte_as_numbers_gets_the_whole_aggregate,
    inside_the_as_a_community_asks_for_the_prepending,
    the_example_filter_prepends_as_asked,
);

fn an_aggregate_absorbs_its_members_until_the_route_is_calm(build: Build) {
    let lab = start(build, PEA);
    // A first announcement is no change, so this makes LEFT the first path of the history.
    offer(&lab, &prefix(), RIGHT);
    agitate(&lab, &prefix());
    let got = lab.sink.get(&prefix()).unwrap();
    assert_eq!(got.path, [Segment::Sequence(vec![64500, 65001, 1, 2, 9])]);
    let router_id = Ipv4Addr::new(198, 18, 0, 254);
    assert_eq!(got.aggregator, Some((ROUTER_AS, router_id)));

    let updates = lab.sink.updates(&prefix()).len();
    for rest in [LEFT, RIGHT, LEFT] {
        offer(&lab, &prefix(), rest);
    }
    assert_eq!(lab.sink.updates(&prefix()).len(), updates);
    let shown = lab.router.command("show damping sink for 192.0.2.0/24");
    assert!(shown.contains("aggregate of 2"), "{shown}");

    assert_eq!(offer(&lab, &prefix(), &[1, 8]), via_up(&[1, 8]));
    assert_eq!(lab.sink.get(&prefix()).unwrap().aggregator, None);
}

fn the_real_path_follows_when_the_penalty_has_decayed(build: Build) {
    let quick = "export_half_time 2; export_cut_threshold 1500; export_reuse_threshold 400;";
    let lab = start(build, &format!("{PEA} {quick}"));
    agitate(&lab, &prefix());
    offer(&lab, &prefix(), RIGHT);
    lab.sink.wait_path(&prefix(), &via_up(RIGHT).unwrap());
    assert_eq!(lab.sink.get(&prefix()).unwrap().aggregator, None);
}

fn a_route_near_the_size_limit_is_sent_as_it_is(build: Build) {
    let lab = start(build, PEA);
    let bulk = RawAttribute {
        flags: 0xc0,
        code: 200,
        value: vec![0; 3020],
    };
    for rest in [LEFT, RIGHT].repeat(4) {
        let path = offer_with(&lab, &prefix(), rest, |a| a.raw.push(bulk.clone()));
        assert_eq!(path, via_up(rest));
    }
}

/// An unpatched BIRD 3 in the place of `sink`.
fn stock_sink(router: &Bird, options: &str) -> Bird {
    let (site, sink) = (router.site(), router.setup().neighbour("sink"));
    let (from, to) = (sink.address(site), sink.router_endpoint(site));
    let (address, port) = (to.ip(), to.port());
    let stock = BIRD3.stock().start(Setup::default().global(&format!(
        "protocol bgp paced {{
           router id 198.18.0.2; local {from} port {{port}} as 65002;
           neighbor {address} port {port} as {ROUTER_AS};
           multihop; strict bind; connect delay time 1; {options}
           ipv4 {{ igp table igp4; import all; export none; }};
         }}"
    )));
    stock.wait_output("show protocols paced", "Established");
    stock
}

/// Moves the route between two paths until it is aggregated. Returns what `stock` then has.
fn alternate(up: &Peer, stock: &Bird, paths: [&[u32]; 2]) -> String {
    for (rest, marker) in paths.repeat(3).into_iter().zip(numbered_routes(6)) {
        up.announce_via(&prefix(), rest);
        up.announce(&marker);
        let marker = marker.prefix().unwrap().to_string();
        stock.wait_output(&format!("show route {marker}"), &marker);
    }
    stock.try_command("show route 192.0.2.0/24 all").text
}

fn stock_bird_3_keeps_a_sequence_and_drops_a_set(build: Build) {
    for (as_set, expected) in [
        ("off", "bgp_path: 64500 65001 1 2 9\n"),
        ("on", "Network not found"),
    ] {
        let router = build.start(setup(&format!("{PEA} export_as_set {as_set};")));
        // The default from BIRD 3.2.
        let stock = stock_sink(&router, "allow as sets off;");
        let shown = alternate(&router.connect("up"), &stock, [RIGHT, LEFT]);
        assert!(shown.contains(expected), "{shown}");
    }
}

fn a_neighbour_with_two_byte_as_numbers_gets_the_whole_aggregate(build: Build) {
    let router = build.start(setup(PEA));
    let (stock, up) = (stock_sink(&router, "enable as4 off;"), router.connect("up"));
    let shown = alternate(&up, &stock, [&[70002, 9], &[70001, 9]]);
    assert!(shown.contains("64500 65001 70001 70002 9\n"), "{shown}");
    assert!(shown.contains("198.18.0.254 AS64500"), "{shown}");
}

fn inside_the_as_a_community_asks_for_the_prepending(build: Build) {
    let options = format!("{PEA} export_prepend_community (64500, 1000);");
    let lab = Edge::start(build, setup(&options).with("sink", |n| n.asn(ROUTER_AS)));
    for rest in [SHORT, LEFT].repeat(3) {
        offer(&lab, &prefix(), rest);
    }
    let got = lab.sink.get(&prefix()).unwrap();
    assert_eq!(got.flat_path(), [65001, 1, 9]);
    assert_eq!(got.communities, [(64500, 1001)]);
}

fn the_example_filter_prepends_as_asked(build: Build) {
    let example = fs::read_to_string(checkout().join("examples/pea-border.conf")).unwrap();
    let filters =
        &example[example.find("define").unwrap()..example.find("protocol device").unwrap()];
    let setup = setup("")
        .global(filters)
        .with("up", |up| up.asn(ROUTER_AS))
        .with("sink", |sink| sink.channel("export filter to_other_as;"));
    let router = build.start(setup);
    let (up, sink) = (router.connect("up"), router.connect("sink"));

    for (count, route) in (0..=16).zip(numbered_routes(17)) {
        let mut attributes = up.attributes(Family::IPV4, &[]);
        attributes.path = vec![Segment::Sequence(vec![9])];
        attributes.local_pref = Some(100);
        attributes.communities = vec![(1, 1), (64500, 1000 + count)];
        up.announce_with(&route, &attributes);

        let got = sink.wait_route(&route);
        let prepended = vec![ROUTER_AS; usize::from(count) + 1];
        assert_eq!(got.flat_path(), [prepended, vec![9]].concat());
        assert_eq!(got.communities, [(1, 1)]);
    }
}
