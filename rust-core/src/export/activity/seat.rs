//! One pacer's membership of a group.

use std::sync::Arc;

use super::{Group, Seats, Shared, SharedPlace};
use crate::export::entry::Entry;
use crate::store::{Cursor, Pack};
use crate::{RouteId, Time};

/// The pacer's entries go with its seat, and the penalties with the last seat.
#[derive(Debug)]
pub(in crate::export) struct Seat {
    group: Arc<Group>,
    bit: Seats,
    /// How far it has read the queue of routes that are due.
    position: u64,
    deadline: Option<Time>,
}

impl Seat {
    pub(super) fn new(group: Arc<Group>, bit: Seats) -> Self {
        Self {
            group,
            bit,
            position: 0,
            deadline: None,
        }
    }

    /// When to call [`poll`](Self::poll). `None` if the seat has no entry, and nothing that it
    /// reported is on record.
    #[inline]
    pub fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    #[inline(always)]
    pub fn open(&mut self, id: &RouteId) -> SharedPlace<'_> {
        SharedPlace::new(&self.group, self.bit, &mut self.deadline, id)
    }

    /// Handles at most `budget` timers, and names the routes whose delayed update has come due.
    pub fn poll(&mut self, now: Time, budget: usize) -> Vec<RouteId> {
        let (config, mut shared) = (&self.group.config, self.group.lock());
        let mut due = Vec::new();
        for _ in 0..budget {
            // Catch up before adding to the queue, so that it stays short. A route that this
            // seat adds is then read in the same step.
            let has_worked = !shared.cohorts.has_unread(self.position)
                && (shared.run_timer(config, now) || shared.penalties.expire(config, now));
            if shared.cohorts.has_unread(self.position) {
                due.extend(shared.cohorts.read_queue(self.bit, &mut self.position));
            } else if !has_worked {
                break;
            }
        }
        self.deadline = match shared.cohorts.has_unread(self.position) {
            true => Some(now),
            false => shared.deadline(config, now),
        };
        due
    }

    /// Looks at `budget` active routes at most, and names those for which this seat has an entry.
    pub fn own_routes(&self, cursor: &mut Cursor, budget: usize) -> Vec<RouteId> {
        let cohorts = &self.group.lock().cohorts;
        let routes = std::iter::from_fn(|| cohorts.next(cursor)).take(budget);
        let own = routes.filter(|&(_, slot)| cohorts.entry(slot, self.bit).is_some());
        own.map(|(id, _)| id).collect()
    }

    pub fn forget_penalty(&mut self, id: &RouteId) {
        self.group.lock().penalties.forget(id);
    }

    pub fn forget_penalties(&mut self) {
        self.group.lock().penalties.clear();
    }

    /// Drops a deadline that no longer applies.
    pub fn renew_deadline(&mut self) {
        // A poll with no budget does nothing else.
        self.poll(Time::ZERO, 0);
    }

    pub fn entry(&self, id: &RouteId) -> Option<Entry> {
        let cohorts = &self.group.lock().cohorts;
        Some(Entry::unpack(*cohorts.entry(cohorts.find(id)?, self.bit)?))
    }

    pub fn penalty(&self, id: &RouteId) -> Option<Entry> {
        let (_, record) = self.group.lock().penalties.find(id).ok()?;
        Some(record.as_entry())
    }

    /// The first route, in order, that follows `after` and of which the group knows anything.
    pub fn route_after(&self, after: Option<RouteId>) -> Option<RouteId> {
        let shared = &mut *self.group.lock();
        let penalised = shared.penalties.route_after(after);
        let active = shared.cohorts.route_after(after);
        penalised.into_iter().chain(active).min()
    }

    /// The next route, in no order, for which this seat has an entry.
    pub fn next_entry(&self, cursor: &mut Cursor) -> Option<(RouteId, Entry)> {
        let cohorts = &self.group.lock().cohorts;
        std::iter::from_fn(|| cohorts.next(cursor))
            .find_map(|(id, slot)| Some((id, Entry::unpack(*cohorts.entry(slot, self.bit)?))))
    }

    /// The next route, in no order, that has a penalty and for which no seat has an entry.
    pub fn next_penalty(&self, cursor: &mut Cursor) -> Option<(RouteId, Entry)> {
        self.group.lock().penalties.next_without_cohorts(cursor)
    }

    /// The same for all seats of a group.
    pub fn group_id(&self) -> usize {
        Arc::as_ptr(&self.group).addr()
    }

    pub fn entries(&self) -> usize {
        self.group.lock().cohorts.count(self.bit)
    }

    /// This seat's entries, and the routes that have only a penalty.
    pub fn tracked(&self) -> usize {
        self.measure(|shared| shared.cohorts.count(self.bit) + shared.penalties.without_cohorts())
    }

    /// This seat's part of the group's memory, so that the parts add up to the whole.
    pub fn memory(&self) -> usize {
        self.measure(|shared| {
            let whole = shared.penalties.memory() + shared.cohorts.memory();
            whole / shared.seats.count_ones() as usize
        })
    }

    /// Zero if the group has failed. A host measures a failed pacer too, so this must not panic.
    fn measure(&self, of: impl FnOnce(&Shared) -> usize) -> usize {
        self.group.shared.lock().map_or(0, |shared| of(&shared))
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        // A group that has failed takes no new member, so there is no need to tidy it.
        let Ok(mut shared) = self.group.shared.lock() else {
            return;
        };
        shared.seats &= !self.bit;
        if shared.seats == 0 {
            *shared = Shared::new(self.group.seed);
            return;
        }
        while shared.cohorts.has_unread(self.position) {
            shared.cohorts.read_queue(self.bit, &mut self.position);
        }
        let mut cursor = Cursor::default();
        while shared.cohorts.count(self.bit) > 0
            && let Some((_, slot)) = shared.cohorts.next(&mut cursor)
        {
            shared.remove_entry(slot, self.bit);
        }
    }
}
