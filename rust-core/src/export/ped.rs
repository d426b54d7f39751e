//! Path exploration damping (Huston, Rossi and Armitage, 2010).
//!
//! After a failure a router tries ever longer paths before it settles. Waiting
//! for a pause in such a run spares the neighbour all but its last step.

use super::entry::Summary;
use crate::Time;
use crate::options::export::Config;

/// When `new` may replace `sent`, which has been out of date since `stale_since`.
pub(super) fn due(
    config: &Config,
    sent: Summary,
    new: Summary,
    stale_since: Time,
    now: Time,
) -> Time {
    if new.length < sent.length || new.path == sent.path {
        return now;
    }
    let cap = stale_since.plus_millis(u64::from(config.max_delay) * 1000);
    now.plus_millis(config.interval_millis()).min(cap)
}
