//! What the neighbour did, and the verdict on the route afterwards.

use super::{Announcement, Engine, Host, Verdict};
use crate::import::detector::{self, Change};
use crate::import::log::LogEvent;
use crate::import::session::Session;
use crate::import::suppressor::{Merit, Standing};
use crate::store::{Slot, Vacancy};
use crate::{Algorithm, AsPath, Prefix, RouteId, Time};

const OVERFLOW_WARNING_MILLIS: u64 = 60_000;

type Found = Result<(Slot, Merit), Vacancy>;

impl Engine {
    /// The neighbour announced a route. For a duplicate, use [`judge`](Self::judge).
    #[inline]
    pub fn announce(&mut self, now: Time, new: &Announcement<'_>, host: &mut impl Host) -> Verdict {
        let found = self.store.find(&new.route);
        let may_start_history = new.replaces.is_some() && self.epochs.watches_changes();
        if found.is_err() && !may_start_history && !self.is_session_suppressed() {
            return Verdict::Pass;
        }
        self.announce_with_history(now, new, found, host)
    }

    fn announce_with_history(
        &mut self,
        now: Time,
        new: &Announcement<'_>,
        found: Found,
        host: &mut impl Host,
    ) -> Verdict {
        let mut standing = self.open(now, new.route, found, host);
        let was_withdrawn = std::mem::take(&mut standing.merit.withdrawn);
        let change = match new.replaces {
            Some(old) => Some(Change::Replacement {
                old,
                new: new.path,
                preference: new.preference,
            }),
            None => was_withdrawn.then_some(Change::Return { new: new.path }),
        };
        let was_passing = new.replaces.is_some() && !standing.merit.held;
        self.record(now, new.route, found, change, &mut standing, host);
        let verdict = self.verdict(new.route, &mut standing.merit, host);
        // Holding a route that was in use withdraws it downstream, which saves nothing yet.
        self.counters.absorbed += u64::from(standing.merit.held && !was_passing);
        self.close(now, new.route, found, &standing);
        verdict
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
        let found = self.store.find(&route);
        let mut standing = self.open(now, route, found, host);
        let was_held = std::mem::take(&mut standing.merit.held);
        self.counters.absorbed += u64::from(was_held || self.is_session_suppressed());
        self.guard.forget(&route);
        standing.merit.withdrawn = true;
        let change = Some(Change::Withdrawal { old: path });
        self.record(now, route, found, change, &mut standing, host);
        self.close(now, route, found, &standing);
        standing.merit.suppressed
    }

    /// The verdict on a route that the neighbour has not changed: a duplicate,
    /// a reloaded route, or one that [`poll`](Self::poll) named. It adds no penalty.
    pub fn judge(&mut self, now: Time, route: RouteId, host: &mut impl Host) -> Verdict {
        let Ok((slot, stored)) = self.store.find(&route) else {
            return self.judge_without_history(route, host);
        };
        let rule = self.current_rule(&route, &stored, host);
        let Some(mut standing) = self.recall(slot, stored, now, rule) else {
            self.forget(route, slot, &stored);
            return self.judge_without_history(route, host);
        };
        self.note_transition(route, stored.suppressed, &standing);
        let verdict = self.verdict(route, &mut standing.merit, host);
        // Writing back an unchanged state would round the penalty at every duplicate.
        let state = |m: &Merit| (m.suppressed, m.held, m.epoch);
        if state(&standing.merit) != state(&stored) {
            self.refile(slot, &standing, now);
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

    fn judge_without_history(&mut self, route: RouteId, host: &mut impl Host) -> Verdict {
        if !self.is_session_suppressed() {
            return Verdict::Pass;
        }
        let mut merit = Merit {
            rule: self.choose_rule(&route, 0, host),
            ..Merit::default()
        };
        self.verdict(route, &mut merit, host)
    }

    /// Step 1: the route's standing just before the event.
    #[inline(always)]
    fn open(&mut self, now: Time, route: RouteId, found: Found, host: &mut impl Host) -> Standing {
        let stored = found.ok();
        let rule = self.choose_rule(&route, stored.map_or(0, |(_, merit)| merit.rule), host);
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
        let Some(change) = change.filter(|_| p.enabled) else {
            return;
        };
        let penalty = detector::penalty(change, now, p, &mut standing.notes);
        let is_noteworthy = penalty > 0.0 || p.algorithm != Algorithm::Rfc2439;
        if found.is_err() && is_noteworthy && self.is_full(host) {
            standing.notes = Default::default();
            self.note_overflow(now);
        } else if penalty > 0.0 {
            let was_suppressed = standing.merit.suppressed;
            standing.penalise(penalty, p);
            self.counters.penalised += 1;
            self.note_transition(route, was_suppressed, standing);
        }
    }

    /// Step 3: a suppressed route is held unless the guard or a dry run spares it.
    #[inline(always)]
    fn verdict(&mut self, route: RouteId, merit: &mut Merit, host: &mut impl Host) -> Verdict {
        let p = self.epochs.config().rule(merit.rule);
        if !p.enabled || !(merit.suppressed || self.is_session_suppressed()) {
            merit.held = false;
            return Verdict::Pass;
        }
        let reach = |prefix| host.reach(&route, prefix);
        merit.held = self.guard.may_hold(route, p.keep_reachable, reach);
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
        let is_classic = p.algorithm == Algorithm::Rfc2439;
        match found {
            Ok((slot, _)) if standing.is_spent(p) => self.store.remove(slot),
            Err(_) if standing.is_spent(p) => {}
            Ok((slot, stored)) => {
                // A penalty only puts the deadline off. The record may then stay in
                // its list, to be looked at too early, which is cheaper than moving it.
                let state = |m: &Merit| (m.suppressed, m.rule, m.epoch);
                let is_only_put_off = is_classic
                    && state(&standing.merit) == state(&stored)
                    && p.half_time == p.half_time_unreachable;
                if is_only_put_off {
                    self.store.update(slot, &standing.merit, None);
                } else {
                    self.refile(slot, standing, now);
                }
            }
            Err(vacancy) => {
                let due = standing.deadline(p);
                let slot = self.store.insert(&route, vacancy, &standing.merit, due);
                if !is_classic {
                    self.store.set_notes(slot, standing.notes);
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
