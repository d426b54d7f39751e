//! Selective route flap damping (Mao et al., SIGCOMM 2002, section 7).
//!
//! While a router explores paths its preference moves one way. So only a turn
//! is a flap, or the return of an equally good route after a withdrawal.

use std::cmp::Ordering;

use super::{Change, rfc2439};
use crate::Parameters;
use crate::decay::decay;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Comparison {
    /// The paper's comparison bits: how the last announcement ranked against the one before.
    trend: Option<Ordering>,
    /// The path length of the route that is now withdrawn.
    withdrawn_length: Option<u32>,
}

impl Comparison {
    /// `elapsed` is the time in milliseconds since the previous change.
    pub fn penalty(&mut self, change: Change<'_>, elapsed: u64, p: &Parameters) -> f64 {
        let (rank, temporary) = match change {
            Change::Withdrawal { old } => {
                // Judged with the next announcement.
                self.withdrawn_length = Some(old.length() as u32);
                return 0.0;
            }
            Change::Return { new } => {
                let Some(old_length) = self.withdrawn_length.take() else {
                    return 0.0;
                };
                // After a withdrawal the sender's one bit always says "better", which
                // tells nothing about the last announcement; path lengths do.
                let temporary = decay(p.withdraw_penalty.into(), elapsed, p.half_time_unreachable);
                (old_length.cmp(&(new.length() as u32)), Some(temporary))
            }
            Change::Replacement {
                old,
                new,
                preference,
            } => (preference.rank(old, new), None),
        };
        let is_flap = match rank {
            Ordering::Equal => temporary.is_some(),
            _ => self.trend == Some(rank.reverse()),
        };
        self.trend = Some(rank);
        if is_flap {
            rfc2439(change, p) + temporary.unwrap_or(0.0)
        } else {
            0.0
        }
    }
}
