//! What a group has on one route, while a pacer works on it.

use std::sync::MutexGuard;

use super::penalties::{Event, Found, Outcome, Record};
use super::{Group, Seats, Shared, deadline_of};
use crate::export::entry::Entry;
use crate::options::export::Config;
use crate::store::{Pack, Slot};
use crate::{RouteId, Time};

/// The group is locked for as long as this lives.
pub(in crate::export) struct SharedPlace<'a> {
    config: &'a Config,
    shared: MutexGuard<'a, Shared>,
    seat: Seats,
    seat_deadline: &'a mut Option<Time>,
    penalty: Found,
    cohorts: Option<Slot>,
}

impl<'a> SharedPlace<'a> {
    #[inline(always)]
    pub(super) fn new(
        group: &'a Group,
        seat: Seats,
        seat_deadline: &'a mut Option<Time>,
        id: &RouteId,
    ) -> Self {
        let shared = group.lock();
        let penalty = shared.penalties.find(id);
        let cohorts = match penalty {
            Ok((_, record)) if !record.has_cohorts => None,
            _ => shared.cohorts.find(id),
        };
        Self {
            config: &group.config,
            shared,
            seat,
            seat_deadline,
            penalty,
            cohorts,
        }
    }

    #[inline(always)]
    pub fn entry(&self) -> Option<Entry> {
        let packed = self.shared.cohorts.entry(self.cohorts?, self.seat)?;
        Some(Entry::unpack(*packed))
    }

    pub fn entries(&self) -> usize {
        self.shared.cohorts.count(self.seat)
    }

    /// Counts a change towards the route's penalty. To a seat that `has_entry`, the route is active.
    #[inline(always)]
    pub fn report(&mut self, id: &RouteId, event: Event, has_entry: bool, now: Time) -> Outcome {
        let (config, shared) = (self.config, &mut *self.shared);
        let is_first_arrival = self.penalty.is_err() || self.seat_deadline.is_none();
        let mut record = match self.penalty {
            _ if event == Event::Arrival && is_first_arrival => return Outcome::NoChange,
            Ok((_, record)) => record,
            Err(_) if shared.penalties.len() >= config.max_history as usize => {
                return Outcome::Overflow;
            }
            Err(_) => Record::blank(self.seat, self.cohorts.is_some()),
        };
        record.note(config, self.seat, event, now);

        let active = Outcome::Active(record.penalty, record.time.into());
        let outcome = match event {
            _ if has_entry => active,
            _ if record.penalty <= config.cut_threshold as f32 => Outcome::Counted,
            Event::Withdrawal | Event::Arrival => Outcome::Counted,
            Event::ReplacementIfQuiet => return active,
            Event::Replacement => active,
        };

        match self.penalty {
            Ok((slot, _)) => shared.penalties.update(slot, record),
            Err(vacancy) => shared.penalties.insert(config, id, vacancy, record),
        }
        if self.penalty.is_err() || self.seat_deadline.is_none() {
            let deadline = shared.deadline(config, now);
            self.wake_by(deadline.expect("a record has a deadline"));
        }
        outcome
    }

    #[inline(always)]
    pub fn save(&mut self, id: &RouteId, entry: &Entry, now: Time) {
        let shared = &mut *self.shared;
        let slot = self.cohorts.unwrap_or_else(|| {
            shared.penalties.set_has_cohorts(id, true);
            shared.cohorts.insert(id)
        });
        if shared.cohorts.put(slot, self.seat, entry.pack()) {
            let deadline = deadline_of(entry, self.config, shared.seats);
            shared.cohorts.file_by(slot, deadline, now);
        }
        let deadline = shared.cohorts.filed_under(slot);
        self.wake_by(deadline);
    }

    pub fn remove(&mut self) {
        if let Some(slot) = self.cohorts {
            self.shared.remove_entry(slot, self.seat);
        }
    }

    #[inline]
    fn wake_by(&mut self, time: Time) {
        *self.seat_deadline = Some(self.seat_deadline.map_or(time, |set| set.min(time)));
    }
}
