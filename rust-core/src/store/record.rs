//! A route's history packed into as few bytes as its family needs.

use std::net::IpAddr;

use super::reuse_lists::Links;
use crate::import::suppressor::Merit;
use crate::{Prefix, RouteId, Time};

/// A key is the path id, the address, the distinguisher if any, and the length.
const ADDRESS: usize = 4;
pub(super) const IPV4: usize = ADDRESS + 4 + 1;
pub(super) const IPV6: usize = ADDRESS + 16 + 1;
pub(super) const VPN4: usize = IPV4 + 8;
pub(super) const VPN6: usize = IPV6 + 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key<const N: usize>(pub [u8; N]);

impl<const N: usize> Key<N> {
    const IS_IPV4: bool = N == IPV4 || N == VPN4;
    const ADDRESS_END: usize = ADDRESS + if Self::IS_IPV4 { 4 } else { 16 };

    /// `route` must be of this key's family.
    #[inline]
    pub fn pack(route: &RouteId) -> Self {
        let mut bytes = [0; N];
        let address = match route.prefix.address() {
            IpAddr::V4(v4) => u32::from_le_bytes(v4.octets()).into(),
            IpAddr::V6(v6) => u128::from_le_bytes(v6.octets()),
        };
        // One whole word: the hash reads words, and would wait for narrower writes to retire.
        let head = u64::from(route.path_id) | (address as u64) << 32;
        bytes[..8].copy_from_slice(&head.to_le_bytes());
        let tail = (address >> 32).to_le_bytes();
        bytes[8..Self::ADDRESS_END].copy_from_slice(&tail[..Self::ADDRESS_END - 8]);
        if let Some(distinguisher) = route.distinguisher {
            bytes[Self::ADDRESS_END..N - 1].copy_from_slice(&distinguisher.to_le_bytes());
        }
        bytes[N - 1] = route.prefix.length();
        Self(bytes)
    }

    pub fn unpack(&self) -> RouteId {
        let address = if Self::IS_IPV4 {
            IpAddr::from(self.field::<4>(ADDRESS))
        } else {
            IpAddr::from(self.field::<16>(ADDRESS))
        };
        RouteId {
            distinguisher: (N > Self::ADDRESS_END + 1)
                .then(|| u64::from_le_bytes(self.field(Self::ADDRESS_END))),
            prefix: Prefix::new(address, self.0[N - 1]).expect("packed from a prefix"),
            path_id: u32::from_le_bytes(self.field(0)),
        }
    }

    fn field<const WIDTH: usize>(&self, start: usize) -> [u8; WIDTH] {
        std::array::from_fn(|offset| self.0[start + offset])
    }
}

/// A [`Time`] in six bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp([u16; 3]);

impl From<Time> for Stamp {
    fn from(time: Time) -> Self {
        Self([0, 16, 32].map(|shift| (time.as_millis() >> shift) as u16))
    }
}

impl From<Stamp> for Time {
    fn from(Stamp([low, middle, high]): Stamp) -> Self {
        Self::from_millis(u64::from(low) | u64::from(middle) << 16 | u64::from(high) << 32)
    }
}

const SUPPRESSED: u8 = 1;
const WITHDRAWN: u8 = 2;
const HELD: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Record<const N: usize> {
    pub key: Key<N>,
    pub links: Links,
    penalty: f32,
    updated: Stamp,
    /// Milliseconds from the last penalty to `updated`. It saturates long after any hold has ended.
    unpenalised_for: u32,
    flaps: u16,
    rule: u8,
    epoch: u8,
    flags: u8,
}

const _: () = assert!(size_of::<Record<IPV4>>() == 36 && size_of::<Record<IPV6>>() == 48);

impl<const N: usize> Record<N> {
    pub fn pack(key: Key<N>, links: Links, merit: &Merit) -> Self {
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        let unpenalised_for = merit.updated.millis_since(merit.penalised);
        Self {
            key,
            links,
            penalty: merit.penalty as f32,
            updated: merit.updated.into(),
            unpenalised_for: unpenalised_for.try_into().unwrap_or(u32::MAX),
            flaps: merit.flaps,
            rule: merit.rule,
            epoch: merit.epoch,
            flags: flag(merit.suppressed, SUPPRESSED)
                | flag(merit.withdrawn, WITHDRAWN)
                | flag(merit.held, HELD),
        }
    }

    pub fn merit(&self) -> Merit {
        let updated = Time::from(self.updated);
        Merit {
            penalty: self.penalty.into(),
            updated,
            penalised: Time::from_millis(updated.as_millis() - u64::from(self.unpenalised_for)),
            flaps: self.flaps,
            rule: self.rule,
            epoch: self.epoch,
            suppressed: self.flags & SUPPRESSED != 0,
            withdrawn: self.flags & WITHDRAWN != 0,
            held: self.flags & HELD != 0,
        }
    }
}
