//! A pacer as its host uses it.

mod decide;
mod place;
mod queries;
mod sharing;
mod walk;

use super::activity::{Activity, Event, Seat};
use super::attributes::{self, ByteOrder};
use super::update::{Needs, Offer, Previous, Replaces, Verdict};
use crate::options::export::Config;
use crate::store::Cursor;
use crate::{RouteId, Time};
use decide::Decider;
use place::{OwnEntries, Place};
pub use walk::{Penalty, Walk};

/// Paces the updates to one neighbour.
#[derive(Debug)]
pub struct Pacer {
    decider: Decider,
    own: OwnEntries,
    /// What was given to [`share`](Self::share).
    sharing: Option<(Activity, u64)>,
    /// Taken at the first change, so that a neighbour that is down keeps no records alive.
    seat: Option<Seat>,
    /// The seat is for an earlier table or options. It is given up once its entries are flushed.
    is_leaving: bool,
    /// How far a flush has gone through the group's active routes.
    flushed: Cursor,
}

impl Pacer {
    /// `seed` keys the index, the fingerprints and the jitter. A daemon draws it at random.
    pub fn new(config: Config, seed: u64) -> Self {
        Self {
            decider: Decider::new(config, seed.into()),
            own: OwnEntries::new(seed.into()),
            sharing: None,
            seat: None,
            is_leaving: false,
            flushed: Cursor::default(),
        }
    }

    /// Names the neighbour's AS. The neighbour discards a path that holds it, so
    /// a change to or from such a path goes out at once, and no aggregate has it.
    #[must_use]
    pub fn towards(mut self, neighbour_as: u32) -> Self {
        self.decider.neighbour = Some(neighbour_as);
        self.decider.forget_summaries();
        self
    }

    /// The settings in force.
    pub fn config(&self) -> &Config {
        &self.decider.config
    }

    /// A keyed hash, for the fingerprints in an [`Offer`]. Neighbours must not learn its results.
    #[inline]
    pub fn fingerprint(&self, bytes: &[u8]) -> u64 {
        match bytes {
            [] => 0,
            _ => self.decider.fingerprints.of(bytes),
        }
    }

    /// Makes an offer of a route's path attributes as they would be sent: type codes and values,
    /// in any fixed order. A path has 4-byte AS numbers, and the next hop has the code 3 in every
    /// family. Values that are only compared may be in any fixed encoding.
    ///
    /// `urgent` has a bit for each `export_urgent` of the operator's that matches the route.
    #[inline]
    pub fn read<'a>(
        &self,
        attributes: impl IntoIterator<Item = (u8, &'a [u8])>,
        order: ByteOrder,
        urgent: u32,
    ) -> Offer<'a> {
        attributes::read(attributes, order, urgent, &self.decider.fingerprints)
    }

    /// A route is new or has changed, and the host has not described it yet. Most changes are
    /// of quiet routes and end here. For the others, call [`offer`](Self::offer) next.
    #[inline]
    pub fn begin(&mut self, id: RouteId, neighbour_has_route: bool, now: Time) -> Needs {
        if neighbour_has_route {
            self.take_seat();
        }
        match &mut self.seat {
            None if self.own.store.contains(&id) => return Needs::NewRoute,
            // A table's first arrival need not look at the shared records.
            Some(seat) if neighbour_has_route || seat.deadline().is_some() => {
                let mut place = seat.open(&id);
                let event = match neighbour_has_route {
                    true => Event::ReplacementIfQuiet,
                    false => Event::Arrival,
                };
                if place.entry().is_some() {
                    return Needs::NewRoute;
                } else if self.decider.ends_in_group(&mut place, &id, event, now) {
                    return Needs::Nothing;
                }
            }
            None | Some(_) => {}
        }
        if !neighbour_has_route {
            Needs::Nothing
        } else if self.lookback_millis() == 0 {
            Needs::NewRoute
        } else {
            Needs::BothRoutes
        }
    }

    /// A route is new or has changed.
    pub fn offer(&mut self, id: RouteId, offer: &Offer, replaces: Replaces, now: Time) -> Verdict {
        if !matches!(replaces, Replaces::Nothing) {
            self.take_seat();
        }
        let place = &mut Place::find(&mut self.own, &mut self.seat, &id);
        self.decider.offer(place, &id, offer, &replaces, now)
    }

    /// `previous` is gone. The verdict is `Send`, or `Nothing` if the neighbour has no route.
    pub fn withdraw(&mut self, id: RouteId, previous: Previous, now: Time) -> Verdict {
        self.take_seat();
        let place = &mut Place::find(&mut self.own, &mut self.seat, &id);
        self.decider.withdraw(place, &id, previous, now)
    }

    /// The operator has edited a policy, and this is what it makes of a route. If the edit has
    /// changed the route, it goes out at once. If not, a delayed update stays delayed. Neither
    /// adds a penalty.
    pub fn edit(&mut self, id: RouteId, offer: &Offer, now: Time) -> Verdict {
        let place = &mut Place::find(&mut self.own, &mut self.seat, &id);
        self.decider.edit(place, &id, offer, now)
    }

    /// The caller sends `offer`, or a withdrawal, regardless, and drops what it stored. This is
    /// for the initial feed and for route refresh. It adds no penalty and costs no memory.
    pub fn force_offer(&mut self, id: RouteId, offer: Option<&Offer>, now: Time) {
        let place = &mut Place::find(&mut self.own, &mut self.seat, &id);
        self.decider.force(place, &id, offer, now);
    }

    /// Drops all record of one route, a shared penalty too. Returns whether the caller
    /// stores a route for it, which it must then send as it is.
    pub fn forget(&mut self, id: RouteId) -> bool {
        if let Some(seat) = &mut self.seat {
            seat.forget_penalty(&id);
        }
        let place = &mut Place::find(&mut self.own, &mut self.seat, &id);
        self.decider.forget(place, &id)
    }

    /// When [`poll`](Self::poll) next has work. Any other call may change it.
    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        match &self.seat {
            _ if self.decider.flushing => Some(Time::ZERO),
            Some(seat) => seat.deadline(),
            None => self.own.store.earliest().map(|(deadline, _)| deadline),
        }
    }

    /// Handles at most `budget` timers, and names the stored routes that the caller
    /// must now send as they are and drop. More is to do while the next deadline
    /// is not after `now`.
    #[must_use]
    pub fn poll(&mut self, now: Time, budget: usize) -> Vec<RouteId> {
        let due = match &mut self.seat {
            None => self.poll_own(now, budget),
            Some(seat) => {
                let mut due = match self.decider.flushing {
                    true => seat.own_routes(&mut self.flushed, budget),
                    false => seat.poll(now, budget),
                };
                due.retain(|id| {
                    (self.decider).on_timer(&mut Place::Shared(seat.open(id)), id, now)
                });
                due
            }
        };
        if self.decider.flushing {
            self.end_flush_if_done();
        }
        due
    }

    /// Makes every stored route due and forgets all activity, in the slices of
    /// [`poll`](Self::poll). Until that is done, changes pass unpaced. Shared penalties
    /// are forgotten for all who share them.
    pub fn flush(&mut self) {
        if let Some(seat) = self.seat.as_mut().filter(|_| !self.is_leaving) {
            seat.forget_penalties();
        }
        self.start_flush();
    }

    /// Switches to `config`, with a [`flush`](Self::flush) if it differs.
    pub fn reconfigure(&mut self, config: Config) {
        if config != self.decider.config {
            self.decider.config = config;
            self.leave_group();
        }
    }

    /// The session is gone: forgets every route and sends nothing.
    pub fn reset(&mut self) {
        (self.seat, self.is_leaving) = (None, false);
        self.own.clear();
        self.decider.forget_entries();
    }

    fn start_flush(&mut self) {
        (self.decider.flushing, self.flushed) = (true, Cursor::default());
        self.end_flush_if_done();
    }

    fn end_flush_if_done(&mut self) {
        if self.own.store.len() + self.seat.as_ref().map_or(0, Seat::entries) == 0 {
            self.decider.flushing = false;
            if std::mem::take(&mut self.is_leaving) {
                self.seat = None;
            }
            self.seat.iter_mut().for_each(Seat::renew_deadline);
        }
    }

    fn poll_own(&mut self, now: Time, budget: usize) -> Vec<RouteId> {
        let mut due = Vec::new();
        for _ in 0..budget {
            let earliest = self.own.store.earliest();
            let Some((_, slot)) = earliest.filter(|&(at, _)| self.decider.flushing || at <= now)
            else {
                break;
            };
            let (id, _) = self.own.store.get(slot);
            let place = &mut Place::Own(&mut self.own, Ok(slot));
            due.extend(self.decider.on_timer(place, &id, now).then_some(id));
        }
        due
    }
}
