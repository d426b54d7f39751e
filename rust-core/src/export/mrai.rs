//! The minimum route advertisement interval (RFC 4271, section 9.2.1.1), per route.

use super::entry::Entry;
use crate::Time;
use crate::options::export::Config;

/// A change waits for the timer that the last advertisement started.
pub(super) fn due(entry: &Entry) -> Time {
    entry.deadline
}

/// When the timer started by an advertisement at `now` runs out.
pub(super) fn restart(config: &Config, now: Time, random: u64) -> Time {
    let interval = config.interval_millis();
    // Section 10: a new factor between 0.75 and 1 each time the timer is set.
    let jitter = if config.jitter {
        random % (interval / 4 + 1)
    } else {
        0
    };
    now.plus_millis(interval - jitter)
}
