//! A route's record, and how the store keeps it.

use crate::store::{Pack, Stamp};
use crate::{Parameters, Time};

/// What every algorithm keeps about a route or session: RFC 2439's figure of merit, and its state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Record {
    /// The penalty at `updated`.
    pub penalty: f64,
    pub updated: Time,
    /// When the last penalty was added; `tmax_hold` counts from here.
    pub penalised: Time,
    pub flaps: u16,
    pub rule: u8,
    /// Which of the engine's configurations this was last judged by.
    pub epoch: u8,
    pub suppressed: bool,
    pub withdrawn: bool,
    /// Whether the last verdict was to hold the route, or would have been but for a dry run.
    pub held: bool,
    /// Whether the last verdict left it in use to keep its prefix reachable.
    pub spared: bool,
}

impl Record {
    #[inline]
    pub fn hold_limit(&self, p: &Parameters) -> Time {
        self.penalised.plus_millis(1000 * u64::from(p.tmax_hold))
    }

    #[inline]
    pub fn forget_verdict(&mut self) {
        (self.held, self.spared) = (false, false);
    }

    #[inline]
    pub fn count_flap(&mut self, now: Time) {
        self.penalised = now;
        self.flaps = self.flaps.saturating_add(1);
    }
}

const SUPPRESSED: u8 = 1;
const WITHDRAWN: u8 = 2;
const HELD: u8 = 4;
const SPARED: u8 = 8;

#[derive(Clone, Copy, Debug)]
#[repr(C, packed)]
pub(crate) struct PackedRecord {
    penalty: f32,
    updated: Stamp,
    /// Milliseconds from the last penalty to `updated`. It saturates long after any hold has ended.
    unpenalised_for: u32,
    flaps: u16,
    rule: u8,
    epoch: u8,
    flags: u8,
}

// With the key and the links, that makes 36 bytes for IPv4 and 48 for IPv6.
const _: () = assert!(size_of::<PackedRecord>() == 19);

impl Pack for Record {
    type Packed = PackedRecord;

    #[inline(always)]
    fn pack(&self) -> PackedRecord {
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        let unpenalised_for = self.updated.millis_since(self.penalised);
        PackedRecord {
            penalty: self.penalty as f32,
            updated: self.updated.into(),
            unpenalised_for: unpenalised_for.try_into().unwrap_or(u32::MAX),
            flaps: self.flaps,
            rule: self.rule,
            epoch: self.epoch,
            flags: flag(self.suppressed, SUPPRESSED)
                | flag(self.withdrawn, WITHDRAWN)
                | flag(self.held, HELD)
                | flag(self.spared, SPARED),
        }
    }

    #[inline(always)]
    fn unpack(packed: PackedRecord) -> Self {
        let updated = Time::from(packed.updated);
        Self {
            penalty: packed.penalty.into(),
            updated,
            penalised: Time::from_millis(updated.as_millis() - u64::from(packed.unpenalised_for)),
            flaps: packed.flaps,
            rule: packed.rule,
            epoch: packed.epoch,
            suppressed: packed.flags & SUPPRESSED != 0,
            withdrawn: packed.flags & WITHDRAWN != 0,
            held: packed.flags & HELD != 0,
            spared: packed.flags & SPARED != 0,
        }
    }
}
