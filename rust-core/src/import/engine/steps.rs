//! The steps that an event takes: load the route's history, charge it, judge it and save it.

use super::{Engine, Found, Host, Verdict};
use crate::import::detector::Change;
use crate::import::log::LogEvent;
use crate::import::record::Record;
use crate::import::suppressor::{self, FlapHistory};
use crate::store::Slot;
use crate::{KeepReachable, RouteId, Time};

const OVERFLOW_WARNING_MILLIS: u64 = 60_000;

impl Engine {
    /// Writing back an unchanged state would round the penalty at every duplicate.
    pub(super) fn refile_if_changed(
        &mut self,
        slot: Slot,
        stored: &Record,
        history: &FlapHistory,
        now: Time,
    ) {
        let state = |r: &Record| (r.suppressed, r.held, r.spared, r.withdrawn, r.rule, r.epoch);
        if state(&history.record) != state(stored) {
            self.refile(slot, history, now);
        }
    }

    /// Whether the route was held until this update, or would have been but for a dry run.
    #[inline(always)]
    pub(super) fn was_held(
        &self,
        route: &RouteId,
        record: &Record,
        host_says: Option<bool>,
    ) -> bool {
        match host_says {
            Some(was_held) if !self.config().rule(record.rule).dry_run => was_held,
            // A route that is held only for its session's sake has no record to say so.
            _ if !record.suppressed && self.is_session_suppressed() => !self.guard.is_spared(route),
            _ => record.held,
        }
    }

    /// Step 1: the route's history just before the event.
    #[inline(always)]
    pub(super) fn load(
        &mut self,
        now: Time,
        route: RouteId,
        found: Found,
        rule: u8,
    ) -> FlapHistory {
        let stored = found.ok();
        let current = stored.and_then(|(slot, record)| self.catch_up(slot, record, now, rule));
        let mut history = current.unwrap_or_else(|| FlapHistory {
            record: Record {
                updated: now,
                penalised: now,
                rule,
                epoch: self.epochs.number(),
                ..Record::default()
            },
            ..FlapHistory::default()
        });
        let was_suppressed = stored.is_some_and(|(_, record)| record.suppressed);
        self.count_transition(route, was_suppressed, &history);
        if !history.record.suppressed && !self.is_session_suppressed() {
            (history.record.held, history.record.spared) = (false, false);
        }
        history
    }

    /// Step 2: the detector prices the change, and the suppressor adds it up.
    #[inline(always)]
    pub(super) fn charge(
        &mut self,
        now: Time,
        route: RouteId,
        found: Found,
        change: Option<Change<'_>>,
        history: &mut FlapHistory,
        host: &mut impl Host,
    ) {
        let p = self.epochs.config().rule(history.record.rule);
        let Some(change) = change else {
            return;
        };
        let penalty = history.evidence.penalty(change, now, p);
        let penalty =
            penalty.filter(|&penalty| penalty > 0.0 || p.algorithm.suppressor().counts_flaps());
        let is_noteworthy = penalty.is_some() || p.algorithm.remembers();
        if found.is_err() && is_noteworthy && self.is_full(host) {
            history.evidence = Default::default();
            self.count_overflow(now);
        } else if let Some(penalty) = penalty {
            self.penalise(route, history, penalty);
        }
    }

    #[inline(always)]
    pub(super) fn penalise(&mut self, route: RouteId, history: &mut FlapHistory, penalty: f64) {
        let was_suppressed = history.record.suppressed;
        history.penalise(penalty, self.config().rule(history.record.rule));
        self.counters.penalised += 1;
        self.count_transition(route, was_suppressed, history);
    }

    /// Step 3: a suppressed route is held unless the guard or a dry run spares it.
    #[inline(always)]
    pub(super) fn verdict(
        &mut self,
        route: RouteId,
        record: &mut Record,
        was_spared: bool,
        host: &mut impl Host,
    ) -> Verdict {
        let p = self.epochs.config().rule(record.rule);
        let is_session_suppressed = self.is_session_suppressed();
        if !record.suppressed && !is_session_suppressed {
            (record.held, record.spared) = (false, false);
            return Verdict::Pass;
        }
        // Only the neighbour's next change takes away a route that the guard has spared.
        let stays_spared = was_spared && p.keep_reachable != KeepReachable::Off;
        let reach = |prefix| host.reach(&route, prefix);
        record.held = !stays_spared && self.guard.may_hold(route, p.keep_reachable, reach);
        record.spared = !record.held;
        if record.spared && is_session_suppressed {
            self.guard.spare(&route);
        }
        if record.held && !p.dry_run {
            Verdict::Hold
        } else {
            Verdict::Spare
        }
    }

    /// Step 4: the history is stored, unless nothing in it is worth keeping.
    #[inline(always)]
    pub(super) fn save(&mut self, now: Time, route: RouteId, found: Found, history: &FlapHistory) {
        let p = self.epochs.config().rule(history.record.rule);
        match found {
            Ok((slot, _)) if history.is_spent(p) => self.store.remove(slot),
            Err(_) if history.is_spent(p) => {}
            Ok((slot, stored)) => {
                // A penalty only puts the deadline off. The record may then stay in
                // its list, to be looked at too early, which is cheaper than moving it.
                let state = |r: &Record| (r.suppressed, r.rule, r.epoch);
                if suppressor::only_postpones(p) && state(&history.record) == state(&stored) {
                    self.store.update(slot, &history.record, None);
                } else {
                    self.refile(slot, history, now);
                }
            }
            Err(vacancy) => {
                let due = history.deadline(p);
                let slot = self.store.insert(&route, vacancy, &history.record, due);
                if p.algorithm.needs_evidence() {
                    self.store.set_side(slot, history.evidence);
                }
            }
        }
    }

    pub(super) fn is_full(&self, host: &mut impl Host) -> bool {
        self.store.len().saturating_add(host.history_elsewhere()) >= self.config().max_history()
    }

    #[cold]
    pub(super) fn count_overflow(&mut self, now: Time) {
        self.counters.overflows += 1;
        if now >= self.next_overflow_warning {
            self.next_overflow_warning = now.plus_millis(OVERFLOW_WARNING_MILLIS);
            let event = LogEvent::HistoryFull {
                limit: self.config().max_history(),
                overflows: self.counters.overflows,
            };
            event.emit(false);
        }
    }
}
