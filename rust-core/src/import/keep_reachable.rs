//! Keep-reachable, which follows RFD-RG (Cheng et al., AINTEC 2010).
//!
//! A suppressed route is held only while its traffic has an alternative. A held route is never an
//! alternative, so two flapping routes cannot keep each other out.

use std::collections::BTreeSet;

use crate::store::{Pack, Store};
use crate::{KeepReachable, Prefix, RouteId, Time};

/// What the host's table has for one prefix, leaving out held routes and the route being judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// There is no such route.
    Absent,
    /// The best route forwards traffic.
    Usable,
    /// The best route drops traffic: it is unreachable, a blackhole or unresolved.
    Unreachable,
}

/// The value in a store that is a plain set.
#[derive(Debug)]
struct Member;

impl Pack for Member {
    type Packed = ();

    fn pack(&self) {}

    fn unpack((): ()) -> Self {
        Self
    }
}

/// What keep-reachable must remember beyond a route's record.
#[derive(Debug)]
pub(crate) struct Reliances {
    /// Routes held because a shorter prefix covers them. When that prefix is lost, we must find all
    /// the routes inside it. That needs a sorted set, and the store is not sorted.
    covered: BTreeSet<RouteId>,
    /// Ranges of `covered` to judge again: the lost cover, and the route to go on from.
    rechecks: Vec<(Prefix, RouteId)>,
    /// Routes spared while the session is suppressed. Most have no record to say so.
    spared: Store<Member>,
}

impl Reliances {
    pub fn new(seed: u128) -> Self {
        Self {
            covered: BTreeSet::new(),
            rechecks: Vec::new(),
            spared: Store::new(seed, 1),
        }
    }

    pub fn forget_covered(&mut self) {
        (self.covered, self.rechecks) = Default::default();
    }

    pub fn forget_spared(&mut self) {
        self.spared.clear();
    }

    pub fn spare(&mut self, route: &RouteId) {
        if let Err(vacancy) = self.spared.find(route) {
            self.spared.insert(route, vacancy, &Member, Time::MAX);
        }
    }

    pub fn is_spared(&self, route: &RouteId) -> bool {
        self.spared.contains(route)
    }

    /// Whether the route may be held: either `mode` is off, or its traffic has an alternative.
    #[inline(always)]
    pub fn may_hold(
        &mut self,
        route: &RouteId,
        mode: KeepReachable,
        mut reach: impl FnMut(Prefix) -> Reach,
    ) -> bool {
        self.forget(route);
        if mode == KeepReachable::Off {
            return true;
        }
        let own = reach(route.prefix);
        if own != Reach::Absent || mode == KeepReachable::SamePrefix {
            return own == Reach::Usable;
        }
        // Traffic follows the longest match. A default route does not count, because it does not
        // show that this destination can be reached.
        let longest_match = std::iter::successors(route.prefix.parent(), |prefix| prefix.parent())
            .take_while(|prefix| prefix.length() > 0)
            .map(reach)
            .find(|&found| found != Reach::Absent);
        longest_match == Some(Reach::Usable) && self.covered.insert(*route)
    }

    #[inline]
    pub fn forget(&mut self, route: &RouteId) {
        if !self.covered.is_empty() || self.spared.len() > 0 {
            self.remove(route);
        }
    }

    #[inline(never)]
    fn remove(&mut self, route: &RouteId) {
        self.covered.remove(route);
        if let Ok((slot, _)) = self.spared.find(route) {
            self.spared.remove(slot);
        }
    }

    /// `prefix` was lost, so the routes inside it need judging again.
    pub fn recheck_inside(&mut self, distinguisher: Option<u64>, prefix: Prefix) {
        let start = RouteId {
            distinguisher,
            ..prefix.into()
        };
        if prefix.length() > 0 && self.first_inside(prefix, start).is_some() {
            self.rechecks.push((prefix, start));
        }
    }

    pub fn has_rechecks(&self) -> bool {
        !self.rechecks.is_empty()
    }

    /// Takes one step through the routes to judge again.
    pub fn next_recheck(&mut self) -> Option<RouteId> {
        let (cover, start) = self.rechecks.pop()?;
        let route = self.first_inside(cover, start)?;
        // If the route still has a cover, judging it puts it back in the set. The walk has moved
        // past it by then, so it does not come up twice.
        self.covered.remove(&route);
        if let Some(next) = self.first_inside(cover, route) {
            self.rechecks.push((cover, next));
        }
        Some(route)
    }

    fn first_inside(&self, cover: Prefix, start: RouteId) -> Option<RouteId> {
        let first = self.covered.range(start..).next()?;
        (first.distinguisher == start.distinguisher && cover.covers(first.prefix)).then_some(*first)
    }

    pub fn memory(&self) -> usize {
        // A B-tree does not tell its size; its nodes are at least half full.
        self.covered.len() * 2 * size_of::<RouteId>() + self.spared.memory()
    }
}
