//! How long a state has lasted, in the time of the trace.

use damping_core::Time;

#[derive(Clone, Copy, Debug, Default)]
pub struct Stopwatch {
    started: Option<Time>,
}

impl Stopwatch {
    pub fn is_running(self) -> bool {
        self.started.is_some()
    }

    /// Starts or stops it. If this stops it, returns the milliseconds for which it ran.
    pub fn switch(&mut self, on: bool, now: Time) -> Option<u64> {
        if on {
            self.started.get_or_insert(now);
            return None;
        }
        self.started.take().map(|started| now.millis_since(started))
    }
}
