//! The penalties of a table's routes, kept once for a group of neighbours.
//!
//! Every neighbour reports the same change, in no fixed order and perhaps from its own thread. A
//! record notes who has reported since its penalty last rose. A second report from one of those
//! must be a new change. A report from any other neighbour is the same change again.

use super::Seats;
use crate::export::entry::{Entry, View};
use crate::options::export::Config;
use crate::store::{Compact, Cursor, OrderedScan, Slot, Stamp, Store, Vacancy};
use crate::{RouteId, Time};

/// What a neighbour has seen happen to a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::export) enum Event {
    Withdrawal,
    /// An announcement of a route that the neighbour lacks. With no record it is no change.
    Arrival,
    /// A new route in place of another. If the route is active, the pacer opens an entry.
    Replacement,
    /// As `Replacement`, but an active route's record stays as it is: the report will be repeated.
    ReplacementIfQuiet,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::export) enum Outcome {
    NoChange,
    /// The change is counted, and goes out at once.
    Counted,
    /// There is no room for a record.
    Overflow,
    /// The route's penalty with this change, and the time for which that holds.
    Active(f32, Time),
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed)]
pub(super) struct Record {
    /// The seats that have reported the latest change.
    reported: Seats,
    /// As it was at `time`.
    pub penalty: f32,
    pub time: Stamp,
    is_withdrawn: bool,
    /// Some neighbour has an entry for the route. If not, there is no need to look for one.
    pub has_cohorts: bool,
}

impl Compact for Record {}

impl Record {
    /// The record of a route whose first change `seat` is about to report.
    pub fn blank(seat: Seats, has_cohorts: bool) -> Self {
        Self {
            reported: seat,
            has_cohorts,
            ..Self::default()
        }
    }

    /// The form in which the methods work on a penalty.
    pub fn as_entry(self) -> Entry {
        Entry {
            view: match self.is_withdrawn {
                true => View::Absent,
                false => View::Newest,
            },
            penalty: self.penalty,
            time: self.time.into(),
            ..Entry::default()
        }
    }

    /// Adds the penalty for a change, unless another seat has reported that change already.
    #[inline]
    pub fn note(&mut self, config: &Config, seat: Seats, event: Event, now: Time) {
        if self.reported & seat != 0 {
            let mut entry = self.as_entry();
            // Each thread has its own clock, and this one may be behind the last reporter's.
            let now = now.max(entry.time);
            (config.method.pacing()).on_change(config, &mut entry, None, now);
            (self.penalty, self.time) = (entry.penalty, entry.time.into());
            self.reported = 0;
        }
        self.reported |= seat;
        self.is_withdrawn = event == Event::Withdrawal;
    }

    fn expiry(self, config: &Config) -> Time {
        config.method.pacing().expiry(config, &self.as_entry())
    }
}

pub(super) type Found = Result<(Slot, Record), Vacancy>;

#[derive(Debug)]
pub(super) struct Penalties {
    store: Store<Record>,
    listing: OrderedScan,
    with_cohorts: usize,
}

impl Penalties {
    pub fn new(seed: u64) -> Self {
        Self {
            store: Store::new(seed.into(), 1),
            listing: OrderedScan::default(),
            with_cohorts: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.store.len()
    }

    pub fn without_cohorts(&self) -> usize {
        self.store.len() - self.with_cohorts
    }

    pub fn memory(&self) -> usize {
        self.store.memory() + self.listing.memory()
    }

    #[inline]
    pub fn find(&self, id: &RouteId) -> Found {
        self.store.find_for_repeats(id)
    }

    /// The record stays under its earlier deadline, and [`expire`](Self::expire) files it again.
    #[inline]
    pub fn update(&mut self, slot: Slot, record: Record) {
        self.store.update(slot, &record, None);
    }

    #[inline(never)]
    pub fn insert(&mut self, config: &Config, id: &RouteId, at: Vacancy, record: Record) {
        let due = (self.store).shared_deadline(record.expiry(config), record.time.into());
        self.with_cohorts += usize::from(record.has_cohorts);
        self.listing.inserted(*id);
        self.store.insert(id, at, &record, due);
    }

    pub fn set_has_cohorts(&mut self, id: &RouteId, has_cohorts: bool) {
        if let Ok((slot, mut record)) = self.find(id) {
            debug_assert_ne!(record.has_cohorts, has_cohorts);
            record.has_cohorts = has_cohorts;
            self.update(slot, record);
            match has_cohorts {
                true => self.with_cohorts += 1,
                false => self.with_cohorts -= 1,
            }
        }
    }

    pub fn forget(&mut self, id: &RouteId) {
        if let Ok((slot, record)) = self.find(id) {
            self.remove(slot, record);
        }
    }

    fn remove(&mut self, slot: Slot, record: Record) {
        self.with_cohorts -= usize::from(record.has_cohorts);
        self.store.remove(slot);
        if self.store.len() == 0 {
            debug_assert_eq!(self.with_cohorts, 0);
            self.clear();
        }
    }

    pub fn clear(&mut self) {
        self.store.clear();
        (self.listing, self.with_cohorts) = Default::default();
    }

    pub fn deadline(&self) -> Option<Time> {
        self.store.earliest().map(|(due, _)| due)
    }

    /// Looks at one record that may have expired. Returns false if there is none.
    pub fn expire(&mut self, config: &Config, now: Time) -> bool {
        let Some((_, slot)) = self.store.earliest().filter(|&(due, _)| due <= now) else {
            return false;
        };
        let (_, record) = self.store.get(slot);
        match record.expiry(config) {
            expiry if expiry <= now => self.remove(slot, record),
            expiry => {
                let due = self.store.shared_deadline(expiry, now);
                self.store.update(slot, &record, Some(due));
            }
        }
        true
    }

    /// The first route, in order, that follows `after`.
    pub fn route_after(&mut self, after: Option<RouteId>) -> Option<RouteId> {
        self.listing.after(&self.store, after)
    }

    /// The next route, in no order, for which no neighbour has an entry.
    pub fn next_without_cohorts(&self, cursor: &mut Cursor) -> Option<(RouteId, Entry)> {
        let mut records = std::iter::from_fn(|| Some(self.store.get(cursor.next(&self.store)?)));
        let (id, record) = records.find(|(_, record)| !record.has_cohorts)?;
        Some((id, record.as_entry()))
    }
}
