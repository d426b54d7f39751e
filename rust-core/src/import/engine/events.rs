//! What the neighbour did, and the verdict on the route afterwards.

use super::{Engine, Host, Outcome, Verdict};
use crate::import::detector::Change;
use crate::import::session::Session;
use crate::{AsPath, Preference, Prefix, RouteId, Time};

/// What the host says of a route that the neighbour has not changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// The host does not say, and the route may even be withdrawn.
    Unknown,
    /// It was held, or rejected until now.
    OutOfUse,
    InUse,
    /// It was held, and the host has put it to use by itself.
    TookOver,
}

impl Engine {
    /// The neighbour withdrew a route that it had announced and that the host had accepted.
    ///
    /// A withdrawal always takes effect. Returns whether the route is now suppressed by its own penalty.
    #[inline]
    pub fn withdraw(
        &mut self,
        now: Time,
        route: RouteId,
        path: AsPath<'_>,
        host: &mut impl Host,
    ) -> bool {
        self.handle_withdrawal(now, &route, path, None, host)
    }

    /// The verdict on a route that the neighbour has not changed: a duplicate,
    /// a reloaded route, or one that [`poll`](Self::poll) named. It adds no penalty.
    pub fn judge(&mut self, now: Time, route: RouteId, host: &mut impl Host) -> Verdict {
        self.handle_unchanged(now, &route, Standing::Unknown, host)
    }

    /// The host has put a route that [stood by](Outcome::stands_by) to use, because its
    /// alternative went. It then stays in use until the neighbour next changes it.
    pub fn spare(&mut self, now: Time, route: RouteId, host: &mut impl Host) -> Verdict {
        self.handle_unchanged(now, &route, Standing::TookOver, host)
    }

    /// The host has no accepted route any more, though the neighbour did not withdraw it.
    pub(super) fn handle_removal(&mut self, now: Time, route: RouteId) {
        self.outcome = Outcome::default();
        self.reliances.forget(&route);
        let found = self.records.find(&route);
        let Ok((_, stored)) = found else { return };
        // With no route at hand, the host cannot run the rules.
        let rule = self.epochs.rule_now(stored);
        self.run(now, &route, &found, rule, |engine, event| {
            let mut history = engine.load(event);
            history.record.withdrawn = false;
            history.record.wait_millis = 0;
            history.record.forget_verdict();
            engine.save_if_changed(event, &history);
        });
    }

    /// `was_held` is whether the host was holding the old route; `None` if it does not tell.
    #[inline(always)]
    pub(super) fn handle_announcement(
        &mut self,
        now: Time,
        route: &RouteId,
        (old, new): (Option<AsPath<'_>>, AsPath<'_>),
        preference: Preference,
        was_held: Option<bool>,
        host: &mut impl Host,
    ) -> Verdict {
        self.outcome = Outcome::default();
        self.suspects.note_announcement(now, route, old.is_some());
        let found = self.records.find(route);
        let may_start_history = old.is_some() && self.epochs.watches_changes();
        if found.is_err() && !may_start_history && !self.is_session_suppressed() {
            return Verdict::Pass;
        }
        let Some(rule) = self.rule_unless_exempt(now, route, &found, host) else {
            return Verdict::Pass;
        };
        self.run(
            now,
            route,
            &found,
            rule,
            #[inline(always)]
            move |engine, event| {
                let mut history = engine.load(event);
                let was_withdrawn = std::mem::take(&mut history.record.withdrawn);
                let was_in_use =
                    old.is_some() && !engine.was_held(event, &history.record, was_held);
                let change = match old {
                    Some(old) => Some(Change::Replacement {
                        old,
                        new,
                        preference,
                    }),
                    None => was_withdrawn.then_some(Change::Return { new, preference }),
                };
                if let Some(change) = change {
                    engine.charge(event, change, &mut history, host);
                }
                if old.is_none() {
                    // Only a withdrawal by the neighbour makes a route wait. One that went with
                    // its session, or that a filter rejected, comes back at once.
                    let must_wait =
                        was_withdrawn && history.record.suppressed && !history.record.disputed;
                    history.record.wait_millis = if must_wait { event.p.wait_millis() } else { 0 };
                }
                let verdict = engine.verdict(event, &mut history.record, false, host);
                // An update that takes a route out of use is not absorbed: it causes a withdrawal
                // downstream.
                engine.counters.absorbed += u64::from(history.record.held && !was_in_use);
                engine.save(event, &history);
                verdict
            },
        )
    }

    #[inline(always)]
    pub(super) fn handle_withdrawal(
        &mut self,
        now: Time,
        route: &RouteId,
        old: AsPath<'_>,
        was_held: Option<bool>,
        host: &mut impl Host,
    ) -> bool {
        self.outcome = Outcome::default();
        self.suspects.note_withdrawal(route);
        let found = self.records.find(route);
        let Some(rule) = self.rule_unless_exempt(now, route, &found, host) else {
            return false;
        };
        self.run(
            now,
            route,
            &found,
            rule,
            #[inline(always)]
            move |engine, event| {
                let mut history = engine.load(event);
                let was_held = engine.was_held(event, &history.record, was_held);
                engine.counters.absorbed += u64::from(was_held);
                engine.reliances.forget(route);
                history.record.forget_verdict();
                history.record.withdrawn = true;
                history.record.wait_millis = 0;
                engine.charge(event, Change::Withdrawal { old }, &mut history, host);
                engine.save(event, &history);
                history.record.suppressed
            },
        )
    }

    #[inline(never)]
    pub(super) fn handle_unchanged(
        &mut self,
        now: Time,
        route: &RouteId,
        standing: Standing,
        host: &mut impl Host,
    ) -> Verdict {
        self.outcome = Outcome::default();
        let found = self.records.find(route);
        if found.is_err() && !self.is_session_suppressed() {
            return Verdict::Pass;
        }
        let Some(rule) = self.rule_unless_exempt(now, route, &found, host) else {
            return Verdict::Pass;
        };
        self.run(now, route, &found, rule, |engine, event| {
            let mut history = engine.load(event);
            let record = &mut history.record;
            record.withdrawn &= standing == Standing::Unknown;
            let was_spared = match standing {
                Standing::OutOfUse => false,
                Standing::TookOver => true,
                Standing::Unknown | Standing::InUse => {
                    record.spared || engine.reliances.is_spared(route)
                }
            };
            let verdict = engine.verdict(event, record, was_spared, host);
            engine.save_if_changed(event, &history);
            verdict
        })
    }

    /// The session came up again after a failure that the operator did not cause.
    pub fn session_flapped(&mut self, now: Time) {
        let Some(penalty) = self.config().session_penalty() else {
            return;
        };
        // The routes of the last session are gone.
        self.reliances.forget_spared();
        self.set_session(self.session.and_then(|session| session.advanced(now)));
        let fresh = Session::new(self.config().parameters());
        self.set_session(Some(self.session.unwrap_or(fresh).penalised(now, penalty)));
    }

    /// `prefix` has no usable route any more. Routes that were held because it covers them come due.
    ///
    /// Held routes to `prefix` itself are the host's to find and judge again.
    pub fn cover_lost(&mut self, distinguisher: Option<u64>, prefix: Prefix) {
        self.reliances.recheck_inside(distinguisher, prefix);
    }
}
