//! `scripts/demo` tells its story on both BIRDs, and leaves nothing behind.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use flapdamp_tests::{BIRD2, Build, both_birds};
use tempfile::TempDir;

use crate::tree::{checkout, succeeds};

both_birds!(a_route_is_suppressed_and_comes_back);

fn demo(build: Build, scratch: &TempDir) -> Command {
    // A script's background job inherits an ignored SIGINT, which no shell can trap.
    let mut demo = Command::new("env");
    demo.arg("--default-signal=INT");
    demo.arg(checkout().join("scripts/demo"));
    demo.arg(build.program("bird").parent().unwrap());
    demo.env("TMPDIR", scratch.path())
        .env("ASAN_OPTIONS", "detect_leaks=0:halt_on_error=0");
    demo
}

fn a_route_is_suppressed_and_comes_back(build: Build) {
    let scratch = TempDir::new().unwrap();
    let story = succeeds(&mut demo(build, &scratch)).out;
    let customer_has_route = |answer: &str| answer.contains("AS64501i");
    let answers: Vec<_> = story
        .split("customer> ")
        .skip(1)
        .map(customer_has_route)
        .collect();
    assert_eq!(answers, [true, false, true], "{story}");
    assert_eq!(fs::read_dir(&scratch).unwrap().count(), 0);
}

#[test]
fn ctrl_c_ends_the_daemons_and_removes_their_files() {
    let scratch = TempDir::new().unwrap();
    let mut demo = demo(BIRD2, &scratch);
    let mut running = demo
        .process_group(0)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(running.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("Flap 1")));

    // A terminal sends it to the whole group, which here is the demo's own.
    let group = running.id();
    let signal = |name: &str| {
        let kill = format!("kill -s {name} -- -{group} 2>/dev/null");
        Command::new("bash")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    };
    assert!(signal("INT"));
    assert_eq!(running.wait().unwrap().code(), Some(130));
    assert!(!signal("KILL"), "a daemon outlived the demo");
    assert_eq!(fs::read_dir(&scratch).unwrap().count(), 0);
}
