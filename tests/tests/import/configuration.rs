//! Ways to write damping into bird.conf.

use std::fs;

use crate::common::*;

both_birds!(
    the_block_in_the_epfl_paper_parses,
    next_hop_self_outside_a_channel_applies_to_the_channels,
    the_examples_parse_without_a_warning,
    protocols_inherit_from_templates_and_override_them,
    dynamic_neighbours_are_damped,
    the_bare_keywords_stay_usable_as_names,
);

fn the_block_in_the_epfl_paper_parses(build: Build) {
    let (accepted, printed) = build.parse(
        r#"router id 10.10.10.11;
        protocol bgp bgp_config {
            description "BGP daemon";
            debug all;
            local as 65011;
            neighbor 10.10.10.12 as 65012;
            source address 10.10.10.11;
            multihop;
            next hop self;
            path metric 1;

            route damping;
            cut_threshold 2500;
            reuse_threshold 1000;
            tmax_hold 3000;
            half_time 900;
        }"#,
    );
    assert!(accepted, "{printed}");
}

fn next_hop_self_outside_a_channel_applies_to_the_channels(build: Build) {
    for (option, next_hop) in [("", "198.18.0.1"), ("next hop self;", "198.18.0.254")] {
        let setup = Setup::edge("").with("sink", |n| n.asn(ROUTER_AS).options(option));
        let edge = Edge::start(build, setup);
        edge.up.announce(&flapping());
        let got = edge.sink.wait_route(&flapping());
        assert_eq!(got.next_hop, next_hop.parse().ok());
    }
}

fn the_examples_parse_without_a_warning(build: Build) {
    let files = fs::read_dir(checkout().join("examples")).unwrap();
    let mut files: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "conf")
    });
    assert!(files.len() >= 3, "examples are missing: {files:?}");
    for file in files {
        let outcome = build.parse(&fs::read_to_string(&file).unwrap());
        assert_eq!(outcome, (true, String::new()), "{}", file.display());
    }
}

fn protocols_inherit_from_templates_and_override_them(build: Build) {
    let templates = "
        template bgp parent {
          route damping; cut_threshold 3500;
          damping_rule where net = 198.51.100.0/24 { route damping off; };
        }
        template bgp derived from parent { withdraw_penalty 2000; }";
    let own_rule = "damping_rule where net = 203.0.113.0/24 { withdraw_penalty 500; };";
    // Each neighbour, and the number of flaps that suppresses its route.
    let cases = [
        (
            Neighbour::upstream("ruled")
                .template("parent")
                .options(own_rule),
            Some(8),
        ),
        (
            Neighbour::upstream("stricter")
                .template("parent")
                .options("cut_threshold 2500;"),
            Some(3),
        ),
        (Neighbour::upstream("plain").template("parent"), Some(4)),
        (Neighbour::upstream("twice").template("derived"), Some(2)),
        (
            Neighbour::upstream("exempt")
                .template("parent")
                .options("route damping off;"),
            None,
        ),
    ];
    let mut setup = Setup::new(cases.clone().map(|(neighbour, _)| neighbour)).global(templates);
    setup.add(Neighbour::downstream("sink"));
    let bird = build.start(setup.clone());
    let sink = bird.connect("sink");
    for (neighbour, flaps) in cases {
        let peer = bird.connect(&neighbour.name);
        peer.flap(&other(), 10);
        // A sum just on the threshold may have decayed below it, so stop one flap short of that.
        peer.flap(&flapping(), flaps.map_or(10, |flaps| flaps - 1 - flaps / 8));
        peer.barrier(&sink);
        assert!(
            sink.has(&other()) && sink.has(&flapping()),
            "{}",
            neighbour.name
        );
        peer.flap(&flapping(), flaps.map_or(1, |flaps| 1 + flaps / 8));
        peer.barrier(&sink);
        assert_eq!(sink.has(&flapping()), flaps.is_none(), "{}", neighbour.name);
        drop(peer);
        sink.wait_withdrawn(&other());
    }
}

fn dynamic_neighbours_are_damped(build: Build) {
    let range = |damping: &str| {
        format!(
            r#"protocol bgp spawner {{
              local {{router}} port {{port}} as {ROUTER_AS}; neighbor range {{network}} external;
              multihop; strict bind; dynamic name "guest"; {damping}
              ipv4 {{ import all; export none; igp table igp4; }};
            }}"#
        )
    };
    let guest = |name| {
        Neighbour::upstream(name)
            .families(&[Family::IPV4])
            .dynamic()
    };
    let setup = Setup::new([
        guest("guest1"),
        guest("guest2"),
        Neighbour::downstream("sink"),
    ]);
    let mut bird = build.asan().start(setup.global(&range("route damping;")));
    let [first, second, sink] = ["guest1", "guest2", "sink"].map(|name| bird.connect(name));
    first.flap(&flapping(), 3);
    second.flap_all(&[flapping(), other()], 1);
    first.barrier(&sink);
    second.barrier(&sink);
    assert_eq!(sink.path(&flapping()), Some(vec![second.asn()]));
    assert_eq!(bird.dampened(r#""guest*""#)[0].protocol, "guest1");

    second.withdraw(&flapping());
    drop(first);
    let first = bird.connect("guest1");
    first.announce(&flapping());
    second.barrier(&sink);
    first.barrier(&sink);
    assert!(!sink.has(&flapping()), "the history went with the session");

    bird.reconfigure(|setup| setup.global = range("route damping; attribute_penalty 1000;"));
    second.announce_via(&other(), &[1]);
    sink.wait_withdrawn(&other());
    bird.reconfigure(|setup| setup.global = range(""));
    sink.wait_path(&flapping(), &[first.asn()]);
    sink.wait_path(&other(), &[second.asn(), 1]);
}

fn the_bare_keywords_stay_usable_as_names(build: Build) {
    for name in ["damping", "dampened", "clear"] {
        let uses = [
            format!("define {name} = 5; filter f {{ bgp_med = {name}; accept; }}"),
            format!(
                "filter {name} {{ accept; }} protocol static {{ ipv4 {{ import filter {name}; }}; }}"
            ),
            format!("ipv4 table {name}; protocol static {{ ipv4 {{ table {name}; }}; }}"),
            format!("protocol static {name} {{ ipv4; }}"),
        ];
        for text in uses {
            let (accepted, printed) = build.parse(&format!(
                "router id 198.18.0.254; {text}
                 protocol bgp {{
                   local as 64500; neighbor 127.0.0.2 as 65001; ipv4 {{ import all; export none; }};
                   route damping;
                 }}"
            ));
            assert!(accepted, "{text}\n{printed}");
        }
    }
    let setup = Setup::edge("").global("protocol static damping { ipv4; } define dampened = 7;");
    let edge = Edge::start(build, setup);
    edge.suppress(&flapping());
    assert_mentions(&edge.router.command("show protocols damping"), &["Static"]);
    assert_eq!(edge.router.command("eval dampened").trim(), "7");
    assert_eq!(edge.router.history("up").len(), 1);
    edge.router.command("clear damping");
    edge.sink.wait_route(&flapping());
}
