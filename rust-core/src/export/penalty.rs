//! How active a route is: a sum that halves at a fixed rate.

use crate::Time;
use crate::decay::decay;

/// What one change adds (Wang et al., table 3).
pub(crate) const PER_CHANGE: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Penalty {
    value: f64,
    updated: Time,
}

impl Penalty {
    pub fn at(self, now: Time, half_time: u32) -> f64 {
        decay(self.value, now.millis_since(self.updated), half_time)
    }

    /// Counts one change, and stops at `ceiling`.
    pub fn charge(&mut self, now: Time, half_time: u32, ceiling: f64) {
        self.value = (self.at(now, half_time) + PER_CHANGE).min(ceiling);
        self.updated = now;
    }

    /// When the last change was counted.
    pub fn updated(self) -> Time {
        self.updated
    }

    /// When the value is down to `level`; the last change if it never exceeded it.
    pub fn falls_to(self, level: f64, half_time: u32) -> Time {
        let half_times = (self.value / level).log2().max(0.0);
        let millis = (half_times * f64::from(half_time) * 1000.0).ceil();
        self.updated.plus_millis(millis as u64)
    }
}
