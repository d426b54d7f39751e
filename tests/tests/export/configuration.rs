//! The `export_*` options in bird.conf.

use flapdamp_tests::{Build, Edge, both_birds};

use crate::support::*;

both_birds!(
    bad_options_are_refused_with_line_cause_and_way_out,
    options_without_a_method_get_a_warning,
    every_option_reaches_the_pacer,
    a_template_is_inherited_and_overridden,
    dynamic_neighbours_are_paced,
);

/// `options` begins on line 3.
fn config(neighbour_as: u32, options: &str) -> String {
    format!(
        "router id 192.0.2.1;
         protocol bgp paced {{ local as 64500; neighbor 192.0.2.2 as {neighbour_as};
         {options}
         ipv4 {{ import all; export all; }};
         }}"
    )
}

fn bad_options_are_refused_with_line_cause_and_way_out(build: Build) {
    let too_urgent = format!("\n{}", "export_urgent where true;".repeat(33));
    let external = [
        (
            "\nexport_damping \"rfd\";",
            "is unknown; use one of mrai, ped, pea, adaptive",
        ),
        (
            "export_damping \"mrai\";\nexport_interval 0;\nexport_jitter;",
            "use a number from 1 to 3600",
        ),
        (
            "export_damping \"pea\";\nexport_interval 5;",
            "no effect with export_damping \"pea\"",
        ),
        (
            "export_damping \"ped\";\nexport_max_delay 5;",
            "raise it or lower the interval",
        ),
        (
            "rs client;\nexport_damping \"pea\";",
            "a route server must not (RFC 7947); use another export_damping",
        ),
        (&too_urgent, "may be given 32 times; join some"),
        (
            "\nexport_preference_community (65535, 65281);",
            "is reserved (RFC 1997); use your own AS",
        ),
        (
            "\nexport_preference_community (70000, 1);",
            "use two numbers from 0 to 65535",
        ),
    ];
    let internal = [
        ("\nexport_damping \"mrai\";", "add `export_damping off;'"),
        ("\nexport_damping \"pea\";", "add export_prepend_community"),
        ("\nexport_preference_community (1, 1);", "for eBGP only"),
    ];
    for (asn, cases) in [(65001, &external[..]), (64500, &internal[..])] {
        for (options, advice) in cases {
            let (accepted, printed) = build.parse(&config(asn, options));
            assert!(!accepted, "{options}");
            assert!(printed.contains("bird.conf:4:"), "{options}: {printed}");
            assert!(printed.contains(advice), "{options}: {printed}");
        }
    }
    assert!(
        build
            .parse(&config(
                64500,
                "export_damping \"mrai\"; export_damping off;"
            ))
            .0
    );
}

fn options_without_a_method_get_a_warning(build: Build) {
    for option in ["export_interval 5;", "export_urgent where true;"] {
        let lab = start(build, option);
        lab.router
            .wait_log(&["sink", "no effect without export_damping"]);
    }
}

fn every_option_reaches_the_pacer(build: Build) {
    let mut lab = start(build, "");
    for options in [
        r#"export_damping "mrai"; export_interval 7; export_jitter off; export_max_history 8;"#,
        r#"export_damping "ped"; export_max_delay 99;"#,
        r#"export_damping "pea"; export_cut_threshold 4000; export_reuse_threshold 500;
           export_half_time 60; export_selection "ctp"; export_paths 3; export_as_set on;
           export_match_communities off; export_prepend_community (64500, 100);
           export_preference_community (64500, 1);"#,
    ] {
        set_options(&mut lab, options);
        let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let shown = lab.router.command("show damping sink");
        for option in options.replace('"', "").split_terminator(';').map(words) {
            let is_shown = shown.lines().any(|line| words(line) == option);
            assert!(is_shown, "no {option} in:\n{shown}");
        }
    }
}

fn a_template_is_inherited_and_overridden(build: Build) {
    let setup = setup("")
        .global(&format!("template bgp paced {{ {PED} }}"))
        .with("sink", |sink| sink.template("paced"));
    let mut lab = Edge::start(build, setup);
    hold(&lab, &prefix());
    set_options(&mut lab, "export_damping off;");
    lab.sink.wait_path(&prefix(), &via_up(LONG).unwrap());
}

fn dynamic_neighbours_are_paced(build: Build) {
    let listener = format!(
        "protocol bgp listener {{
           local {{router}} port {{port}} as 64500; neighbor range {{network}} external;
           multihop; strict bind; {PED}
           ipv4 {{ igp table igp4; next hop address 198.18.0.254; import all; export all; }};
         }}"
    );
    let setup = setup("")
        .global(&listener)
        .with("sink", |sink| sink.dynamic());
    hold(&Edge::start(build, setup), &prefix());
}
