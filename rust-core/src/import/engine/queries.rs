//! Looking at the history without changing it.

use std::time::Duration;

use super::{Counters, Engine, History, reuse_in_millis};
use crate::import::suppressor::Standing;
use crate::{Parameters, RouteId, Scan, Time};

impl Engine {
    /// The route's history as of `now`.
    pub fn history(&self, now: Time, route: RouteId) -> Option<History> {
        let (slot, stored) = self.store.find(&route).ok()?;
        let rule = self.epochs.rule_now(&stored);
        let standing = self.recall(slot, stored, now, rule)?;
        Some(describe(&standing, self.config().rule(rule)))
    }

    /// The session's history as of `now`, under `session_damping`.
    pub fn session_history(&self, now: Time) -> Option<History> {
        let session = self.session?.advanced(now)?;
        Some(describe(&session.standing, &session.parameters))
    }

    /// The next route of a walk that began with [`Scan::default`].
    ///
    /// It may have no [`history`](Self::history) left.
    pub fn next_route(&self, scan: &mut Scan) -> Option<RouteId> {
        scan.next(&self.store)
    }

    pub fn counters(&self) -> Counters {
        Counters {
            history: self.store.len(),
            ..self.counters
        }
    }

    /// Bytes of heap that the history takes.
    pub fn memory(&self) -> usize {
        self.store.memory() + self.guard.memory()
    }
}

fn describe(standing: &Standing, p: &Parameters) -> History {
    let merit = &standing.merit;
    let reuse_in = || Duration::from_millis(reuse_in_millis(standing, p));
    History {
        penalty: merit.penalty,
        flaps: merit.flaps.into(),
        reuse_in: merit.suppressed.then(reuse_in),
        since_last_flap: merit.updated.since(merit.penalised),
        withdrawn: merit.withdrawn,
        dry_run: p.dry_run,
        rule: merit.rule.into(),
    }
}
