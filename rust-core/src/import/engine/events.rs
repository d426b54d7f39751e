//! What the neighbour did, and the verdict on the route afterwards.

use super::{Announcement, Engine, Found, Host, Verdict};
use crate::import::detector::Change;
use crate::import::log::LogEvent;
use crate::import::session::Session;
use crate::import::suppressor::{self, Merit, Standing};
use crate::store::Slot;
use crate::{AsPath, KeepReachable, Prefix, RouteId, Time};

const OVERFLOW_WARNING_MILLIS: u64 = 60_000;

impl Engine {
    /// The neighbour announced a route. For a duplicate, use [`judge`](Self::judge).
    #[inline]
    pub fn announce(&mut self, now: Time, new: &Announcement<'_>, host: &mut impl Host) -> Verdict {
        self.announced(now, new, None, host)
    }

    /// The neighbour withdrew a route that it had announced and that the host had accepted.
    ///
    /// A withdrawal always takes effect. Returns whether the route is now suppressed by its own penalty.
    pub fn withdraw(
        &mut self,
        now: Time,
        route: RouteId,
        path: AsPath<'_>,
        host: &mut impl Host,
    ) -> bool {
        self.withdrawn(now, route, path, None, host)
    }

    /// The verdict on a route that the neighbour has not changed: a duplicate,
    /// a reloaded route, or one that [`poll`](Self::poll) named. It adds no penalty.
    pub fn judge(&mut self, now: Time, route: RouteId, host: &mut impl Host) -> Verdict {
        self.unchanged(now, route, None, host)
    }

    /// The neighbour has the route, but the host does not accept it. It adds no penalty.
    ///
    /// A withdrawn route is back from now on, so accepting it later is no re-advertisement.
    pub fn reject(&mut self, now: Time, route: RouteId) {
        self.guard.forget(&route);
        let Ok((slot, stored)) = self.store.find(&route) else {
            return;
        };
        let rule = self.epochs.rule_now(&stored);
        let Some(mut standing) = self.recall(slot, stored, now, rule) else {
            return self.forget(route, slot, &stored);
        };
        self.note_transition(route, stored.suppressed, &standing);
        standing.merit.withdrawn = false;
        standing.merit.held = false;
        self.refile_if_changed(slot, &stored, &standing, now);
    }

    /// `was_held` is what the host says of the old route, if it says.
    #[inline(always)]
    pub(super) fn announced(
        &mut self,
        now: Time,
        new: &Announcement<'_>,
        was_held: Option<bool>,
        host: &mut impl Host,
    ) -> Verdict {
        let found = self.store.find(&new.route);
        let may_start_history = new.replaces.is_some() && self.epochs.watches_changes();
        if found.is_err() && !may_start_history && !self.is_session_suppressed() {
            return Verdict::Pass;
        }
        let Some(rule) = self.rule_unless_exempt(&new.route, found, host) else {
            return self.exempt(new.route, found);
        };
        let mut standing = self.open(now, new.route, found, rule);
        let was_withdrawn = std::mem::take(&mut standing.merit.withdrawn);
        let change = match new.replaces {
            Some(old) => Some(Change::Replacement {
                old,
                new: new.path,
                preference: new.preference,
            }),
            None => was_withdrawn.then_some(Change::Return {
                new: new.path,
                preference: new.preference,
            }),
        };
        let was_in_use =
            new.replaces.is_some() && !self.was_held(new.route, &standing.merit, was_held, host);
        self.record(now, new.route, found, change, &mut standing, host);
        let verdict = self.verdict(new.route, &mut standing.merit, false, host);
        // Holding a route that was in use withdraws it downstream, which saves nothing yet.
        self.counters.absorbed += u64::from(standing.merit.held && !was_in_use);
        self.close(now, new.route, found, &standing);
        verdict
    }

    #[inline(always)]
    pub(super) fn withdrawn(
        &mut self,
        now: Time,
        route: RouteId,
        path: AsPath<'_>,
        was_held: Option<bool>,
        host: &mut impl Host,
    ) -> bool {
        let found = self.store.find(&route);
        let Some(rule) = self.rule_unless_exempt(&route, found, host) else {
            self.exempt(route, found);
            return false;
        };
        let mut standing = self.open(now, route, found, rule);
        let was_held = self.was_held(route, &standing.merit, was_held, host);
        self.counters.absorbed += u64::from(was_held);
        self.guard.forget(&route);
        standing.merit.held = false;
        standing.merit.withdrawn = true;
        let change = Some(Change::Withdrawal { old: path });
        self.record(now, route, found, change, &mut standing, host);
        self.close(now, route, found, &standing);
        standing.merit.suppressed
    }

    /// `is_in_use` is given by a host that has the route at hand, which is then not withdrawn.
    pub(super) fn unchanged(
        &mut self,
        now: Time,
        route: RouteId,
        is_in_use: Option<bool>,
        host: &mut impl Host,
    ) -> Verdict {
        let found = self.store.find(&route);
        if found.is_err() && !self.is_session_suppressed() {
            return Verdict::Pass;
        }
        let Some(rule) = self.rule_unless_exempt(&route, found, host) else {
            return self.exempt(route, found);
        };
        let mut standing = self.open(now, route, found, rule);
        let merit = &mut standing.merit;
        merit.withdrawn &= is_in_use.is_none();
        let was_spared = is_in_use == Some(true) && !merit.suppressed;
        let verdict = self.verdict(route, merit, was_spared, host);
        match found {
            Ok((slot, _)) if standing.is_spent(self.config().rule(rule)) => self.store.remove(slot),
            Ok((slot, stored)) => self.refile_if_changed(slot, &stored, &standing, now),
            Err(_) => {}
        }
        verdict
    }

    /// The session came up again after a failure that the operator did not cause.
    pub fn session_flapped(&mut self, now: Time) {
        let Some(penalty) = self.config().session_penalty() else {
            return;
        };
        self.set_session(self.session.and_then(|session| session.advanced(now)));
        let fresh = Session::new(self.config().parameters());
        self.set_session(Some(self.session.unwrap_or(fresh).penalised(now, penalty)));
    }

    /// `prefix` has no usable route any more. Routes held on its word come due.
    ///
    /// Held routes to `prefix` itself are the host's to find and judge again.
    pub fn cover_lost(&mut self, distinguisher: Option<u64>, prefix: Prefix) {
        self.guard.doubt(distinguisher, prefix);
    }

    /// Writing back an unchanged state would round the penalty at every duplicate.
    fn refile_if_changed(&mut self, slot: Slot, stored: &Merit, standing: &Standing, now: Time) {
        let state = |m: &Merit| (m.suppressed, m.held, m.withdrawn, m.rule, m.epoch);
        if state(&standing.merit) != state(stored) {
            self.refile(slot, standing, now);
        }
    }

    /// Whether the route was held until this update, or would have been but for a dry run.
    #[inline(always)]
    fn was_held(
        &mut self,
        route: RouteId,
        merit: &Merit,
        host_says: Option<bool>,
        host: &mut impl Host,
    ) -> bool {
        let p = self.epochs.config().rule(merit.rule);
        match host_says {
            Some(was_held) if !p.dry_run => was_held,
            // A route that is held only for its session's sake has no record to say so.
            _ if !merit.suppressed && self.is_session_suppressed() => {
                let reach = |prefix| host.reach(&route, prefix);
                self.guard.may_hold(route, p.keep_reachable, reach)
            }
            _ => merit.held,
        }
    }

    /// Step 1: the route's standing just before the event.
    #[inline(always)]
    fn open(&mut self, now: Time, route: RouteId, found: Found, rule: u8) -> Standing {
        let stored = found.ok();
        let recalled = stored.and_then(|(slot, merit)| self.recall(slot, merit, now, rule));
        let mut standing = recalled.unwrap_or_else(|| Standing {
            merit: Merit {
                updated: now,
                penalised: now,
                rule,
                epoch: self.epochs.number(),
                ..Merit::default()
            },
            ..Standing::default()
        });
        let was_suppressed = stored.is_some_and(|(_, merit)| merit.suppressed);
        self.note_transition(route, was_suppressed, &standing);
        standing.merit.held &= standing.merit.suppressed || self.is_session_suppressed();
        standing
    }

    /// Step 2: the detector prices the change, and the suppressor adds it up.
    #[inline(always)]
    fn record(
        &mut self,
        now: Time,
        route: RouteId,
        found: Found,
        change: Option<Change<'_>>,
        standing: &mut Standing,
        host: &mut impl Host,
    ) {
        let p = self.epochs.config().rule(standing.merit.rule);
        let Some(change) = change else {
            return;
        };
        let penalty = standing.notes.penalty(change, now, p);
        let penalty =
            penalty.filter(|&penalty| penalty > 0.0 || p.algorithm.suppressor().counts_flaps());
        let is_noteworthy = penalty.is_some() || p.algorithm.remembers();
        if found.is_err() && is_noteworthy && self.is_full(host) {
            standing.notes = Default::default();
            self.note_overflow(now);
        } else if let Some(penalty) = penalty {
            let was_suppressed = standing.merit.suppressed;
            standing.penalise(penalty, p);
            self.counters.penalised += 1;
            self.note_transition(route, was_suppressed, standing);
        }
    }

    /// Step 3: a suppressed route is held unless the guard or a dry run spares it.
    #[inline(always)]
    fn verdict(
        &mut self,
        route: RouteId,
        merit: &mut Merit,
        was_spared: bool,
        host: &mut impl Host,
    ) -> Verdict {
        let p = self.epochs.config().rule(merit.rule);
        if !merit.suppressed && !self.is_session_suppressed() {
            merit.held = false;
            return Verdict::Pass;
        }
        let reach = |prefix| host.reach(&route, prefix);
        // Only the neighbour's next change takes away a route that the guard has spared.
        let stays_spared = was_spared && p.keep_reachable != KeepReachable::Off;
        merit.held = !stays_spared && self.guard.may_hold(route, p.keep_reachable, reach);
        if merit.held && !p.dry_run {
            Verdict::Hold
        } else {
            Verdict::Spare
        }
    }

    /// Step 4: the standing is stored, unless nothing in it is worth keeping.
    #[inline(always)]
    fn close(&mut self, now: Time, route: RouteId, found: Found, standing: &Standing) {
        let p = self.epochs.config().rule(standing.merit.rule);
        match found {
            Ok((slot, _)) if standing.is_spent(p) => self.store.remove(slot),
            Err(_) if standing.is_spent(p) => {}
            Ok((slot, stored)) => {
                // A penalty only puts the deadline off. The record may then stay in
                // its list, to be looked at too early, which is cheaper than moving it.
                let state = |m: &Merit| (m.suppressed, m.rule, m.epoch);
                if suppressor::only_postpones(p) && state(&standing.merit) == state(&stored) {
                    self.store.update(slot, &standing.merit, None);
                } else {
                    self.refile(slot, standing, now);
                }
            }
            Err(vacancy) => {
                let due = standing.deadline(p);
                let slot = self.store.insert(&route, vacancy, &standing.merit, due);
                if p.algorithm.needs_notes() {
                    self.store.set_side(slot, standing.notes);
                }
            }
        }
    }

    fn is_full(&self, host: &mut impl Host) -> bool {
        self.store.len().saturating_add(host.history_elsewhere()) >= self.config().max_history()
    }

    #[cold]
    fn note_overflow(&mut self, now: Time) {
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
