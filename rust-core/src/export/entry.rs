//! What a pacer remembers of one recently changed route.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use super::pea::History;
use super::penalty::Penalty;
use super::update::Offer;
use crate::{SegmentKind, Time};

/// A secret hash key: others choose the routes, and a collision hides a change.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key(pub u64);

impl Key {
    pub fn hash(self, value: impl Hash) -> u64 {
        let mut hasher = SipHasher13::new_with_keys(self.0, !self.0);
        value.hash(&mut hasher);
        hasher.finish()
    }
}

/// Enough of a route to compare it with another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Summary {
    pub path: u64,
    /// The next hop, the origin AS and the scope.
    pub forwarding: u64,
    others: u64,
    pub length: u32,
    /// The path holds the neighbour's AS, so the neighbour will discard it.
    pub loops: bool,
}

impl Summary {
    pub fn new(offer: &Offer, key: Key, neighbour: Option<u32>) -> Self {
        let route = &offer.route;
        let (mut loops, mut origin) = (false, None);
        for segment in route.path.segments() {
            loops |= segment.numbers().any(|number| neighbour == Some(number));
            // RFC 6811, section 2: a path that ends in a set has no origin.
            origin = segment
                .numbers()
                .next_back()
                .filter(|_| segment.kind == SegmentKind::Sequence);
        }
        Self {
            path: key.hash(route.path),
            forwarding: key.hash((route.next_hop, origin, offer.whole_scope())),
            others: key.hash((route.attributes, route.communities)),
            length: u32::try_from(route.path.length()).unwrap_or(u32::MAX),
            loops,
        }
    }

    /// Whether traffic goes the same way while the neighbour has `self` instead of `new`.
    pub fn may_stand_in_for(self, new: Self) -> bool {
        self.forwarding == new.forwarding && self.loops == new.loops
    }
}

/// What the neighbour has in place of the newest route.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Lag {
    #[default]
    None,
    /// An older route, out of date `since` then.
    Older { sent: Summary, since: Time },
    /// An aggregate, which the history describes.
    Aggregate,
}

#[derive(Debug, Default)]
pub(super) struct Entry {
    /// `None` if withdrawn.
    pub newest: Option<Summary>,
    pub lag: Lag,
    /// When the held route is due, or else when the entry is dropped.
    pub deadline: Time,
    pub penalty: Penalty,
    /// What the neighbour has is known only from the host's guess.
    pub guessed: bool,
    pub history: Option<Box<History>>,
}

impl Entry {
    /// The route that the neighbour has, unless that is an aggregate.
    pub fn sent(&self) -> Option<Summary> {
        match self.lag {
            Lag::None => self.newest,
            Lag::Older { sent, .. } => Some(sent),
            Lag::Aggregate => None,
        }
    }

    /// When the neighbour's route went out of date, which is `now` unless one is held.
    pub fn stale_since(&self, now: Time) -> Time {
        match self.lag {
            Lag::Older { since, .. } => since,
            Lag::None | Lag::Aggregate => now,
        }
    }

    pub fn is_kept_by_caller(&self) -> bool {
        self.lag != Lag::None
    }
}
