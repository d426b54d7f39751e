//! Running the program, and writing small traces as text.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const START: u32 = 1_600_000_000;

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|e| panic!("{e}: {}", self.stderr))
    }

    /// Standard output, with each run of spaces as one.
    pub fn words(&self) -> String {
        let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n";
        self.stdout.lines().map(words).collect()
    }

    #[track_caller]
    pub fn assert_refused(&self, cause: &str) {
        assert_eq!((self.status, &*self.stdout), (2, ""), "{}", self.stderr);
        assert!(self.stderr.contains(cause), "{}", self.stderr);
    }
}

/// A folder in which the program runs.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_flapdamp"));
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        self.pipe(b"", arguments)
    }

    pub fn pipe(&self, input: &[u8], arguments: &str) -> Outcome {
        let mut command = self.command(arguments);
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // A program that refuses its arguments does not read on.
            scope.spawn(move || stdin.write_all(input).is_ok());
            child.wait_with_output().unwrap()
        });
        Outcome {
            status: output.status.code().expect("no signal ends the program"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

/// The JSON for a sound trace.
pub fn replay(trace: impl AsRef<[u8]>, options: &str) -> Value {
    let outcome = Folder::new().pipe(trace.as_ref(), &format!("replay - --json {options}"));
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    outcome.json()
}

/// `bgpdump -m` text for steps such as `60 1 A 10.0.0.0/8 64501 9; 70 1 W 10.0.0.0/8; 80 1 down`:
/// the second, neighbour 192.0.2.N in AS 6450N, the event, and then the prefix and AS path.
/// Step `tick` only moves the clock.
pub fn text(steps: &str) -> String {
    let line = |step: &str| {
        let words: Vec<&str> = step.split_whitespace().collect();
        let time = START + words[0].parse::<u32>().unwrap();
        let (peer, asn) = (format!("192.0.2.{}", words[1]), format!("6450{}", words[1]));
        let (action, rest) = match words[2..] {
            ["down"] => ("STATE", "6|1".to_owned()),
            ["up"] => ("STATE", "5|6".to_owned()),
            ["tick"] => ("STATE", "1|2".to_owned()),
            ["W", prefix] => ("W", prefix.to_owned()),
            [action, prefix, ref path @ ..] => {
                let path = path.join(" ");
                (action, format!("{prefix}|{path}|IGP|{peer}|0|0||NAG||"))
            }
            _ => panic!("{step}"),
        };
        format!("BGP4MP|{time}|{action}|{peer}|{asn}|{rest}\n")
    };
    steps.split(';').map(line).collect()
}

/// Steps in which a neighbour moves `prefix` between two paths of one length, every ten seconds.
pub fn churn(neighbour: u32, prefix: &str, updates: u32) -> String {
    let step = |n: u32| {
        format!(
            "{n}0 {neighbour} A {prefix} 6450{neighbour} {} 9",
            1 + n % 2
        )
    };
    (0..updates).map(step).collect::<Vec<_>>().join(";")
}

/// The text of several lists of steps, in the order of time.
pub fn merged(lists: &[&str]) -> String {
    let all: String = lists.iter().map(|steps| text(steps)).collect();
    let mut lines: Vec<&str> = all.split_inclusive('\n').collect();
    lines.sort_by_key(|line| line.split('|').nth(1));
    lines.concat()
}

/// Neighbour 1 flaps 10.0.0.0/8 twice. `epfl` suppresses it at second 30, with a penalty of
/// 1000 + 1000 * 2^(-20/900) = 1984.7, for 900 * log2(1984.7 / 750) = 1263.6 s.
pub const TWO_FLAPS: &str = "0 1 A 10.0.0.0/8 64501 9; 10 1 W 10.0.0.0/8; \
    20 1 A 10.0.0.0/8 64501 9; 30 1 W 10.0.0.0/8; 40 1 A 10.0.0.0/8 64501 9";
/// From its return to its release.
pub const HIDDEN: f64 = 1253.6;

/// A route is released within a second of its time.
#[track_caller]
pub fn assert_seconds(found: &Value, expected: f64) {
    let late = found.as_f64().unwrap() - expected;
    assert!((-0.1..=1.0).contains(&late), "{found} is not {expected}");
}

/// A BGP4MP record with 4-byte AS numbers, altered so that the router is in the neighbour's AS.
pub fn over_ibgp(mut record: Vec<u8>) -> Vec<u8> {
    record.copy_within(12..16, 16);
    record
}
