//! Where a route's entry is kept: in the pacer's own store, or with the group that it shares with.

use std::sync::{Mutex, PoisonError};

use crate::export::activity::{Seat, SharedPlace};
use crate::export::entry::Entry;
use crate::export::method::pea::History;
use crate::store::{OrderedScan, Slot, Store, Vacancy};
use crate::{RouteId, Time};

/// The entries of a pacer that shares nothing.
#[derive(Debug)]
pub(super) struct OwnEntries {
    pub store: Store<Entry, Option<Box<History>>>,
    /// Behind a lock only because listing takes a shared reference.
    pub listing: Mutex<OrderedScan>,
}

impl OwnEntries {
    pub fn new(seed: u128) -> Self {
        Self {
            store: Store::new(seed, 1),
            listing: Mutex::default(),
        }
    }

    pub fn clear(&mut self) {
        self.store.clear();
        self.listing = Mutex::default();
    }

    #[inline(always)]
    pub fn save(
        &mut self,
        id: &RouteId,
        found: Result<Slot, Vacancy>,
        entry: &Entry,
        deadline: Time,
        now: Time,
    ) -> Slot {
        let filed_under = self.store.shared_deadline(deadline, now);
        match found {
            Ok(slot) => {
                self.store.update(slot, entry, Some(filed_under));
                slot
            }
            Err(vacancy) => {
                let listing = self.listing.get_mut();
                (listing.unwrap_or_else(PoisonError::into_inner)).inserted(*id);
                self.store.insert(id, vacancy, entry, filed_under)
            }
        }
    }
}

/// The place of one route's entry, whether or not it has one.
pub(super) enum Place<'a> {
    Own(&'a mut OwnEntries, Result<Slot, Vacancy>),
    Shared(SharedPlace<'a>),
}

impl<'a> Place<'a> {
    /// A pacer that has a seat has no entry of its own.
    #[inline(always)]
    pub fn find(own: &'a mut OwnEntries, seat: &'a mut Option<Seat>, id: &RouteId) -> Self {
        debug_assert!(seat.is_none() || own.store.len() == 0);
        match seat {
            Some(seat) => Self::Shared(seat.open(id)),
            None => {
                let slot = own.store.slot_of(id);
                Self::Own(own, slot)
            }
        }
    }

    #[inline(always)]
    pub fn entry(&self) -> Option<Entry> {
        match self {
            Self::Own(own, slot) => Some(own.store.value(slot.ok()?)),
            Self::Shared(place) => place.entry(),
        }
    }

    /// How many entries the pacer has.
    #[inline]
    pub fn entries(&self) -> usize {
        match self {
            Self::Own(own, _) => own.store.len(),
            Self::Shared(place) => place.entries(),
        }
    }

    pub fn take_history(&mut self) -> Option<Box<History>> {
        match self {
            Self::Own(own, slot) => own.store.take_side(slot.ok()?),
            Self::Shared(_) => None,
        }
    }

    pub fn remove(&mut self) {
        match self {
            Self::Own(own, Ok(_)) if own.store.len() == 1 => own.clear(),
            Self::Own(own, Ok(slot)) => own.store.remove(*slot),
            Self::Own(_, Err(_)) => {}
            Self::Shared(place) => place.remove(),
        }
    }
}
