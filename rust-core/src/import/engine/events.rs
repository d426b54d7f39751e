//! What the neighbour did, and the verdict on the route afterwards.

use super::{Announcement, Engine, Host, Verdict};
use crate::import::detector::Change;
use crate::import::session::Session;
use crate::{AsPath, Prefix, RouteId, Time};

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
        self.suspects.withdrawn(&route);
        self.removed(now, route);
    }

    /// The host has no accepted route any more, though the neighbour did not withdraw it.
    pub(super) fn removed(&mut self, now: Time, route: RouteId) {
        self.guard.forget(&route);
        let Ok((slot, stored)) = self.store.find(&route) else {
            return;
        };
        let rule = self.epochs.rule_now(&stored);
        let Some(mut history) = self.catch_up(slot, stored, now, rule) else {
            return self.forget(route, slot, &stored);
        };
        self.count_transition(route, stored.suppressed, &history);
        history.record.withdrawn = false;
        (history.record.held, history.record.spared) = (false, false);
        self.refile_if_changed(slot, &stored, &history, now);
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
        self.suspects
            .announced(now, &new.route, new.replaces.is_some());
        let found = self.store.find(&new.route);
        let may_start_history = new.replaces.is_some() && self.epochs.watches_changes();
        if found.is_err() && !may_start_history && !self.is_session_suppressed() {
            return Verdict::Pass;
        }
        let Some(rule) = self.rule_unless_exempt(&new.route, found, host) else {
            return self.exempt(new.route, found);
        };
        let mut history = self.load(now, new.route, found, rule);
        let was_withdrawn = std::mem::take(&mut history.record.withdrawn);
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
            new.replaces.is_some() && !self.was_held(&new.route, &history.record, was_held);
        self.charge(now, new.route, found, change, &mut history, host);
        let verdict = self.verdict(new.route, &mut history.record, false, host);
        // Holding a route that was in use withdraws it downstream, which saves nothing yet.
        self.counters.absorbed += u64::from(history.record.held && !was_in_use);
        self.save(now, new.route, found, &history);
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
        self.suspects.withdrawn(&route);
        let found = self.store.find(&route);
        let Some(rule) = self.rule_unless_exempt(&route, found, host) else {
            self.exempt(route, found);
            return false;
        };
        let mut history = self.load(now, route, found, rule);
        let was_held = self.was_held(&route, &history.record, was_held);
        self.counters.absorbed += u64::from(was_held);
        self.guard.forget(&route);
        (history.record.held, history.record.spared) = (false, false);
        history.record.withdrawn = true;
        let change = Some(Change::Withdrawal { old: path });
        self.charge(now, route, found, change, &mut history, host);
        self.save(now, route, found, &history);
        history.record.suppressed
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
        let mut history = self.load(now, route, found, rule);
        let record = &mut history.record;
        record.withdrawn &= is_in_use.is_none();
        let was_spared =
            is_in_use != Some(false) && (record.spared || self.guard.is_spared(&route));
        let verdict = self.verdict(route, record, was_spared, host);
        match found {
            Ok((slot, _)) if history.is_spent(self.config().rule(rule)) => self.store.remove(slot),
            Ok((slot, stored)) => self.refile_if_changed(slot, &stored, &history, now),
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

    /// `prefix` has no usable route any more. Routes that were held because it covers them come due.
    ///
    /// Held routes to `prefix` itself are the host's to find and judge again.
    pub fn cover_lost(&mut self, distinguisher: Option<u64>, prefix: Prefix) {
        self.guard.recheck_inside(distinguisher, prefix);
    }
}
