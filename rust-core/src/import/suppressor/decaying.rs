//! The exponentially decaying penalty of RFC 2439.
//!
//! Decay is computed in one step from the last change, not by ticks, so it does not drift.

use super::{Merit, Standing, Suppressor};
use crate::decay::decay;
use crate::{Parameters, Time};

pub(super) struct Decaying<'a>(pub &'a Parameters);

impl Decaying<'_> {
    fn half_time(&self, merit: &Merit) -> u32 {
        if merit.withdrawn {
            self.0.half_time_unreachable
        } else {
            self.0.half_time
        }
    }

    fn decay_to(&self, merit: &mut Merit, time: Time) {
        let elapsed = time.millis_since(merit.updated);
        merit.penalty = decay(merit.penalty, elapsed, self.half_time(merit));
        merit.updated = merit.updated.max(time);
    }

    /// The first millisecond at which the penalty is below `level`.
    fn time_below(&self, merit: &Merit, level: f64) -> Time {
        if merit.penalty < level {
            return merit.updated;
        }
        let millis = (merit.penalty / level).log2() * 1000.0 * f64::from(self.half_time(merit));
        merit.updated.plus_millis(millis as u64 + 1)
    }

    fn forget_level(&self) -> f64 {
        f64::from(self.0.reuse_threshold) / 2.0
    }
}

impl Suppressor for Decaying<'_> {
    const OPTIONS: &'static [&'static str] = &[
        "cut_threshold",
        "reuse_threshold",
        "half_time",
        "half_time_unreachable",
        "max_penalty",
        "session_penalty",
    ];
    const COUNTS_FLAPS: bool = false;

    #[inline]
    fn advance(&self, standing: &mut Standing, now: Time) {
        let merit = &mut standing.merit;
        let reuse = f64::from(self.0.reuse_threshold);
        let limit = merit.hold_limit(self.0);
        if merit.suppressed && limit <= now {
            self.decay_to(merit, limit);
            merit.penalty = merit.penalty.min(reuse);
            merit.suppressed = false;
        }
        self.decay_to(merit, now);
        // RFC 2439, section 4.8.7.
        merit.suppressed &= merit.penalty >= reuse;
    }

    #[inline]
    fn penalise(&self, standing: &mut Standing, penalty: f64) {
        let merit = &mut standing.merit;
        merit.count_flap(merit.updated);
        merit.penalty = (merit.penalty + penalty).min(self.ceiling());
        merit.suppressed |= merit.penalty >= self.cut_threshold();
    }

    fn is_negligible(&self, standing: &Standing) -> bool {
        standing.merit.penalty < self.forget_level()
    }

    fn reuse_time(&self, standing: &Standing) -> Time {
        self.time_below(&standing.merit, self.0.reuse_threshold.into())
    }

    fn deadline(&self, standing: &Standing) -> Time {
        let Standing { merit, notes } = standing;
        if merit.suppressed {
            self.reuse_time(standing).min(merit.hold_limit(self.0))
        } else {
            self.time_below(merit, self.forget_level())
                .max(notes.expiry(self.0))
        }
    }

    fn cut_threshold(&self) -> f64 {
        self.0.cut_threshold.into()
    }

    fn only_postpones(&self) -> bool {
        self.0.half_time == self.0.half_time_unreachable
    }

    fn ceiling(&self) -> f64 {
        self.0.max_penalty.into()
    }

    fn period(&self) -> u32 {
        self.0.half_time.max(self.0.half_time_unreachable)
    }

    fn peak(&self, standing: &Standing) -> f64 {
        let merit = &standing.merit;
        let elapsed = merit.updated.millis_since(merit.penalised);
        merit.penalty / decay(1.0, elapsed, self.half_time(merit))
    }
}
