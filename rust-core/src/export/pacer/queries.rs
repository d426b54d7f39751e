//! What a pacer can be asked, with no change to it.

use std::sync::PoisonError;

use super::Pacer;
use crate::export::activity::Seat;
use crate::export::entry::View;
use crate::export::method::pea::History;
use crate::export::report::{Counters, State, Status};
use crate::{RouteId, Time};

impl Pacer {
    /// The totals since the pacer was made.
    pub fn counters(&self) -> Counters {
        self.decider.counters
    }

    /// Whether the pacer has an entry for this route, and so will ignore what it is said to replace.
    #[inline]
    pub fn tracks(&self, id: RouteId) -> bool {
        match &self.seat {
            Some(seat) => seat.entry(&id).is_some(),
            None => self.own.store.contains(&id),
        }
    }

    /// The route that a change replaces can delay it only if it went out less than this long ago.
    /// So a host that has to reconstruct that route can skip the work if it is older.
    #[inline]
    pub fn lookback_millis(&self) -> u64 {
        match self.shares() {
            true => u64::MAX,
            false => self.decider.config.lookback_millis(),
        }
    }

    /// How many routes are remembered, by this pacer or in the records that it shares.
    pub fn tracked(&self) -> usize {
        self.own.store.len() + self.seat.as_ref().map_or(0, Seat::tracked)
    }

    /// How many routes the caller stores: delayed or aggregated.
    pub fn delayed(&self) -> usize {
        self.decider.delayed
    }

    /// An estimate of the heap in use, in bytes, with an equal part of the shared records.
    /// It is zero when nothing is remembered.
    pub fn memory(&self) -> usize {
        let listing = self
            .own
            .listing
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let shared = self.seat.as_ref().map_or(0, Seat::memory);
        self.own.store.memory() + self.decider.paths.bytes() + listing.memory() + shared
    }

    /// `None` if the route is not remembered.
    pub fn status(&self, id: RouteId, now: Time) -> Option<Status> {
        let (entry, history) = match self.own.store.find(&id) {
            Ok((slot, entry)) => (
                entry,
                self.own.store.side_ref(slot).and_then(Option::as_deref),
            ),
            Err(_) => {
                let seat = self.seat.as_ref()?;
                (seat.entry(&id).or_else(|| seat.penalty(&id))?, None)
            }
        };
        let state = match entry.view {
            View::Absent => State::Withdrawn,
            View::Newest => State::Current,
            View::Delayed | View::DelayedByGuess => State::Held {
                since: entry.delayed_since,
            },
            View::Aggregate => State::Aggregated {
                paths: history.map_or(0, History::members),
            },
        };
        let pacing = self.decider.config.method.pacing();
        Some(Status {
            route: id,
            state,
            penalty: entry.penalty_at(now, self.decider.config.half_time).round() as u32,
            deadline: match entry.is_stored_by_host() {
                _ if self.decider.flushing => now,
                true => pacing.due(&self.decider.config, &entry),
                false => pacing.expiry(&self.decider.config, &entry),
            },
        })
    }

    /// The remembered routes in order. A listing resumes `after` the last one it showed.
    pub fn list(&self, mut after: Option<RouteId>, now: Time) -> impl Iterator<Item = Status> {
        std::iter::from_fn(move || {
            let mut listing = self
                .own
                .listing
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            // Another thread may drop a shared record between the two steps.
            loop {
                let own = listing.after(&self.own.store, after);
                let shared = self.seat.as_ref().and_then(|seat| seat.route_after(after));
                after = Some(own.into_iter().chain(shared).min()?);
                if let Some(status) = self.status(after?, now) {
                    return Some(status);
                }
            }
        })
    }
}
