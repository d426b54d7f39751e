//! The program as a whole: help, manual, completions and pipes.

use std::process::Stdio;

use crate::run::{Folder, TWO_FLAPS, text};

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_does_not() {
    let folder = Folder::new().with("trace", text(TWO_FLAPS));
    for arguments in [
        "replay trace",
        "replay trace --json",
        "explain",
        "man",
        "completions zsh",
    ] {
        let run = |stdout: Stdio| folder.command(arguments).stdout(stdout).output().unwrap();
        let (_, closed) = std::io::pipe().unwrap();
        let output = run(closed.into());
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{output:?}"
        );

        let full = std::fs::File::options().write(true).open("/dev/full");
        assert_eq!(run(full.unwrap().into()).status.code(), Some(2));
    }
}

#[test]
fn every_option_is_in_the_manual_and_the_completions() {
    let folder = Folder::new();
    let manual = folder.run("man").stdout.replace("\\-", "-");
    let completions = folder.run("completions bash").stdout;
    for subcommand in ["replay", "explain", "simulate", "play"] {
        assert!(manual.contains(&format!(".SH {}", subcommand.to_uppercase())));
        let help = folder.run(&format!("{subcommand} --help")).stdout;
        let first_words = help.lines().filter_map(|l| l.split_whitespace().next());
        for option in first_words.filter(|word| word.starts_with("--")) {
            assert!(manual.contains(option), "{option}");
            assert!(completions.contains(option), "{option}");
        }
    }
}

#[test]
fn the_examples_in_the_help_are_accepted() {
    let trace = text("0 0 A 203.0.113.0/24 1");
    let folder = Folder::new()
        .with("updates/a", &trace)
        .with("bird.mrt", &trace)
        .with("table.mrt", crate::mrt::table(0));
    for help in ["--help", "replay --help", "explain --help"] {
        let help = folder.run(help).stdout;
        let examples = help.lines().filter_map(|l| l.strip_prefix("  flapdamp "));
        let statuses: Vec<i32> = examples.map(|example| folder.run(example).status).collect();
        assert!(
            statuses.len() >= 3 && statuses.iter().all(|&s| s == 0),
            "{statuses:?}"
        );
    }
}
