//! Detectors answer one question: is this event a flap, and what does it cost?

mod preference;
mod rfd_plus;
mod srfd;

use crate::store::Stamp;
use crate::{Algorithm, AsPath, Parameters, Time};
pub use preference::Preference;

/// A change that the neighbour made to a route.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Change<'a> {
    Withdrawal {
        old: AsPath<'a>,
    },
    /// An announcement of a route that the neighbour had withdrawn.
    Return {
        new: AsPath<'a>,
    },
    Replacement {
        old: AsPath<'a>,
        new: AsPath<'a>,
        preference: Preference,
    },
}

/// What the algorithms other than RFC 2439's remember about a route.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Notes {
    evidence: Evidence,
    last_change: Stamp,
    /// Flaps in the current window of `rfd+window`.
    pub window_flaps: u16,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Evidence {
    #[default]
    None,
    Srfd(srfd::Comparison),
    RfdPlus(rfd_plus::RouteSet),
}

impl Notes {
    /// Evidence may exist with no penalty to keep it alive. It lasts for two
    /// half-lives or windows: longer than the penalty of a first withdrawal would.
    pub fn expiry(&self, p: &Parameters) -> Time {
        if self.evidence == Evidence::None {
            return Time::ZERO;
        }
        let period = match p.algorithm {
            Algorithm::RfdPlusWindow => p.window.time,
            _ => p.half_time.max(p.half_time_unreachable),
        };
        Time::from(self.last_change).plus_millis(2000 * u64::from(period))
    }
}

/// One flap, in the unit of the window's thresholds.
pub(crate) const WINDOW_FLAP: f64 = 1000.0;

/// The penalty for `change`; zero if it is no flap.
#[inline]
pub(crate) fn penalty(change: Change<'_>, now: Time, p: &Parameters, notes: &mut Notes) -> f64 {
    match p.algorithm {
        Algorithm::Rfc2439 => rfc2439(change, p),
        _ => from_evidence(change, now, p, notes),
    }
}

/// RFC 2439, sections 4.8.2 to 4.8.4: every change is a flap.
fn rfc2439(change: Change<'_>, p: &Parameters) -> f64 {
    f64::from(match change {
        Change::Withdrawal { .. } => p.withdraw_penalty,
        Change::Return { .. } => p.readvertise_penalty,
        Change::Replacement { .. } => p.attribute_penalty,
    })
}

fn from_evidence(change: Change<'_>, now: Time, p: &Parameters, notes: &mut Notes) -> f64 {
    let elapsed = now.millis_since(notes.last_change.into());
    notes.last_change = now.into();
    if p.algorithm == Algorithm::Srfd {
        let mut comparison = match notes.evidence {
            Evidence::Srfd(comparison) => comparison,
            _ => srfd::Comparison::default(),
        };
        let penalty = comparison.penalty(change, elapsed, p);
        notes.evidence = Evidence::Srfd(comparison);
        return penalty;
    }
    let mut routes = match notes.evidence {
        Evidence::RfdPlus(routes) => routes,
        _ => rfd_plus::RouteSet::default(),
    };
    let is_flap = routes.is_flap(change);
    notes.evidence = Evidence::RfdPlus(routes);
    match p.algorithm {
        _ if !is_flap => 0.0,
        Algorithm::RfdPlusWindow => WINDOW_FLAP,
        _ => p.withdraw_penalty.into(),
    }
}
