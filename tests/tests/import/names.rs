//! Our words take nothing away: names in bird.conf, and abbreviations in birdc.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{BufRead, BufReader, Seek, Write};
use std::os::unix::net::UnixListener;
use std::process::{Command, Stdio};

use crate::common::*;

both_birds!(
    every_keyword_of_ours_stays_usable_as_a_name,
    damping_works_beside_a_name_that_is_its_keyword,
    every_abbreviation_keeps_its_meaning,
);

/// The first string of each entry in a table that BIRD's build generates from its grammar.
fn generated(build: Build, file: &str) -> BTreeSet<String> {
    let path = build.program("bird").with_file_name("conf").join(file);
    let text = fs::read_to_string(path).unwrap();
    let entries = text.lines().filter_map(|line| line.strip_prefix("{ \""));
    entries
        .map(|entry| entry.split('"').next().unwrap().to_owned())
        .collect()
}

fn every_keyword_of_ours_stays_usable_as_a_name(build: Build) {
    let ours = &generated(build, "keywords.h") - &generated(build.stock(), "keywords.h");
    assert!(
        ["clear", "half_time", "export_paths"]
            .iter()
            .all(|word| ours.contains(*word))
    );
    let uses = [
        "define NAME = 5; filter { bgp_med = NAME; accept; }",
        "filter NAME { accept; } protocol static { ipv4 { import filter NAME; }; }",
        "function NAME() { return true; } protocol static { ipv4 { import where NAME(); }; }",
        "function (int NAME) { return NAME; }",
        "filter { int NAME = 1; bgp_med = NAME; accept; }",
        "attribute int NAME; filter { NAME = 1; accept; }",
        "ipv4 table NAME; protocol static { ipv4 { table NAME; }; }",
        "protocol static NAME { ipv4; }",
        "template static NAME { ipv4; } protocol static from NAME { }",
    ];
    for text in uses {
        let named = ours.iter().map(|name| {
            text.replace("filter {", "filter f_NAME {")
                .replace("function (", "function f_NAME(")
                .replace("NAME", name)
        });
        let all: Vec<_> = named.collect();
        let config = format!(
            "router id 198.18.0.254; protocol device {{ }}\n{}",
            all.join("\n")
        );
        let (accepted, printed) = build.parse(&config);
        assert!(accepted, "{text}\n{printed}");
    }
}

fn damping_works_beside_a_name_that_is_its_keyword(build: Build) {
    let setup = Setup::edge("").global("protocol static damping { ipv4; } define dampened = 7;");
    let edge = Edge::start(build, setup);
    edge.suppress(&flapping());
    assert_mentions(&edge.router.command("show protocols damping"), &["Static"]);
    assert_eq!(edge.router.command("eval dampened").trim(), "7");
    assert_eq!(edge.router.history("up").len(), 1);
    edge.router.command("clear damping");
    edge.sink.wait_route(&flapping());
}

/// What the client sends to a stand-in for the daemon, for each line that it accepts.
fn expansions(build: Build, lines: &[String]) -> BTreeMap<String, String> {
    let directory = tempfile::tempdir().unwrap();
    let socket = directory.path().join("bird.ctl");
    let listener = UnixListener::bind(&socket).unwrap();
    let mut input = tempfile::tempfile().unwrap();
    for (number, line) in lines.iter().enumerate() {
        writeln!(input, "{line} {number}").unwrap();
    }
    input.rewind().unwrap();
    let mut client = Command::new(build.program("birdcl"))
        .arg("-s")
        .arg(&socket)
        .stdin(input)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let (mut stream, _) = listener.accept().unwrap();
    stream.set_read_timeout(Some(patience())).unwrap();
    stream.write_all(b"0001 ready\n").unwrap();
    let mut sent = BTreeMap::new();
    for command in BufReader::new(&stream).lines().map(Result::unwrap) {
        let (command, number) = command.rsplit_once(' ').unwrap();
        sent.insert(
            lines[number.parse::<usize>().unwrap()].clone(),
            command.to_owned(),
        );
        (&stream).write_all(b"0000 \n").unwrap();
    }
    client.wait().unwrap();
    sent
}

fn every_abbreviation_keeps_its_meaning(build: Build) {
    // Words are looked up one at a time, so it is enough to shorten one in each line.
    let commands = generated(build.stock(), "commands.h");
    let local = ["quit", "exit", "help"];
    let remote = commands
        .iter()
        .filter(|command| !local.contains(&command.as_str()));
    let mut lines = BTreeSet::new();
    for command in remote {
        for end in (1..=command.len()).filter(|&end| !command[..end].ends_with(' ')) {
            let word_end = command[end..]
                .find(' ')
                .map_or(command.len(), |at| end + at);
            lines.insert(format!("{}{}", &command[..end], &command[word_end..]));
        }
    }
    let ours = [
        ("cl d", "clear damping"),
        ("clear damping", "clear damping"),
        ("sh dampi", "show damping"),
        ("sh dampe p", "show dampened paths"),
    ];
    lines.extend(ours.map(|(short, _)| short.to_owned()));
    let lines = Vec::from_iter(lines);

    let stock = expansions(build.stock(), &lines);
    let patched = expansions(build.unsanitized(), &lines);
    assert_eq!(stock["c"], "configure");
    for (short, full) in &stock {
        assert_eq!(patched.get(short), Some(full), "{short}");
    }
    for (short, full) in ours {
        assert_eq!(patched[short], full);
    }
}
