//! What a pacer remembers of one recently changed route.

use super::summary::{Rank, Summary};
use crate::Time;
use crate::store::{Pack, Stamp};

/// What the neighbour has of a route.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum View {
    /// Nothing, or nothing that is known.
    #[default]
    Absent,
    Newest,
    /// The route in [`Entry::sent`], because the newest is delayed.
    Delayed,
    /// As `Delayed`, but `sent` is only the host's guess.
    DelayedByGuess,
    /// An aggregate, which the history describes.
    Aggregate,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    pub view: View,
    /// Meaningless if the view is `Absent`.
    pub newest: Summary,
    /// The neighbour's older route, and since when it has been out of date. Meaningless unless delayed.
    pub sent: Summary,
    pub delayed_since: Time,
    /// The method's own clock. While an update is delayed, it is not before `delayed_since`.
    pub time: Time,
    /// As it was at `time`.
    pub penalty: f32,
    /// Whether the store has a history of paths beside this entry.
    pub has_history: bool,
}

impl Entry {
    pub fn is_delayed(&self) -> bool {
        matches!(self.view, View::Delayed | View::DelayedByGuess)
    }

    pub fn is_stored_by_host(&self) -> bool {
        self.is_delayed() || self.view == View::Aggregate
    }

    pub fn is_repeated_by(&self, new: Summary) -> bool {
        self.view != View::Absent && self.newest.is(new)
    }
}

/// Fields that mean nothing in its view are zero, so entries that say the same are equal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed)]
pub(super) struct PackedEntry {
    newest_content: u64,
    sent_content: u64,
    /// The forwarding fingerprint. One serves both routes, because an update is delayed only while
    /// they agree in it.
    forwarding: u32,
    /// The MED of the route that the neighbour has. If the newest route's differs, it is not
    /// stored, and is unpacked as 0. That is the best MED, so no later change is wrongly delayed
    /// for being no worse.
    med: u32,
    penalty: f32,
    time: Stamp,
    /// The fields from [`VIEW`] to [`DELAYED_FOR`].
    bits: [u8; 7],
}

// With the key and the links, that makes 58 bytes for IPv4 and 70 for IPv6.
const _: () = assert!(size_of::<PackedEntry>() == 41);

// Where each field of `bits` begins.
const VIEW: u32 = 0;
const HAS_HISTORY: u32 = VIEW + 3;
/// Whether `med` is the newest route's too.
const SAME_MED: u32 = HAS_HISTORY + 1;
const NEWEST_RANK: u32 = SAME_MED + 1;
const SENT_RANK: u32 = NEWEST_RANK + Rank::BITS;
/// The milliseconds from `delayed_since` to `time`, which are below the longest wait.
const DELAYED_FOR: u32 = SENT_RANK + Rank::BITS;

const VIEWS: [View; 5] = [
    View::Absent,
    View::Newest,
    View::Delayed,
    View::DelayedByGuess,
    View::Aggregate,
];

impl Pack for Entry {
    type Packed = PackedEntry;

    #[inline]
    fn pack(&self) -> PackedEntry {
        debug_assert!(!self.is_delayed() || self.sent.may_stand_in_for(self.newest));
        let newest = match self.view {
            View::Absent => Summary::default(),
            _ => self.newest,
        };
        let (sent, med, delayed_for) = match self.is_delayed() {
            true => {
                let delayed_for = self.time.millis_since(self.delayed_since).min(0xff_ffff);
                (self.sent, self.sent.rank.med, delayed_for)
            }
            false => (Summary::default(), newest.rank.med, 0),
        };
        let bits = (self.view as u64) << VIEW
            | u64::from(self.has_history) << HAS_HISTORY
            | u64::from(newest.rank.med == med) << SAME_MED
            | u64::from(newest.rank.bits) << NEWEST_RANK
            | u64::from(sent.rank.bits) << SENT_RANK
            | delayed_for << DELAYED_FOR;
        let [bits @ .., _] = bits.to_le_bytes();
        PackedEntry {
            newest_content: newest.content,
            sent_content: sent.content,
            forwarding: newest.forwarding,
            med,
            penalty: self.penalty,
            time: self.time.into(),
            bits,
        }
    }

    #[inline]
    fn unpack(packed: PackedEntry) -> Self {
        let mut bytes = [0; 8];
        bytes[..7].copy_from_slice(&packed.bits);
        let bits = u64::from_le_bytes(bytes);
        let field = |from: u32, to: u32| (bits & ((1 << to) - 1)) >> from;
        let summary = |content, bits: u64, med| Summary {
            content,
            forwarding: packed.forwarding,
            rank: Rank {
                bits: bits as u16,
                med,
            },
        };
        let newest_med = if field(SAME_MED, NEWEST_RANK) != 0 {
            packed.med
        } else {
            0
        };
        let time = Time::from(packed.time);
        Self {
            view: VIEWS[field(VIEW, HAS_HISTORY) as usize],
            newest: summary(
                packed.newest_content,
                field(NEWEST_RANK, SENT_RANK),
                newest_med,
            ),
            sent: summary(
                packed.sent_content,
                field(SENT_RANK, DELAYED_FOR),
                packed.med,
            ),
            delayed_since: Time::from_millis(time.as_millis() - (bits >> DELAYED_FOR)),
            time,
            penalty: packed.penalty,
            has_history: field(HAS_HISTORY, SAME_MED) != 0,
        }
    }
}
