//! Suppressors answer one question: given its flaps, is a route suppressed, and until when?

mod decaying;
mod window;

use crate::import::detector::Notes;
use crate::{Algorithm, Parameters, Time};
pub(crate) use decaying::Decaying;
use window::Windowed;

/// The figure of merit of a route or session, in RFC 2439's term, with its state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Merit {
    /// The penalty at `updated`.
    pub penalty: f64,
    pub updated: Time,
    /// When the last penalty was added; `tmax_hold` counts from here.
    pub penalised: Time,
    pub flaps: u16,
    pub rule: u8,
    /// Which of the engine's configurations this was last judged by.
    pub epoch: u8,
    pub suppressed: bool,
    pub withdrawn: bool,
    /// Whether the last verdict was to hold the route, or would have been but for a dry run.
    pub held: bool,
}

impl Merit {
    fn hold_limit(&self, p: &Parameters) -> Time {
        self.penalised.plus_millis(1000 * u64::from(p.tmax_hold))
    }

    fn count_flap(&mut self, now: Time) {
        self.penalised = now;
        self.flaps = self.flaps.saturating_add(1);
    }
}

/// A route's merit together with its detector's notes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Standing {
    pub merit: Merit,
    pub notes: Notes,
}

/// Calls the function of that name in the suppressor that `$p` chooses.
macro_rules! dispatch {
    ($p:ident, $function:ident($($argument:expr),*)) => {
        match $p.algorithm {
            Algorithm::RfdPlusWindow => Windowed($p).$function($($argument),*),
            _ => Decaying($p).$function($($argument),*),
        }
    };
}

impl Standing {
    /// Brings the penalty and the state up to `now`.
    #[inline]
    pub fn advance(&mut self, now: Time, p: &Parameters) {
        dispatch!(p, advance(self, now));
    }

    /// Adds the penalty for a flap. The standing must have been advanced to its time.
    #[inline]
    pub fn penalise(&mut self, penalty: f64, p: &Parameters) {
        dispatch!(p, penalise(self, penalty));
    }

    /// Whether, as of its last advance, there is nothing left worth remembering.
    #[inline]
    pub fn is_spent(&self, p: &Parameters) -> bool {
        !self.merit.suppressed
            && dispatch!(p, is_negligible(self))
            && self.notes.expiry(p) <= self.merit.updated
    }

    /// When a suppressed route will be released if it stays quiet.
    pub fn release_time(&self, p: &Parameters) -> Time {
        dispatch!(p, reuse_time(self)).min(self.merit.hold_limit(p))
    }

    /// The next moment at which time alone can change anything.
    pub fn deadline(&self, p: &Parameters) -> Time {
        dispatch!(p, deadline(self))
    }

    /// Judges a standing that was advanced under `old` by the values of `new`.
    ///
    /// Stricter values wait for the route's next flap: the operator's own action hides nothing.
    pub fn rejudge(&mut self, old: &Parameters, new: &Parameters) {
        let cut = |p: &Parameters| dispatch!(p, cut_threshold());
        if cut(new) > cut(old) && dispatch!(old, peak(self)) < cut(new) {
            self.merit.suppressed = false;
        }
        if new.algorithm != Algorithm::RfdPlusWindow {
            self.merit.penalty = self.merit.penalty.min(new.max_penalty.into());
        }
        if new.algorithm != old.algorithm {
            self.notes = Notes::default();
        }
    }
}
