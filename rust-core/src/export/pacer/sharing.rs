//! A pacer's use of the records that it shares with others.

use super::Pacer;
use super::decide::Decider;
use super::place::Place;
use crate::export::activity::{Activity, Event, Outcome, SharedPlace};
use crate::export::entry::Entry;
use crate::export::penalty::PER_CHANGE;
use crate::export::update::Verdict;
use crate::{RouteId, Time};

/// Neighbours see a change at slightly different times. Those who see it within this part of
/// `export_interval` give it the same time, so that their entries agree.
const MOMENTS_PER_INTERVAL: u64 = 64;

impl Pacer {
    /// Shares the records of routes with the other pacers that name this `activity` and
    /// `table` and have equal options. The pacer then has an entry only for an active route,
    /// so it must be told what a change replaces. Only `adaptive` has anything to share.
    ///
    /// `table` is any number that stands for the source of the routes and of their path ids.
    /// If either argument is new, an `adaptive` pacer makes its stored routes due.
    pub fn share(&mut self, activity: &Activity, table: u64) {
        if matches!(&self.sharing, Some((old, number)) if old.is(activity) && *number == table) {
            return;
        }
        self.sharing = Some((activity.clone(), table));
        self.decider.fingerprints = activity.fingerprints();
        self.decider.forget_summaries();
        if self.shares() {
            self.leave_group();
        }
    }

    /// What was last given to [`share`](Self::share).
    pub fn shared_with(&self) -> Option<(&Activity, u64)> {
        let (activity, table) = self.sharing.as_ref()?;
        Some((activity, *table))
    }

    #[inline]
    pub(super) fn shares(&self) -> bool {
        self.sharing.is_some() && self.config().method.pacing().shares_activity()
    }

    /// Joins a group, if the pacer shares and has no entry left from before.
    #[inline]
    pub(super) fn take_seat(&mut self) {
        if self.seat.is_none()
            && !self.decider.flushing
            && self.shares()
            && let Some((activity, table)) = &self.sharing
        {
            self.seat = Some(activity.join(*table, self.decider.config));
        }
    }

    /// Flushes the entries. The penalties stay with the neighbours that remain in the group.
    pub(super) fn leave_group(&mut self) {
        self.is_leaving = true;
        self.start_flush();
    }
}

impl Decider {
    /// Reports an event of a route for which the pacer has no entry.
    /// Returns whether that is all there is to do, because the route is quiet.
    #[inline(always)]
    pub(super) fn ends_in_group(
        &mut self,
        place: &mut SharedPlace,
        id: &RouteId,
        event: Event,
        now: Time,
    ) -> bool {
        !self.flushing && self.count_if_quiet(place.report(id, event, false, now), now)
    }

    /// Reports a change to the pacer's group, if it has one, and gives `entry` the shared penalty
    /// as it was just before. Returns the time of the change, or `None` if the route is quiet and
    /// the change has been counted as sent.
    #[inline(always)]
    pub(super) fn share_change(
        &mut self,
        place: &mut Place,
        id: &RouteId,
        event: Event,
        entry: &mut Entry,
        is_filed: bool,
        now: Time,
    ) -> Option<Time> {
        let outcome = match place {
            Place::Shared(place) if !self.flushing => place.report(id, event, is_filed, now),
            _ => return Some(now),
        };
        let Outcome::Active(penalty, time) = outcome else {
            // An entry for which the group has no room carries on with its own penalty.
            return (is_filed || !self.count_if_quiet(outcome, now)).then_some(now);
        };
        // The entry's own penalty is clearly higher if another neighbour has cleared the shared one.
        let before = f64::from(penalty) - PER_CHANGE;
        if entry.penalty_at(time, self.config.half_time) < before + PER_CHANGE / 2.0 {
            (entry.penalty, entry.time) = (before as f32, time);
        }
        let moment = self.config.interval_millis() / MOMENTS_PER_INTERVAL;
        Some(match now.millis_since(time) {
            late if late < moment => time,
            late => time.plus_millis(late - late % moment),
        })
    }

    #[inline(always)]
    fn count_if_quiet(&mut self, outcome: Outcome, now: Time) -> bool {
        match outcome {
            Outcome::NoChange => {}
            Outcome::Counted => self.count(&Verdict::Send),
            Outcome::Overflow => {
                self.overflow(now);
                self.count(&Verdict::Send);
            }
            Outcome::Active(..) => return false,
        }
        true
    }
}
