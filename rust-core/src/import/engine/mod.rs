//! The engine: one neighbour's history, and the verdicts that follow from it.

mod api;
mod compat;
mod disputes;
mod epochs;
mod events;
mod queries;
mod ranking;
mod steps;
mod timers;
mod update;

use crate::import::dispute::Suspects;
use crate::import::keep_reachable::Reliances;
use crate::import::log::{Audience, LogEvent, LogLimit, Transition};
use crate::import::record::Record;
use crate::import::records::Records;
use crate::import::session::Session;
use crate::import::suppressor::FlapHistory;
use crate::store::{Scan, Slot, Vacancy};
use crate::{Config, Parameters, RouteId, Time};
pub use api::{Counters, Due, History, Host, Outcome, Verdict};
pub use compat::Announcement;
use epochs::Epochs;
pub use ranking::{Ranked, Ranking};
pub use update::{Cause, Update};

/// Deadlines are rounded up to a multiple of this. That leaves the host most of a second to release
/// a route within a second of its reuse time.
const REUSE_TICK_MILLIS: u64 = 250;

type Found = Result<(Slot, Record), Vacancy>;

/// Damps the routes of one neighbour.
///
/// The engine keeps no route, and nothing at all about a stable one. The host
/// reports each announcement to [`update`](Self::update) and each withdrawal to
/// [`withdraw`](Self::withdraw), acts on the [`Verdict`], and calls [`poll`](Self::poll) at
/// [`next_deadline`](Self::next_deadline). The [crate] has an example.
#[derive(Debug)]
pub struct Engine {
    epochs: Epochs,
    records: Records,
    reliances: Reliances,
    suspects: Suspects,
    /// Routes that a dispute has suppressed, for the next poll to name.
    disputed: Vec<RouteId>,
    session: Option<Session>,
    counters: Counters,
    /// Judges the history by a new configuration, a slice at a time.
    sweep: Option<Scan>,
    all_routes_due: bool,
    outcome: Outcome,
    /// `None` unless the host has asked for [`log_routes`](Self::log_routes).
    log_limit: Option<LogLimit>,
    next_overflow_warning: Time,
}

impl Engine {
    /// `seed` keys the hash table. It must be secret wherever a neighbour may be hostile.
    pub fn new(config: Config, seed: u128) -> Self {
        Self {
            epochs: Epochs::new(config),
            records: Records::new(seed, REUSE_TICK_MILLIS),
            reliances: Reliances::new(seed),
            suspects: Suspects::new(seed),
            disputed: Vec::new(),
            session: None,
            counters: Counters::default(),
            sweep: None,
            all_routes_due: false,
            outcome: Outcome::default(),
            log_limit: None,
            next_overflow_warning: Time::ZERO,
        }
    }

    /// An engine that is set up as this one is, and has no history.
    pub fn emptied(&self, seed: u128) -> Self {
        Self {
            log_limit: self.log_limit.as_ref().map(|_| LogLimit::default()),
            ..Self::new(self.config().clone(), seed)
        }
    }

    /// Raises suppressions and releases from the debug level to info, up to 100 in 10 seconds,
    /// while `damping_log` is on. A further line counts those that were left out.
    pub fn log_routes(&mut self) {
        self.log_limit.get_or_insert_default();
    }

    /// The configuration in force.
    pub fn config(&self) -> &Config {
        self.epochs.config()
    }

    /// Forgets one route's history. Returns whether it had any; if so, judge the route again.
    pub fn clear_route(&mut self, route: RouteId) -> bool {
        self.suspects.forget(&route);
        let Ok((slot, record)) = self.records.find(&route) else {
            return false;
        };
        self.forget(None, &route, slot, record);
        true
    }

    /// Forgets all history, the session's too. The next poll says if routes need judging again.
    pub fn clear(&mut self) {
        self.set_session(None);
        self.forget_path_ids();
    }

    /// Forgets the history of every route, but not the session's.
    ///
    /// ADD-PATH ids mean nothing outside their session (RFC 7911, section 2), so the host calls
    /// this when a session that used them ends, and when one begins.
    pub fn forget_path_ids(&mut self) {
        self.all_routes_due |= self.counters.suppressed > 0;
        self.counters.releases += std::mem::take(&mut self.counters.suppressed) as u64;
        self.records.clear();
        self.suspects.clear();
        self.disputed = Vec::new();
        // A spared route stays so: it may outlast the session in a graceful restart.
        self.reliances.forget_covered();
        // A suppressed session goes on holding routes, and their covers must be noted again.
        self.all_routes_due |= self.is_session_suppressed();
    }

    /// `previous` gives the rule for a route that the host cannot judge.
    #[inline(always)]
    fn choose_rule(
        &self,
        route: &RouteId,
        previous: impl FnOnce() -> u8,
        host: &mut impl Host,
    ) -> u8 {
        match self.config().rules().len() {
            1 => 0,
            rules => match host.rule(route) {
                rule if rule < rules => rule as u8,
                _ => previous(),
            },
        }
    }

    /// Brings a history that was just read from `slot` up to `now`, under `rule` with its values `p`.
    ///
    /// Returns false if nothing is left of it, or if the rule exempts it.
    #[inline(always)]
    fn catch_up(
        &self,
        slot: Slot,
        history: &mut FlapHistory,
        now: Time,
        rule: u8,
        p: &Parameters,
    ) -> bool {
        let is_current = self.epochs.is_current(history.record) && history.record.rule == rule;
        if !is_current || p.algorithm.needs_detector_memory() {
            history.detector = self.records.detector(slot);
        }
        if !is_current {
            *history = self.epochs.migrated(*history, now, rule);
        }
        history.advance(now, p);
        p.enabled && !history.is_spent(p)
    }

    /// Writes a record back and files it under its deadline.
    fn refile(&mut self, slot: Slot, history: FlapHistory, now: Time) {
        let p = self.config().rule(history.record.rule);
        // Rounding can put the deadline at `now`. Keep it later than that, or the poll would visit
        // this record again and again.
        let due = history.deadline(p).max(now.plus_millis(1));
        self.records.update(slot, &history.record, Some(due));
        self.records.set_detector(slot, history.detector);
    }

    /// Drops a record. `now` is `None` if the host asked for that, because the host then logs the
    /// release itself.
    fn forget(&mut self, now: Option<Time>, route: &RouteId, slot: Slot, stored: Record) {
        if stored.suppressed {
            self.count_release(now, route, self.epochs.rule_now(stored));
        }
        self.records.remove(slot);
    }

    /// Counts and logs a change from `was_suppressed` to the state of `history`.
    #[inline(always)]
    fn count_transition(&mut self, route: &RouteId, was_suppressed: bool, history: &FlapHistory) {
        let record = &history.record;
        match (was_suppressed, record.suppressed) {
            (false, true) => self.count_suppression(route, *history),
            (true, false) => self.count_release(Some(record.updated), route, record.rule),
            (false, false) | (true, true) => {}
        }
    }

    fn count_suppression(&mut self, &route: &RouteId, history: FlapHistory) {
        self.counters.suppressed += 1;
        self.counters.suppressions += 1;
        let audience = self.audience(Some(history.record.updated), Transition::Suppression);
        if audience.listens() {
            let p = self.config().rule(history.record.rule);
            let reuse_in = reuse_in_millis(&history, p);
            audience.suppressed(&route, history.record.penalty, reuse_in, p.dry_run);
        }
    }

    fn count_release(&mut self, now: Option<Time>, &route: &RouteId, rule: u8) {
        self.counters.suppressed -= 1;
        self.counters.releases += 1;
        self.reliances.forget(&route);
        let audience = self.audience(now, Transition::Release);
        audience.released(&route, self.config().rule(rule).dry_run);
    }

    fn audience(&mut self, now: Option<Time>, transition: Transition) -> Audience {
        let is_wanted = self.config().logs_routes();
        match now.zip(self.log_limit.as_mut()) {
            Some((now, limit)) if is_wanted => limit.admit(now, transition),
            _ => Audience::Debugging,
        }
    }

    #[inline(always)]
    fn is_session_suppressed(&self) -> bool {
        self.session.as_ref().is_some_and(Session::is_suppressed)
    }

    fn set_session(&mut self, session: Option<Session>) {
        let was_suppressed = self.is_session_suppressed();
        self.session = session;
        let event = match session.filter(Session::is_suppressed) {
            Some(session) if !was_suppressed => LogEvent::SessionSuppressed {
                penalty: session.history.record.penalty,
                reuse_in_millis: reuse_in_millis(&session.history, &session.parameters),
            },
            None if was_suppressed => {
                self.reliances.forget_covered();
                self.reliances.forget_spared();
                LogEvent::SessionReleased
            }
            _ => return,
        };
        event.emit(self.config().parameters().dry_run);
        self.all_routes_due = true;
    }
}

fn reuse_in_millis(history: &FlapHistory, p: &Parameters) -> u64 {
    let release = history.release_time(p);
    release.millis_since(history.record.updated)
}
