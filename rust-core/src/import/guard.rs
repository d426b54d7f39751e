//! The reachability guard of RFD-RG (Cheng et al., AINTEC 2010).
//!
//! A suppressed route is held only while traffic has another way. Held routes
//! never count as a way, so two flapping routes cannot vouch for each other.

use std::collections::BTreeSet;

use crate::{KeepReachable, Prefix, RouteId};

/// What the host's table has for one prefix, leaving out held routes and the route being judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Absent,
    /// The best route forwards traffic.
    Usable,
    /// The best route drops traffic: it is unreachable, a blackhole or unresolved.
    Unreachable,
}

#[derive(Debug, Default)]
pub(crate) struct Guard {
    /// Routes held on the word of a covering prefix. The host's table finds the
    /// held routes of one prefix, but not those of all prefixes inside it.
    covered: BTreeSet<RouteId>,
    /// Ranges of `covered` to look at again: the lost cover, and where to go on.
    doubted: Vec<(Prefix, RouteId)>,
}

impl Guard {
    pub fn may_hold(
        &mut self,
        route: RouteId,
        mode: KeepReachable,
        mut reach: impl FnMut(Prefix) -> Reach,
    ) -> bool {
        self.forget(&route);
        if mode == KeepReachable::Off {
            return true;
        }
        let own = reach(route.prefix);
        if own != Reach::Absent || mode == KeepReachable::SamePrefix {
            return own == Reach::Usable;
        }
        // Traffic follows the longest match. A default route promises nothing.
        let longest_match = std::iter::successors(route.prefix.parent(), |prefix| prefix.parent())
            .take_while(|prefix| prefix.length() > 0)
            .map(reach)
            .find(|&found| found != Reach::Absent);
        longest_match == Some(Reach::Usable) && self.covered.insert(route)
    }

    #[inline]
    pub fn forget(&mut self, route: &RouteId) {
        if !self.covered.is_empty() {
            self.covered.remove(route);
        }
    }

    pub fn doubt(&mut self, distinguisher: Option<u64>, prefix: Prefix) {
        let start = RouteId {
            distinguisher,
            ..prefix.into()
        };
        if prefix.length() > 0 && self.first_inside(prefix, start).is_some() {
            self.doubted.push((prefix, start));
        }
    }

    pub fn has_doubts(&self) -> bool {
        !self.doubted.is_empty()
    }

    /// Takes one step through the doubted routes.
    pub fn next_doubted(&mut self) -> Option<RouteId> {
        let (cover, start) = self.doubted.pop()?;
        let route = self.first_inside(cover, start)?;
        // Judging it again puts it back if it still has cover, behind the next start.
        self.covered.remove(&route);
        if let Some(next) = self.first_inside(cover, route) {
            self.doubted.push((cover, next));
        }
        Some(route)
    }

    fn first_inside(&self, cover: Prefix, start: RouteId) -> Option<RouteId> {
        let first = self.covered.range(start..).next()?;
        (first.distinguisher == start.distinguisher && cover.covers(first.prefix)).then_some(*first)
    }

    pub fn memory(&self) -> usize {
        // A B-tree does not tell its size; its nodes are at least half full.
        self.covered.len() * 2 * size_of::<RouteId>()
    }
}
