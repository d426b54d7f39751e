//! Adaptive pacing: the more a route changes, the longer a change waits.
//!
//! A route is quiet while its penalty is at most the cut threshold, which by
//! default lets a failure and its repair pass untouched.
//!
//! The wait runs from the moment the neighbour's route goes out of date, not
//! from the last advertisement as in MRAI. So even the first change after a pause
//! can be undone unseen, and a route that keeps coming back sends nothing at all.

use super::entry::{Entry, Summary};
use super::penalty::{PER_CHANGE, Penalty};
use crate::Time;
use crate::options::export::Config;

/// The wait reaches `export_interval` at this multiple of the cut threshold.
const FULL_WAIT: f64 = 5.0;

/// Counts a change away from the entry's newest route.
pub(super) fn charge(config: &Config, entry: &mut Entry, now: Time) {
    // Any more would lengthen no wait, only the time to become quiet again.
    let ceiling = FULL_WAIT * f64::from(config.cut_threshold) + PER_CHANGE;
    entry.penalty.charge(now, config.half_time, ceiling);
}

/// When a change may replace a route that has been out of date since `stale_since`.
pub(super) fn due(
    config: &Config,
    entry: &Entry,
    sent: Summary,
    new: Summary,
    stale_since: Time,
    now: Time,
) -> Time {
    let activity = entry.penalty.at(now, config.half_time) / f64::from(config.cut_threshold);
    if activity <= 1.0 || new.length > sent.length {
        return now;
    }
    let share = (activity / FULL_WAIT).min(1.0);
    stale_since.plus_millis((config.interval_millis() as f64 * share) as u64)
}

/// When a route with nothing held is forgotten.
pub(super) fn expiry(config: &Config, penalty: Penalty) -> Time {
    let calm = penalty.falls_to(config.reuse_threshold.into(), config.half_time);
    calm.max(penalty.updated().plus_millis(config.interval_millis()))
}
