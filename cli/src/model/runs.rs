//! The policies under comparison. Each hears every event.

use std::ops::Deref;

use damping_core::Time;

use super::content::Content;
use super::route_log::RouteLog;
use super::routes::{Burst, RouteIndex, Routes};
use super::run::Run;
use crate::policy::Policy;

/// What to model and record, beside the policies.
#[derive(Clone, Default)]
pub struct Setup {
    /// Each policy gets a copy.
    pub log: Option<RouteLog>,
}

pub struct Runs {
    runs: Vec<Run>,
}

impl Deref for Runs {
    type Target = [Run];

    fn deref(&self) -> &[Run] {
        &self.runs
    }
}

impl Runs {
    pub(super) fn new(policies: &[Policy], setup: Setup) -> Self {
        let run = |policy: &Policy| Run::new(policy.clone(), setup.log.clone());
        Self {
            runs: policies.iter().map(run).collect(),
        }
    }

    /// Runs the timers that are due by `now`.
    pub(super) fn advance(&mut self, routes: &Routes, now: Time) {
        for run in &mut self.runs {
            run.advance(routes, now);
        }
    }

    /// The neighbour changed a route from `old` to what `routes` has now.
    pub(super) fn update(
        &mut self,
        routes: &Routes,
        index: RouteIndex,
        old: Option<&Content>,
        ended_burst: Option<Burst>,
        now: Time,
    ) {
        for run in &mut self.runs {
            run.update(routes, index, old, ended_burst, now);
        }
    }

    /// The neighbour sent a duplicate.
    pub(super) fn repeat(&mut self, routes: &Routes, index: RouteIndex, now: Time) {
        for run in &mut self.runs {
            run.repeat(routes, index, now);
        }
    }

    /// The route was there before the trace began.
    pub(super) fn preload(&mut self, routes: &Routes, index: RouteIndex, now: Time) {
        for run in &mut self.runs {
            run.preload(routes, index, now);
        }
    }

    /// The routes in `lost` are already gone from `routes`.
    pub(super) fn lose_session(
        &mut self,
        routes: &Routes,
        neighbour: usize,
        lost: &[RouteIndex],
        now: Time,
    ) {
        for run in &mut self.runs {
            run.lose_session(routes, neighbour, lost, now);
        }
    }

    /// The session is back after a failure.
    pub(super) fn session_flapped(&mut self, routes: &Routes, neighbour: usize, now: Time) {
        for run in &mut self.runs {
            run.session_flapped(routes, neighbour, now);
        }
    }

    /// Counts whatever is still going on as far as `now`.
    pub(super) fn finish(&mut self, routes: &Routes, now: Time) {
        for run in &mut self.runs {
            run.finish(routes, now);
        }
    }
}
