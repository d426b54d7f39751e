//! Suppressors answer one question: given its flaps, is a route suppressed, and until when?

mod decaying;
mod window;

use crate::import::detector::Notes;
use crate::{Parameters, Time};
use decaying::Decaying;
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

/// A way of adding up flaps. A new one is a file here and a name in `suppressors!` below.
trait Suppressor {
    /// The options that it reads, of those that not every algorithm does.
    const OPTIONS: &[&str];
    /// Whether it counts flaps in `Notes::window_flaps`, whatever their penalties.
    const COUNTS_FLAPS: bool;

    /// Brings the penalty and the state up to `now`.
    fn advance(&self, standing: &mut Standing, now: Time);
    /// Adds a flap, at the time to which the standing has been advanced.
    fn penalise(&self, standing: &mut Standing, penalty: f64);
    /// Whether the penalty is too small to keep.
    fn is_negligible(&self, standing: &Standing) -> bool;
    /// When a quiet route's penalty allows its release.
    fn reuse_time(&self, standing: &Standing) -> Time;
    /// The next moment at which time alone can change anything.
    fn deadline(&self, standing: &Standing) -> Time;
    /// Whether a penalty can only move that moment later.
    fn only_postpones(&self) -> bool;
    /// The penalty that suppresses.
    fn cut_threshold(&self) -> f64;
    /// The highest penalty.
    fn ceiling(&self) -> f64;
    /// The penalty right after the last flap.
    fn peak(&self, standing: &Standing) -> f64;
    /// The seconds in which a flap loses much of its weight.
    fn period(&self) -> u32;
}

/// `$d` is a dollar sign, which a macro cannot otherwise write into another.
macro_rules! suppressors {
    ($d:tt $($name:ident),*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) enum SuppressorKind {
            $($name),*
        }

        impl SuppressorKind {
            pub fn options(self) -> &'static [&'static str] {
                match self {
                    $(Self::$name => $name::OPTIONS),*
                }
            }

            #[inline(always)]
            pub fn counts_flaps(self) -> bool {
                match self {
                    $(Self::$name => $name::COUNTS_FLAPS),*
                }
            }
        }

        /// Calls the function of that name in the suppressor that the parameters choose.
        macro_rules! dispatch {
            ($d p:ident, $d function:ident $d arguments:tt) => {
                match $d p.algorithm.suppressor() {
                    $(SuppressorKind::$name => $name($d p).$d function $d arguments),*
                }
            };
        }
    };
}

suppressors!($ Decaying, Windowed);

/// How long evidence of a flap is kept with no penalty: longer than a first penalty would last.
pub(crate) fn evidence_millis(p: &Parameters) -> u64 {
    2000 * u64::from(dispatch!(p, period()))
}

/// Whether an event can only move a record's deadline later, if it leaves its state as it is.
#[inline(always)]
pub(crate) fn only_postpones(p: &Parameters) -> bool {
    !p.algorithm.remembers() && dispatch!(p, only_postpones())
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
        self.merit.penalty = self.merit.penalty.min(dispatch!(new, ceiling()));
        if new.algorithm != old.algorithm {
            self.notes = Notes::default();
        }
    }
}
