//! A route's history as the store keeps it.

use super::suppressor::Merit;
use crate::Time;
use crate::store::{Pack, Stamp};

const SUPPRESSED: u8 = 1;
const WITHDRAWN: u8 = 2;
const HELD: u8 = 4;

#[derive(Clone, Copy, Debug)]
#[repr(C, packed)]
pub(crate) struct PackedMerit {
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
const _: () = assert!(size_of::<PackedMerit>() == 19);

impl Pack for Merit {
    type Packed = PackedMerit;

    #[inline]
    fn pack(&self) -> PackedMerit {
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        let unpenalised_for = self.updated.millis_since(self.penalised);
        PackedMerit {
            penalty: self.penalty as f32,
            updated: self.updated.into(),
            unpenalised_for: unpenalised_for.try_into().unwrap_or(u32::MAX),
            flaps: self.flaps,
            rule: self.rule,
            epoch: self.epoch,
            flags: flag(self.suppressed, SUPPRESSED)
                | flag(self.withdrawn, WITHDRAWN)
                | flag(self.held, HELD),
        }
    }

    #[inline]
    fn unpack(packed: PackedMerit) -> Self {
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
        }
    }
}
