//! The entries of active routes, kept once for all neighbours that agree.
//!
//! A cohort is an entry and the seats whose entry it is. Each neighbour decides on a change for
//! itself, and then moves to the cohort that has its new entry, or starts one. A route mostly has
//! one cohort, and two while a change goes round. Neighbours whose filters differ have more.
//!
//! Each pacer must tell its own host when a delayed update is due. The first that polls puts the
//! route in a queue, for every seat of the cohort to read.

use std::collections::VecDeque;

use super::Seats;
use crate::export::entry::{Entry, PackedEntry};
use crate::store::{Cursor, OrderedScan, Pack, Slot, Stamp, Store};
use crate::{RouteId, Time};

#[derive(Clone, Copy, Debug)]
struct Cohort {
    seats: Seats,
    entry: PackedEntry,
    /// Its update is due and is in the queue, so it has no timer and takes no new members.
    is_queued: bool,
}

#[derive(Debug)]
pub(super) struct Cohorts {
    /// For each route, the deadline that it is filed under. No cohort's own is earlier.
    /// A route whose cohorts have no timer is filed under `Time::MAX`.
    store: Store<Stamp, Vec<Cohort>>,
    listing: OrderedScan,
    /// The capacity of all the vectors in the store.
    capacity: usize,
    /// How many entries each seat has.
    counts: [u32; Seats::BITS as usize],
    /// Routes that are due, each with the seats that have yet to read it.
    queue: VecDeque<(RouteId, Seats)>,
    /// How many routes have left the queue. Readers count their position from its very first.
    dequeued: u64,
}

fn number_of(seat: Seats) -> usize {
    seat.trailing_zeros() as usize
}

impl Cohorts {
    pub fn new(seed: u64) -> Self {
        Self {
            store: Store::new(seed.into(), 1),
            listing: OrderedScan::default(),
            capacity: 0,
            counts: [0; Seats::BITS as usize],
            queue: VecDeque::new(),
            dequeued: 0,
        }
    }

    pub fn count(&self, seat: Seats) -> usize {
        self.counts[number_of(seat)] as usize
    }

    pub fn memory(&self) -> usize {
        self.store.memory()
            + self.listing.memory()
            + self.capacity * size_of::<Cohort>()
            + self.queue.capacity() * size_of::<(RouteId, Seats)>()
    }

    #[inline]
    pub fn find(&self, id: &RouteId) -> Option<Slot> {
        self.store.find_for_repeats(id).ok().map(|(slot, _)| slot)
    }

    #[inline]
    pub fn entry(&self, slot: Slot, seat: Seats) -> Option<&PackedEntry> {
        let cohorts = self.store.side_ref(slot)?;
        Some(&cohorts.iter().find(|it| it.seats & seat != 0)?.entry)
    }

    /// Makes room for the cohorts of a route that has none. [`put`](Self::put) must follow.
    #[inline(never)]
    pub fn insert(&mut self, id: &RouteId) -> Slot {
        let vacancy = self.store.find(id).expect_err("the route has no cohorts");
        self.listing.inserted(*id);
        self.store.insert(id, vacancy, &Time::MAX.into(), Time::MAX)
    }

    /// Gives the seat this entry. Returns whether that starts a cohort, which then needs a timer.
    #[inline]
    pub fn put(&mut self, slot: Slot, seat: Seats, entry: PackedEntry) -> bool {
        let cohorts = self.store.side_or_default(slot);
        if !leave(cohorts, seat) {
            self.counts[number_of(seat)] += 1;
        }
        let same = (cohorts.iter_mut()).find(|it| it.entry == entry && !it.is_queued);
        if let Some(cohort) = same {
            cohort.seats |= seat;
            return false;
        }
        self.capacity -= cohorts.capacity();
        cohorts.reserve_exact(1);
        self.capacity += cohorts.capacity();
        cohorts.push(Cohort {
            seats: seat,
            entry,
            is_queued: false,
        });
        true
    }

    /// Has the route looked at by `due`.
    pub fn file_by(&mut self, slot: Slot, due: Time, now: Time) {
        if due < self.filed_under(slot) {
            self.file(slot, due, now);
        }
    }

    #[inline]
    pub fn filed_under(&self, slot: Slot) -> Time {
        self.store.value(slot).into()
    }

    fn file(&mut self, slot: Slot, due: Time, now: Time) {
        let due = match due {
            Time::MAX => due,
            _ => self.store.shared_deadline(due, now),
        };
        self.store.update(slot, &due.into(), Some(due));
    }

    /// Drops the seat's entry, if it has one. Returns the route if that has no cohort left.
    pub fn remove(&mut self, slot: Slot, seat: Seats) -> Option<RouteId> {
        if leave(self.store.side_or_default(slot), seat) {
            self.counts[number_of(seat)] -= 1;
        }
        self.remove_if_empty(slot)
    }

    fn remove_if_empty(&mut self, slot: Slot) -> Option<RouteId> {
        let cohorts = self.store.side_or_default(slot);
        if !cohorts.is_empty() {
            return None;
        }
        self.capacity -= cohorts.capacity();
        let (id, _) = self.store.get(slot);
        self.store.remove(slot);
        if self.store.len() == 0 {
            debug_assert_eq!(self.capacity, 0);
            self.listing = OrderedScan::default();
        }
        Some(id)
    }

    /// The earliest deadline, and a route that has it.
    pub fn earliest(&self) -> Option<(Time, Slot)> {
        self.store.earliest().filter(|&(due, _)| due < Time::MAX)
    }

    /// Queues the route's delayed updates that are due, and drops its entries that have expired.
    /// Returns the route if it has no cohort left.
    pub fn run_timers(
        &mut self,
        slot: Slot,
        deadline_of: impl Fn(&Entry) -> Time,
        now: Time,
    ) -> Option<RouteId> {
        let (mut due, mut expired, mut next) = (0, 0, Time::MAX);
        self.store.side_or_default(slot).retain_mut(|cohort| {
            let entry = Entry::unpack(cohort.entry);
            match deadline_of(&entry) {
                _ if cohort.is_queued => {}
                deadline if deadline > now => next = next.min(deadline),
                _ if entry.is_delayed() => {
                    due |= cohort.seats;
                    cohort.is_queued = true;
                }
                _ => expired |= cohort.seats,
            }
            cohort.seats & expired == 0
        });
        while expired != 0 {
            self.counts[number_of(expired)] -= 1;
            expired &= expired - 1;
        }
        if due != 0 {
            self.queue.push_back((self.store.get(slot).0, due));
        }
        self.file(slot, next, now);
        self.remove_if_empty(slot)
    }

    /// Whether the queue has routes beyond a reader's position.
    pub fn has_unread(&self, position: u64) -> bool {
        position.max(self.dequeued) < self.dequeued + self.queue.len() as u64
    }

    /// Reads one route, which must be [there](Self::has_unread). Returns it if it is due for the seat.
    pub fn read_queue(&mut self, seat: Seats, position: &mut u64) -> Option<RouteId> {
        let index = position.saturating_sub(self.dequeued);
        *position = self.dequeued + index + 1;
        let (id, readers) = &mut self.queue[index as usize];
        let due = (*readers & seat != 0).then_some(*id);
        *readers &= !seat;
        while self.queue.front().is_some_and(|&(_, readers)| readers == 0) {
            self.queue.pop_front();
            self.dequeued += 1;
        }
        if self.queue.is_empty() {
            self.queue = VecDeque::new();
        }
        due
    }

    /// The first route, in order, that follows `after`.
    pub fn route_after(&mut self, after: Option<RouteId>) -> Option<RouteId> {
        self.listing.after(&self.store, after)
    }

    /// The next route, in no order.
    pub fn next(&self, cursor: &mut Cursor) -> Option<(RouteId, Slot)> {
        let slot = cursor.next(&self.store)?;
        Some((self.store.get(slot).0, slot))
    }
}

/// Takes the seat out of its cohort. Returns false if it was in none.
#[inline]
fn leave(cohorts: &mut Vec<Cohort>, seat: Seats) -> bool {
    let Some(index) = cohorts.iter().position(|it| it.seats & seat != 0) else {
        return false;
    };
    cohorts[index].seats &= !seat;
    if cohorts[index].seats == 0 {
        cohorts.swap_remove(index);
    }
    true
}
