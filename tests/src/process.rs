//! A child process that must stay healthy for as long as the test holds it.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;

use crate::wait_for;

/// Signs of a fault in a log: sanitizers, and BIRD's bug reports and assertions.
const FAULTS: [&str; 4] = ["Sanitizer", "runtime error:", "<BUG>", "Assertion"];
const LINES_SHOWN: usize = 120;

/// Dropping it ends the process, and fails the test if it had died, does not exit cleanly on
/// SIGTERM, or logged a fault. The end of its log is printed when the test fails.
pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    /// Starts `command` with both its outputs going to the file `log`.
    pub fn spawn(command: &mut Command, log: PathBuf) -> Self {
        let file = File::options().create(true).append(true).open(&log);
        let file = file.expect("the log can be created");
        let child = command
            .stdin(Stdio::null())
            .stdout(file.try_clone().expect("a second handle on the log"))
            .stderr(file)
            .spawn()
            .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        Self { child, log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    #[track_caller]
    pub fn assert_running(&mut self) {
        if let Some(status) = self.child.try_wait().expect("the child's status") {
            panic!("the daemon has ended: {status}");
        }
    }

    /// `name` is as for `kill -s`.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.id());
        let status = Command::new("sh").args(["-c", &kill]).status();
        assert!(status.is_ok_and(|status| status.success()), "{kill} failed");
    }

    fn stop(&mut self) {
        self.assert_running();
        self.signal("TERM");
        let status = wait_for("the daemon to exit", || {
            self.child.try_wait().ok().flatten().ok_or("still running")
        });
        assert!(
            status.success(),
            "the daemon did not exit cleanly: {status}"
        );
        let log = self.log();
        let fault = log
            .lines()
            .find(|line| FAULTS.iter().any(|sign| line.contains(sign)));
        assert_eq!(fault, None, "the daemon logged a fault");
    }
}

/// Cleans up after a failure, whether of the test or of the checks in `stop`.
struct Aftermath<'a>(&'a mut Process);

impl Drop for Aftermath<'_> {
    fn drop(&mut self) {
        if !thread::panicking() {
            return;
        }
        let ended = self.0.child.try_wait().ok().flatten();
        let _ = self.0.child.kill();
        let _ = self.0.child.wait();
        let log = self.0.log();
        let lines: Vec<_> = log.lines().collect();
        let tail = lines[lines.len().saturating_sub(LINES_SHOWN)..].join("\n");
        let state = ended.map_or("running".to_owned(), |status| status.to_string());
        eprintln!("---- {} ({state}) ----\n{tail}", self.0.log.display());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let aftermath = Aftermath(self);
        if !thread::panicking() {
            aftermath.0.stop();
        }
    }
}
