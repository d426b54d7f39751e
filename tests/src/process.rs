//! A child process that must stay healthy for as long as the test holds it.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crate::wait_for;

/// BIRD's signs of a fault in its log.
const FAULTS: [&str; 2] = ["<BUG>", "Assertion"];
/// Where AddressSanitizer finds fault with BIRD 3.3.2, patched or not.
const STOCK_FAULTS: [&str; 3] = ["socket_changed", "bgp_listen_free", "protos_do_commit"];
const LINES_SHOWN: usize = 120;

/// Dropping it ends the process, and fails the test if it had died, does not exit cleanly on
/// SIGTERM, or logged a fault. The end of its log is printed when the test fails.
pub struct Process {
    child: Child,
    log: PathBuf,
    is_killed: AtomicBool,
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
        Self {
            child,
            log,
            is_killed: AtomicBool::new(false),
        }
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

    /// Ends the process at once, and so waives the checks of its exit.
    pub fn kill(&self) {
        self.signal("KILL");
        self.is_killed.store(true, Ordering::Relaxed);
    }

    fn stop(&mut self) {
        if *self.is_killed.get_mut() {
            self.child.wait().expect("the child's status");
            return;
        }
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
        let fault = first_fault(&log);
        assert_eq!(fault, None, "the daemon logged a fault");
    }
}

fn first_fault(log: &str) -> Option<&str> {
    // A report begins with the stack of the access, which an empty line ends.
    let reports = log.split("ERROR: AddressSanitizer").skip(1);
    let mut stacks = reports.filter_map(|report| report.split("\n\n").next());
    let is_fault = |line: &&str| FAULTS.iter().any(|sign| line.contains(sign));
    let is_stock = |stack: &str| {
        !stack.contains("damping") && STOCK_FAULTS.iter().any(|place| stack.contains(place))
    };
    stacks
        .find(|stack| !is_stock(stack))
        .or_else(|| log.lines().find(is_fault))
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

#[cfg(test)]
mod tests {
    use super::first_fault;

    #[test]
    fn only_the_known_faults_of_stock_bird_are_excused() {
        let report = |access, freed| {
            format!("==1==ERROR: AddressSanitizer: x\n #0 in {access} f.c\n\n #0 in {freed} f.c\n")
        };
        let stock = report("bgp_listen_free", "xfree");
        assert_eq!(first_fault(&stock), None);
        let ours = stock + &report("damp_work", "bgp_listen_free");
        assert!(first_fault(&ours).unwrap().contains("damp_work"));
        let called = report("damping_memory f.c\n #1 in protos_do_commit", "xfree");
        assert!(first_fault(&called).is_some());
    }
}
