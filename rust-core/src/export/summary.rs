//! A route reduced to the few bytes that are needed to compare it with another.

use super::scope::Scope;
use super::update::Offer;
use crate::SegmentKind;
use crate::hash::KeyedHash;

/// The bits of [`Summary::content`] that depend on the path alone.
const PATH_BITS: u64 = 0xffff;

/// Keyed fingerprints, since others choose the routes and a collision hides a change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Summary {
    /// 48 bits of the whole route, which decide whether an update is skipped, and 16 of its path.
    pub content: u64,
    /// Of all that must not wait: the next hop, the origin AS, the scope, and whether
    /// the neighbour will take the path.
    pub forwarding: u32,
    pub length: u16,
}

impl Summary {
    #[inline(never)]
    fn new(offer: &Offer, hash: &KeyedHash, neighbour: Option<u32>) -> Self {
        let route = &offer.route;
        let (mut length, mut origin, mut loops, mut has_set) = (0, None, false, false);
        for segment in route.path.segments() {
            loops |= neighbour.is_some_and(|it| segment.numbers().any(|number| number == it));
            // RFC 6811, section 2: only a path that ends in a sequence has an origin.
            origin = None;
            match segment.kind {
                SegmentKind::Sequence => {
                    length += segment.numbers().len();
                    origin = segment.numbers().next_back();
                }
                // RFC 9774: many routers take such a path as a withdrawal.
                SegmentKind::Set => (length, has_set) = (length + 1, true),
                SegmentKind::ConfedSequence | SegmentKind::ConfedSet => {}
            }
        }
        let of_path = origin.map_or(0, |number| u64::from(number) << 3 | 4)
            | u64::from(has_set) << 1
            | u64::from(loops);
        let forwarding = hash.of_both(route.next_hop, offer.whole_scope().mix(hash, of_path));
        let path = hash.of(route.path.0);
        let others = u128::from(route.communities) << 64 | u128::from(route.attributes);
        let whole = hash.of_both(&others.to_le_bytes(), path ^ forwarding.rotate_left(32));
        Self {
            content: whole & !PATH_BITS | path & PATH_BITS,
            forwarding: forwarding as u32,
            length: u16::try_from(length).unwrap_or(u16::MAX),
        }
    }

    /// Wrong for one pair of paths in 65,536, so it must not decide whether an update is sent at all.
    pub fn has_the_path_of(self, other: Self) -> bool {
        (self.content ^ other.content) & PATH_BITS == 0 && self.length == other.length
    }

    /// Whether traffic goes the same way while the neighbour has `self` instead of `new`.
    pub fn may_stand_in_for(self, new: Self) -> bool {
        self.forwarding == new.forwarding
    }
}

/// Makes summaries, and remembers the last. The prefixes of one UPDATE share their
/// attributes, and to compare those costs a fraction of hashing them.
#[derive(Debug, Default)]
pub(super) struct Summariser {
    path: ShortBytes,
    next_hop: ShortBytes,
    others: (u64, u64, Scope),
    last: Option<Summary>,
}

impl Summariser {
    /// `hash` and `neighbour` must be the same in every call.
    #[inline(always)]
    pub fn summarise(
        &mut self,
        offer: &Offer,
        hash: &KeyedHash,
        neighbour: Option<u32>,
    ) -> Summary {
        let route = &offer.route;
        let others = (route.communities, route.attributes, offer.whole_scope());
        if let Some(last) = self.last
            && self.others == others
            && self.path.is(route.path.0)
            && self.next_hop.is(route.next_hop)
        {
            return last;
        }
        let summary = Summary::new(offer, hash, neighbour);
        let fits = self.path.set(route.path.0) && self.next_hop.set(route.next_hop);
        (self.others, self.last) = (others, fits.then_some(summary));
        summary
    }
}

/// Room for a path of 15 ASes, off the heap.
#[derive(Debug)]
struct ShortBytes {
    bytes: [u8; 63],
    length: u8,
}

impl Default for ShortBytes {
    fn default() -> Self {
        Self {
            bytes: [0; 63],
            length: 0,
        }
    }
}

impl ShortBytes {
    #[inline(always)]
    fn is(&self, bytes: &[u8]) -> bool {
        self.bytes.get(..self.length.into()) == Some(bytes)
    }

    /// Returns whether they fit.
    fn set(&mut self, bytes: &[u8]) -> bool {
        self.length = bytes.len() as u8;
        self.bytes
            .get_mut(..bytes.len())
            .map(|room| room.copy_from_slice(bytes))
            .is_some()
    }
}
