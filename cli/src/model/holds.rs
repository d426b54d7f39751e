//! What import damping did under one policy: which routes it suppressed and hid, and for how long.

use std::collections::BTreeMap;

use damping_core::Time;
use foldhash::HashMap;

use super::routes::{RouteIndex, Routes};
use super::series::Series;
use super::stopwatch::Stopwatch;

#[derive(Clone, Copy, Debug, Default)]
pub struct RouteHolds {
    pub suppressions: u64,
    pub hidden_millis: u64,
    suppressed: Stopwatch,
    hidden: Stopwatch,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct PrefixHolds {
    /// For how long a route was hidden while the prefix had no usable one.
    pub dark_millis: u64,
    /// The same, counted once for each hidden route.
    pub unreachable_millis: u64,
    hidden_routes: u32,
    /// `hidden_routes` while the prefix is dark, and otherwise zero.
    missed_routes: u32,
    counted_until: Time,
}

/// Only routes and prefixes that were ever suppressed take memory.
#[derive(Default)]
pub struct Holds {
    routes: HashMap<RouteIndex, RouteHolds>,
    prefixes: HashMap<usize, PrefixHolds>,
    /// How many suppressions lasted each number of seconds.
    pub suppression_seconds: BTreeMap<u64, u64>,
    pub suppressed_over_time: Option<Series>,
    suppressed_now: u64,
}

impl Holds {
    pub fn route(&self, index: RouteIndex) -> RouteHolds {
        self.routes.get(&index).copied().unwrap_or_default()
    }

    pub fn prefix(&self, network: usize) -> PrefixHolds {
        self.prefixes.get(&network).copied().unwrap_or_default()
    }

    /// The prefixes that ever had a route hidden, in no order.
    pub fn prefixes(&self) -> impl Iterator<Item = &PrefixHolds> {
        self.prefixes.values()
    }

    pub(super) fn is_hidden(&self, index: RouteIndex) -> bool {
        (self.routes.get(&index)).is_some_and(|route| route.hidden.is_running())
    }

    pub(super) fn is_suppressed(&self, index: RouteIndex) -> bool {
        (self.routes.get(&index)).is_some_and(|route| route.suppressed.is_running())
    }

    /// The routes that are suppressed now, in order.
    pub(super) fn suppressed(&self) -> Vec<RouteIndex> {
        let suppressed = (self.routes.iter()).filter(|(_, route)| route.suppressed.is_running());
        let mut indexes: Vec<_> = suppressed.map(|(&index, _)| index).collect();
        indexes.sort_unstable();
        indexes
    }

    pub(super) fn hides_a_route_to(&self, network: usize) -> bool {
        self.prefix(network).hidden_routes > 0
    }

    /// Returns whether this changes anything.
    pub(super) fn set_suppressed(&mut self, index: RouteIndex, on: bool, now: Time) -> bool {
        if on == self.is_suppressed(index) {
            return false;
        }
        let route = self.routes.entry(index).or_default();
        route.suppressions += u64::from(on);
        match route.suppressed.switch(on, now) {
            Some(millis) => {
                let seconds = (millis + 500) / 1000;
                *self.suppression_seconds.entry(seconds).or_default() += 1;
                self.suppressed_now -= 1;
            }
            None => self.suppressed_now += 1,
        }
        self.plot(now);
        true
    }

    pub(super) fn plot(&mut self, now: Time) {
        let series = &mut self.suppressed_over_time;
        let series = series.get_or_insert_with(|| Series::new(now));
        series.record(now, self.suppressed_now as f64);
    }

    /// Call it after every change of a route, since any may start or end its prefix's darkness.
    pub(super) fn set_hidden(&mut self, routes: &Routes, index: RouteIndex, on: bool, now: Time) {
        let network = routes[index].network();
        if on != self.is_hidden(index) {
            let route = self.routes.entry(index).or_default();
            route.hidden_millis += route.hidden.switch(on, now).unwrap_or(0);
            let count = &mut self.prefixes.entry(network).or_default().hidden_routes;
            *count = if on { *count + 1 } else { *count - 1 };
        }
        if let Some(prefix) = self.prefixes.get_mut(&network) {
            let millis = now.millis_since(prefix.counted_until);
            prefix.unreachable_millis += u64::from(prefix.missed_routes) * millis;
            prefix.dark_millis += u64::from(prefix.missed_routes > 0) * millis;
            let is_dark = routes.networks[network].announced <= prefix.hidden_routes;
            prefix.missed_routes = if is_dark { prefix.hidden_routes } else { 0 };
            prefix.counted_until = now;
        }
    }

    /// Counts the suppressions that are still running as far as `now`.
    pub(super) fn finish(&mut self, routes: &Routes, now: Time) {
        self.plot(now);
        let plot = self.suppressed_over_time.take();
        for index in self.suppressed() {
            self.set_suppressed(index, false, now);
            self.set_hidden(routes, index, false, now);
        }
        self.suppressed_over_time = plot;
    }
}
