//! The books of one policy: what it passed on, what it hid, and for how long.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use damping_core::Time;

use super::routes::{Burst, RouteIndex, Routes};
use super::series::Series;

/// The measures of Wang et al., section 4.3, summed over bursts of updates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Convergence {
    pub bursts: u64,
    /// From the first update of a burst to its last, as received.
    pub millis_in: u64,
    /// The same, as passed on.
    pub millis_out: u64,
    /// How much later the last update went out than it came in.
    pub delay_millis: i64,
}

impl AddAssign for Convergence {
    fn add_assign(&mut self, other: Self) {
        self.bursts += other.bursts;
        self.millis_in += other.millis_in;
        self.millis_out += other.millis_out;
        self.delay_millis += other.delay_millis;
    }
}

#[derive(Clone, Debug, Default)]
pub struct Account {
    pub updates_out: u64,
    pub suppressions: u64,
    pub hidden_millis: u64,
    suppressed_since: Option<Time>,
    hidden_since: Option<Time>,
    stale_since: Option<Time>,
    /// What went out for the latest burst.
    sent: Option<Burst>,
}

impl Account {
    pub fn is_suppressed(&self) -> bool {
        self.suppressed_since.is_some()
    }

    pub fn is_hidden(&self) -> bool {
        self.hidden_since.is_some()
    }

    /// Whether the route's newest state has yet to go out.
    pub fn is_behind(&self) -> bool {
        self.is_hidden() || self.stale_since.is_some()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct NetworkAccount {
    /// Route-seconds hidden while the prefix had no usable route, in thousandths.
    pub unreachable_millis: u64,
    pub hidden: u32,
    /// `hidden` if no other route is usable, or else none.
    missed: u32,
    since: Time,
}

#[derive(Default)]
pub struct Ledger {
    /// Boxed, since most routes of a full table never need one.
    accounts: Vec<Option<Box<Account>>>,
    networks: Vec<NetworkAccount>,
    /// By neighbour.
    pub convergence: Vec<Convergence>,
    /// How many suppressions lasted each number of seconds.
    pub suppression_seconds: BTreeMap<u64, u64>,
    pub longest_stale_millis: u64,
    /// Routes whose newest state had not gone out when the books were closed.
    pub behind_at_end: u64,
    pub suppressed_over_time: Option<Series>,
    suppressed: u64,
}

/// The element at `index`, which is added if need be.
fn slot<T: Default>(elements: &mut Vec<T>, index: usize) -> &mut T {
    if elements.len() <= index {
        elements.resize_with(index + 1, T::default);
    }
    &mut elements[index]
}

/// Starts or stops a clock, and returns the milliseconds for which it ran if it was stopped.
fn switch(since: &mut Option<Time>, on: bool, now: Time) -> Option<u64> {
    if on {
        since.get_or_insert(now);
        return None;
    }
    since.take().map(|since| now.millis_since(since))
}

impl Ledger {
    pub fn account(&self, index: RouteIndex) -> Option<&Account> {
        self.accounts.get(index as usize)?.as_deref()
    }

    pub fn network(&self, network: usize) -> NetworkAccount {
        self.networks.get(network).copied().unwrap_or_default()
    }

    pub(super) fn is_hidden(&self, index: RouteIndex) -> bool {
        self.account(index).is_some_and(Account::is_hidden)
    }

    pub(super) fn is_suppressed(&self, index: RouteIndex) -> bool {
        self.account(index).is_some_and(Account::is_suppressed)
    }

    /// The routes to a prefix that are announced and not hidden.
    pub(super) fn usable(&self, routes: &Routes, network: usize) -> u32 {
        (routes.networks[network].announced).saturating_sub(self.network(network).hidden)
    }

    fn open(&mut self, index: RouteIndex) -> &mut Account {
        slot(&mut self.accounts, index as usize).get_or_insert_default()
    }

    pub(super) fn set_suppressed(&mut self, index: RouteIndex, suppressed: bool, now: Time) {
        if suppressed == self.is_suppressed(index) {
            return;
        }
        let account = self.open(index);
        account.suppressions += u64::from(suppressed);
        match switch(&mut account.suppressed_since, suppressed, now) {
            Some(millis) => {
                let seconds = (millis + 500) / 1000;
                *self.suppression_seconds.entry(seconds).or_default() += 1;
                self.suppressed -= 1;
            }
            None => self.suppressed += 1,
        }
        self.plot(now);
    }

    pub(super) fn plot(&mut self, now: Time) {
        let series = &mut self.suppressed_over_time;
        let series = series.get_or_insert_with(|| Series::new(now));
        series.record(now, self.suppressed as f64);
    }

    /// Also takes note of any change in the route itself.
    pub(super) fn set_hidden(
        &mut self,
        routes: &Routes,
        index: RouteIndex,
        hidden: bool,
        now: Time,
    ) {
        let network = routes[index].network();
        if hidden != self.is_hidden(index) {
            let account = self.open(index);
            account.hidden_millis += switch(&mut account.hidden_since, hidden, now).unwrap_or(0);
            let count = &mut slot(&mut self.networks, network).hidden;
            *count = if hidden { *count + 1 } else { *count - 1 };
        }
        let is_unreachable = self.usable(routes, network) == 0;
        if let Some(account) = self.networks.get_mut(network) {
            account.unreachable_millis +=
                u64::from(account.missed) * now.millis_since(account.since);
            account.missed = if is_unreachable { account.hidden } else { 0 };
            account.since = now;
        }
    }

    /// Whether the neighbour downstream has an older route than the one that is usable.
    pub(super) fn set_stale(&mut self, index: RouteIndex, stale: bool, now: Time) {
        if stale || self.account(index).is_some() {
            let millis = switch(&mut self.open(index).stale_since, stale, now);
            self.longest_stale_millis = self.longest_stale_millis.max(millis.unwrap_or(0));
        }
    }

    pub(super) fn count_sent(&mut self, index: RouteIndex, now: Time) {
        let account = self.open(index);
        account.updates_out += 1;
        let first = account.sent.map_or(now, |sent| sent.first);
        account.sent = Some(Burst { first, last: now });
    }

    /// The pacer let go of a route. As in the paper, the end of an aggregate is no part of a burst.
    pub(super) fn count_released(&mut self, index: RouteIndex, now: Time) {
        if self.open(index).stale_since.is_some() {
            self.set_stale(index, false, now);
            self.count_sent(index, now);
        } else {
            self.open(index).updates_out += 1;
        }
    }

    /// Nothing more will go out for `burst`: the next has begun, or the trace has ended.
    pub(super) fn end_burst(
        &mut self,
        routes: &Routes,
        index: RouteIndex,
        burst: Burst,
        now: Time,
    ) {
        let account = self.open(index);
        let sent = account.sent.take();
        let converged = match sent {
            // As in the paper, what is still held back converges only now.
            _ if account.is_behind() => now,
            Some(sent) => sent.last,
            None => burst.first,
        };
        *slot(&mut self.convergence, routes[index].neighbour()) += Convergence {
            bursts: 1,
            millis_in: burst.last.millis_since(burst.first),
            millis_out: sent.map_or(0, |sent| converged.millis_since(sent.first)),
            delay_millis: converged.as_millis() as i64 - burst.last.as_millis() as i64,
        };
    }

    /// Counts whatever is still going on as far as `now`.
    pub(super) fn close(&mut self, routes: &Routes, now: Time) {
        self.plot(now);
        let plot = self.suppressed_over_time.take();
        for (index, route) in routes.iter() {
            self.behind_at_end += u64::from(self.account(index).is_some_and(Account::is_behind));
            if route.updates > 0 {
                self.end_burst(routes, index, route.burst, now);
            }
            self.set_suppressed(index, false, now);
            self.set_hidden(routes, index, false, now);
            self.set_stale(index, false, now);
        }
        self.suppressed_over_time = plot;
    }
}
