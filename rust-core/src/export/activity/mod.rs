//! What the neighbours of one table keep between them.
//!
//! They all see the same changes, and most are sent the same routes. So a group of neighbours has
//! one penalty for each route that has changed (`penalties`), and one entry for all those who agree
//! about an active route (`cohorts`). Each pacer has a `seat` in one group, and locks the group
//! while it works on a route (`place`).

mod cohorts;
mod penalties;
mod place;
mod seat;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::entry::Entry;
use crate::Time;
use crate::hash::KeyedHash;
use crate::options::export::Config;
use crate::store::Slot;
use cohorts::Cohorts;
use penalties::Penalties;
pub(super) use penalties::{Event, Outcome};
pub(super) use place::SharedPlace;
pub(super) use seat::Seat;

/// A bit for each seat of a group.
type Seats = u64;

/// A group looks for what has expired at most this often in a half-life, since that wakes every member.
const SWEEPS_PER_HALF_LIFE: u64 = 64;

/// Lets [pacers](super::Pacer::share) keep one record of a route between them.
///
/// A router needs one. Its clones are the same object, and may be used from any thread.
#[derive(Clone, Debug)]
pub struct Activity {
    seed: u64,
    groups: Arc<Mutex<Vec<Weak<Group>>>>,
}

/// Up to 64 neighbours with one table and equal options. More form a further group,
/// which keeps a record small and limits how many threads wait for one lock.
#[derive(Debug)]
struct Group {
    seed: u64,
    table: u64,
    config: Config,
    shared: Mutex<Shared>,
}

#[derive(Debug)]
struct Shared {
    seats: Seats,
    penalties: Penalties,
    cohorts: Cohorts,
}

impl Shared {
    fn new(seed: u64) -> Self {
        Self {
            seats: 0,
            penalties: Penalties::new(seed),
            cohorts: Cohorts::new(seed),
        }
    }

    fn remove_entry(&mut self, slot: Slot, seat: Seats) {
        if let Some(id) = self.cohorts.remove(slot, seat) {
            self.penalties.set_has_cohorts(&id, false);
        }
    }

    /// Handles one timer of a route's cohorts. Returns false if none is due.
    fn run_timer(&mut self, config: &Config, now: Time) -> bool {
        let Some((_, slot)) = self.cohorts.earliest().filter(|&(at, _)| at <= now) else {
            return false;
        };
        let deadline = |entry: &Entry| deadline_of(entry, config, self.seats);
        if let Some(id) = self.cohorts.run_timers(slot, deadline, now) {
            self.penalties.set_has_cohorts(&id, false);
        }
        true
    }

    /// When the members must next poll, if they have read all of the queue.
    fn deadline(&self, config: &Config, now: Time) -> Option<Time> {
        let sweep = self.penalties.deadline().map(|due| match due <= now {
            true => due,
            false => sweep_after(due, config, self.seats),
        });
        let timer = self.cohorts.earliest().map(|(due, _)| due);
        sweep.into_iter().chain(timer).min()
    }
}

/// When a cohort's update is due, or else when the cohort is dropped.
fn deadline_of(entry: &Entry, config: &Config, seats: Seats) -> Time {
    let pacing = config.method.pacing();
    match entry.is_delayed() {
        true => pacing.due(config, entry),
        false => sweep_after(pacing.expiry(config, entry), config, seats),
    }
}

fn sweep_after(expiry: Time, config: &Config, seats: Seats) -> Time {
    let step = match seats.count_ones() {
        1 => 1,
        _ => u64::from(config.half_time) * 1000 / SWEEPS_PER_HALF_LIFE,
    };
    Time::from_millis(expiry.as_millis().next_multiple_of(step))
}

impl Group {
    /// A member that panicked may have lost track of the others' delayed updates. So they panic
    /// too, at their next deadline or sooner, and their hosts send all that they store.
    #[inline]
    fn lock(&self) -> MutexGuard<'_, Shared> {
        (self.shared.lock()).expect("a pacer that shares its records with this one has failed")
    }

    fn take_seat(self: Arc<Self>) -> Option<Seat> {
        let bit = {
            let seats = &mut self.shared.lock().ok()?.seats;
            let bit = Seats::checked_shl(1, seats.trailing_ones())?;
            *seats |= bit;
            bit
        };
        Some(Seat::new(self, bit))
    }
}

impl Activity {
    /// `seed` keys the index and the fingerprints. A daemon draws it at random.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            groups: Arc::default(),
        }
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.groups, &other.groups)
    }

    /// Pacers can share an entry only if they make the same fingerprint of a route.
    pub(super) fn fingerprints(&self) -> KeyedHash {
        KeyedHash::new(self.seed.into(), "fingerprints")
    }

    #[cold]
    pub(super) fn join(&self, table: u64, config: Config) -> Seat {
        let mut groups = self.groups.lock().unwrap_or_else(PoisonError::into_inner);
        groups.retain(|group| group.strong_count() > 0);
        let seat = (groups.iter().filter_map(Weak::upgrade))
            .filter(|group| group.table == table && group.config == config)
            .find_map(Group::take_seat);
        seat.unwrap_or_else(|| {
            let group = Arc::new(Group {
                seed: self.seed,
                table,
                config,
                shared: Mutex::new(Shared::new(self.seed)),
            });
            groups.push(Arc::downgrade(&group));
            group.take_seat().expect("a new group has room")
        })
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;
    use crate::{Prefix, RouteId, Setting};

    #[test]
    fn a_panic_in_a_group_reaches_its_members_and_no_later_ones() {
        let config = Config::new(&[Setting::text("export_damping", "adaptive")]).unwrap();
        let id = RouteId::from("192.0.2.0/24".parse::<Prefix>().unwrap());
        let activity = Activity::new(1);
        let [mut failing, mut member] = [(); 2].map(|()| activity.join(0, config));
        let fails = |work: &mut dyn FnMut()| catch_unwind(AssertUnwindSafe(work)).is_err();

        assert!(fails(&mut || {
            let _place = failing.open(&id);
            panic!("a fault while the group is locked");
        }));
        assert!(fails(&mut || drop(member.poll(Time::ZERO, 1))));
        assert_eq!((member.tracked(), member.memory()), (0, 0));
        assert!(activity.join(0, config).poll(Time::ZERO, 1).is_empty());
    }
}
