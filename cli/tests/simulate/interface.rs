//! Topologies, output and refusals.

use std::collections::BTreeMap;
use std::fs;
use std::process::Output;

use crate::{command, simulate, stdout, text};

fn with_file(edge_list: impl AsRef<[u8]>, arguments: &str) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, edge_list).unwrap();
    command(arguments).arg(file.path()).output().unwrap()
}

fn assert_refused(output: Output, cause: &str) {
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(message.contains(cause), "expected {cause:?} in {message:?}");
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
}

/// The cells of a table's first row of results.
fn first_row(table: &str) -> Vec<&str> {
    table.lines().nth(4).unwrap().split_whitespace().collect()
}

#[test]
fn a_chain_gives_the_figures_worked_out_by_hand() {
    let chain = "origin src # comment\r\nobserver end\n\nsrc mid 2\nmid end 0.5\n";
    let table = stdout(with_file(chain, "-p cisco"));
    assert!(
        table
            .lines()
            .next()
            .unwrap()
            .ends_with(": 3 routers, link src,mid fails once")
    );
    // The repair takes 2 s to reach mid and 2.5 s to reach end. Three updates: W, A and A.
    assert_eq!(
        first_row(&table),
        [
            "cisco", "30", "2", "1", "no", "2.5", "3", "0", "2.5", "2.5", "0", "4.5"
        ]
    );
}

#[test]
fn a_printed_topology_runs_as_the_built_in_one_does() {
    for name in [
        "fork",
        "clique(5)",
        "fork-clique(4)",
        "pyramid(6)",
        "random(12)",
    ] {
        let from_file = stdout(with_file(
            text(&format!("{name} --print-topology")),
            "-p cisco",
        ));
        assert_eq!(
            first_row(&from_file),
            first_row(&text(&format!("{name} -p cisco")))
        );
    }
}

#[test]
fn a_random_network_has_four_to_six_links_a_router() {
    for size in [7, 8, 24, 200] {
        let list = text(&format!("random:{size} --seed {size} --print-topology"));
        let mut degrees = BTreeMap::new();
        for name in list.lines().skip(2).flat_map(str::split_whitespace) {
            *degrees.entry(name).or_insert(0) += 1;
        }
        assert_eq!(degrees.len(), size - 2);
        assert!(degrees.values().all(|degree| (4..=6).contains(degree)));
    }
}

#[test]
fn the_seed_alone_decides_a_run() {
    let run = |seed| {
        text(&format!("random:12 --jitter -p mrai --log --seed {seed}"))
            .replace(&format!("seed {seed}"), "")
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn a_transit_failure_cuts_nobody_off() {
    let results = simulate("clique:5 --fail transit -p none");
    assert_eq!(
        results.0[0]["runs"][0]["failed_link"],
        serde_json::json!(["1", "3"])
    );
    assert_eq!(results.of("outage_seconds"), [0.0]);
}

#[test]
fn inferred_preference_misses_a_turn_between_paths_of_equal_length() {
    let flaps = |how| {
        simulate(&format!(
            "clique:5 --mrai 2 -p cisco,srfd --preference {how}"
        ))
        .of("observer_flaps")
    };
    assert_eq!((flaps("tagged"), flaps("inferred")), ([1.0], [0.0]));
}

#[test]
fn the_chart_shows_each_policy_against_mrai_or_time() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chart.svg");
    for (mrai, axis) in [
        ("0,5", "flaps counted at x"),
        ("5", "routers that reach the origin"),
    ] {
        let mut simulate = command(&format!("fork -p srfd -p rfd+ --mrai {mrai} --chart"));
        stdout(simulate.arg(&path).output().unwrap());
        let svg = fs::read_to_string(&path).unwrap();
        assert!(
            [axis, "srfd", "rfd+"]
                .iter()
                .all(|label| svg.contains(label))
        );
    }
}

#[test]
fn an_edge_list_reads_the_same_however_it_was_saved() {
    let results = |file: &[u8]| {
        let table = stdout(with_file(file, "-p none"));
        table.split_once('\n').unwrap().1.to_owned()
    };
    let plain = "d a # first\na x 2\n";
    let windows = format!("\u{feff}{}", plain.replace('\n', "\r\n"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect();
    let files: [Vec<u8>; 4] = [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows.clone().into(),
        plain.replace('\n', "\r").into(),
    ];
    for file in files {
        assert_eq!(results(&file), results(plain.as_bytes()));
    }
}

#[test]
fn a_bad_edge_list_is_refused_with_its_line() {
    let crowd: String = (0..1001).map(|node| format!("d {node}\n")).collect();
    for (edge_list, cause) in [
        ("", "no links"),
        ("d x\nd", "line 2: expected \"ROUTER ROUTER [DELAY]\""),
        ("d x soon", "line 1: delay \"soon\": expected seconds"),
        ("d x NaN", "line 1: delay \"NaN\""),
        ("d x 0", "line 1: a link needs a delay"),
        ("d x\nx x", "line 2: a link needs two different routers"),
        ("d x\nx d", "line 2: x and d are linked already"),
        ("d x\nx \u{1b}[2J", "line 2: \"\\u{1b}[2J\" is no name"),
        ("a x", "no router is named d; add a line \"origin NAME\""),
        ("d x\norigin z", "line 2: no link has a router named \"z\""),
        (
            "d x\norigin d\norigin x",
            "line 3: there is an origin already",
        ),
        ("d x\norigin x", "the origin cannot be the observer"),
        ("d a\na x\nprefer x d", "line 3: x and d are not linked"),
        ("d x\nprefer x", "line 2: expected \"prefer ROUTER HOP...\""),
        ("d a\nx b", "no path leads from the observer to the origin"),
        (&crowd, "more than 1000 routers"),
        (&"#".repeat(5 << 20), "larger than 4 MiB"),
    ] {
        assert_refused(with_file(edge_list, ""), cause);
    }
    assert_refused(with_file([0xff], ""), "is not text");
    assert_refused(
        with_file("d x", "--fail transit"),
        "no stable path with a link that can be bypassed",
    );
}

#[test]
fn bad_arguments_are_refused() {
    for (arguments, cause) in [
        ("frok", "frok is neither one of fork, clique(N)"),
        ("clique", "clique(N) needs an N from 3 to 100"),
        ("random(99999)", "random(N) needs an N from 7 to 1000"),
        ("fork --at 9", "--at: no link has a router named \"9\""),
        ("fork --fail 1,2", "--fail: 1 and 2 are not linked"),
        ("fork --fail 1", "expected origin, transit, or two routers"),
        ("fork --mrai 0.0001", "at most three decimals"),
        ("fork --down 0", "at least 0.001 seconds"),
        ("fork -p cisko", "\"cisko\" is not a policy"),
        (
            "fork -p pea,export_prepend_community=1:1",
            "cannot be simulated",
        ),
    ] {
        assert_refused(command(arguments).output().unwrap(), cause);
    }
}
