//! One customer of the router, who is sent the best route to each prefix with the next hop self.

use damping_core::pacing::{Offer, Pacer};
use damping_core::{AsPath, RouteId, Time};
use foldhash::HashMap;

use super::best_path::BestPaths;
use super::content::Content;
use super::delivery::{Before, Convergence, Delivery};
use super::holds::Holds;
use super::routes::{BURST_GAP_MILLIS, Burst, RouteIndex, Routes};

/// The router's own AS: one reserved for documentation, and so in no real path.
const LOCAL_AS: u32 = 65_551;

/// What the customer is sent with no policy, which every policy is measured against.
#[derive(Default)]
pub struct Baseline {
    best: BestPaths,
    /// By prefix: the number of updates, and their latest burst.
    sent: HashMap<usize, (u64, Burst)>,
}

/// A burst of the baseline that is over.
#[derive(Clone, Copy)]
pub struct EndedBurst {
    network: usize,
    burst: Burst,
    /// The route that it ended on.
    best: Option<RouteIndex>,
}

impl Baseline {
    /// Each prefix that had any, and their number.
    pub fn updates(&self) -> impl Iterator<Item = (usize, u64)> {
        (self.sent.iter()).map(|(&network, &(updates, _))| (network, updates))
    }

    pub(super) fn preload(&mut self, routes: &Routes, index: RouteIndex) {
        self.best.choose(routes, index, |_| false);
    }

    /// Returns the prefix's last burst, if this change starts another.
    pub(super) fn update(
        &mut self,
        routes: &Routes,
        index: RouteIndex,
        now: Time,
    ) -> Option<EndedBurst> {
        let network = routes[index].network();
        let best = self.best.index(network);
        self.best.choose(routes, index, |_| false)?;
        let (first, last) = (now, now);
        let fresh = Burst { first, last };
        let (updates, burst) = self.sent.entry(network).or_insert((0, fresh));
        *updates += 1;
        if now.millis_since(burst.last) < BURST_GAP_MILLIS {
            burst.last = now;
            return None;
        }
        Some(EndedBurst {
            network,
            burst: std::mem::replace(burst, fresh),
            best,
        })
    }

    /// The bursts that the end of the trace ends.
    fn last_bursts(&self) -> impl Iterator<Item = EndedBurst> {
        self.sent.iter().map(|(&network, &(_, burst))| EndedBurst {
            network,
            burst,
            best: self.best.index(network),
        })
    }
}

/// What the customer is sent under one policy.
pub struct Customer {
    best: BestPaths,
    pub(super) pacer: Option<Pacer>,
    /// By prefix.
    pub deliveries: HashMap<usize, Delivery>,
    pub convergence: Convergence,
}

impl Customer {
    pub(super) fn new(pacer: Option<Pacer>) -> Self {
        Self {
            best: BestPaths::default(),
            pacer,
            deliveries: HashMap::default(),
            convergence: Convergence::default(),
        }
    }

    pub(super) fn preload(&mut self, routes: &Routes, index: RouteIndex) {
        self.best.choose(routes, index, |_| false);
    }

    /// The route was updated, hidden or released.
    pub(super) fn update(&mut self, routes: &Routes, holds: &Holds, index: RouteIndex, now: Time) {
        let is_hidden = |index| holds.is_hidden(index);
        let Some(switch) = self.best.choose(routes, index, is_hidden) else {
            return;
        };
        let network = routes[index].network();
        // The pacer only gives this back, so the path id is free to say which prefix it is.
        let id = RouteId {
            path_id: network as u32,
            ..routes.id(index)
        };
        let (mut old_path, mut new_path) = (Vec::new(), Vec::new());
        let old = switch.old.as_ref().map(|old| exported(old, &mut old_path));
        let new = switch.new.as_ref().map(|new| exported(new, &mut new_path));
        let before = old.map_or(Before::Nothing, Before::Route);
        let delivery = self.deliveries.entry(network).or_default();
        delivery.pass_on(self.pacer.as_mut(), id, before, new, now);
    }

    pub(super) fn next_deadline(&self) -> Option<Time> {
        self.pacer.as_ref()?.next_deadline()
    }

    pub(super) fn poll(&mut self, now: Time) {
        for id in self.pacer.iter_mut().flat_map(|p| p.poll(now, usize::MAX)) {
            let delivery = self.deliveries.entry(id.path_id as usize).or_default();
            delivery.release(now);
        }
    }

    pub(super) fn end_burst(&mut self, ended: EndedBurst, now: Time) {
        let is_hidden = self.best.index(ended.network) != ended.best;
        let delivery = self.deliveries.entry(ended.network).or_default();
        self.convergence += delivery.end_burst(ended.burst, is_hidden, now);
    }

    /// Ends every burst and wait at `now`. Returns how many prefixes were still waiting.
    pub(super) fn finish(&mut self, baseline: &Baseline, now: Time) -> u64 {
        for ended in baseline.last_bursts() {
            self.end_burst(ended, now);
        }
        let mut waiting = 0;
        for delivery in self.deliveries.values_mut() {
            waiting += u64::from(delivery.is_stale());
            delivery.set_stale(false, now);
        }
        waiting
    }
}

/// The route as the customer is offered it. Its longer path is kept in `path`.
fn exported<'a>(content: &'a Content, path: &'a mut Vec<u8>) -> Offer<'a> {
    *path = AsPath::encode_sequence(&[LOCAL_AS]);
    path.extend(content.path().0);
    let mut offer = content.customer_offer();
    offer.route.path = AsPath(path);
    offer
}
