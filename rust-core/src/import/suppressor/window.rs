//! The window of RFD+ (Duan et al., section 4.3, and lines 8 to 14 of figure 6).
//!
//! Flaps are counted per window, and at each window's end the count joins a
//! moving average that decides. The average, in thousandths of a flap, stands
//! where the other algorithms have their penalty.

use super::{Standing, Suppressor};
use crate::{Parameters, Time};

/// One flap, in the unit of the thresholds.
const WINDOW_FLAP: f64 = 1000.0;

pub(super) struct Windowed<'a>(pub &'a Parameters);

impl Windowed<'_> {
    fn weight(&self) -> f64 {
        f64::from(self.0.window.weight) / 100.0
    }

    fn reuse_threshold(&self) -> f64 {
        self.0.window.reuse.into()
    }

    fn length_millis(&self) -> u64 {
        1000 * u64::from(self.0.window.time)
    }

    fn window_end(&self, time: Time) -> Time {
        let length = self.length_millis();
        time.plus_millis(length - time.as_millis() % length)
    }

    fn close_window(&self, standing: &mut Standing) {
        let Standing { merit, notes } = standing;
        let flaps = f64::from(std::mem::take(&mut notes.window_flaps));
        merit.penalty = self.weight() * merit.penalty + (1.0 - self.weight()) * flaps * WINDOW_FLAP;
        merit.updated = self.window_end(merit.updated);
        merit.suppressed |= flaps > 0.0 && merit.penalty >= self.cut_threshold();
        merit.suppressed &= merit.penalty >= self.reuse_threshold();
    }

    fn enforce_hold_limit(&self, standing: &mut Standing, time: Time) {
        let merit = &mut standing.merit;
        if merit.suppressed && merit.hold_limit(self.0) <= time {
            merit.penalty = merit.penalty.min(self.reuse_threshold());
            merit.suppressed = false;
        }
    }
}

impl Suppressor for Windowed<'_> {
    const OPTIONS: &'static [&'static str] = &[
        "damping_window_time",
        "damping_window_weight",
        "damping_window_cut",
        "damping_window_reuse",
    ];
    const COUNTS_FLAPS: bool = true;

    fn advance(&self, standing: &mut Standing, now: Time) {
        // Ends once the average is negligible, which the largest weight takes 2,000 windows to do.
        while standing.merit.updated < now {
            let end = self.window_end(standing.merit.updated);
            self.enforce_hold_limit(standing, now.min(end));
            if end > now || self.is_negligible(standing) && standing.merit.penalty < 1.0 {
                break;
            }
            self.close_window(standing);
        }
        self.enforce_hold_limit(standing, now);
        standing.merit.updated = standing.merit.updated.max(now);
    }

    fn penalise(&self, standing: &mut Standing, _: f64) {
        standing.merit.count_flap(standing.merit.updated);
        standing.notes.window_flaps = standing.notes.window_flaps.saturating_add(1);
    }

    fn is_negligible(&self, standing: &Standing) -> bool {
        standing.notes.window_flaps == 0 && standing.merit.penalty < self.reuse_threshold() / 2.0
    }

    fn reuse_time(&self, standing: &Standing) -> Time {
        let mut future = *standing;
        while future.merit.suppressed {
            self.close_window(&mut future);
        }
        future.merit.updated
    }

    fn deadline(&self, standing: &Standing) -> Time {
        let merit = &standing.merit;
        let end = self.window_end(merit.updated);
        if merit.suppressed {
            end.min(merit.hold_limit(self.0))
        } else {
            end
        }
    }

    fn cut_threshold(&self) -> f64 {
        self.0.window.cut.into()
    }

    fn only_postpones(&self) -> bool {
        false
    }

    fn ceiling(&self) -> f64 {
        f64::INFINITY
    }

    fn period(&self) -> u32 {
        self.0.window.time
    }

    /// The average does not tell its past, so the present stands in.
    fn peak(&self, standing: &Standing) -> f64 {
        standing.merit.penalty
    }
}
