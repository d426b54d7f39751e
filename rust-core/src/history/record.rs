//! A route's history packed into as few bytes as its family needs.

use std::net::IpAddr;

use super::reuse_lists::Links;
use crate::suppressor::Merit;
use crate::{Prefix, RouteId, Time};

/// Length and path id, before the address and the distinguisher.
const KEY_HEAD: usize = 5;
pub(super) const IPV4: usize = KEY_HEAD + 4;
pub(super) const IPV6: usize = KEY_HEAD + 16;
pub(super) const VPN4: usize = IPV4 + 8;
pub(super) const VPN6: usize = IPV6 + 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key<const N: usize>(pub [u8; N]);

impl<const N: usize> Key<N> {
    const ADDRESS_END: usize = if N == IPV4 || N == VPN4 { IPV4 } else { IPV6 };

    /// `route` must be of this key's family.
    pub fn pack(route: &RouteId) -> Self {
        let mut bytes = [0; N];
        bytes[0] = route.prefix.length();
        bytes[1..KEY_HEAD].copy_from_slice(&route.path_id.to_le_bytes());
        let (address, rest) = bytes[KEY_HEAD..].split_at_mut(Self::ADDRESS_END - KEY_HEAD);
        match route.prefix.address() {
            IpAddr::V4(v4) => address.copy_from_slice(&v4.octets()),
            IpAddr::V6(v6) => address.copy_from_slice(&v6.octets()),
        }
        if let Some(distinguisher) = route.distinguisher {
            rest.copy_from_slice(&distinguisher.to_le_bytes());
        }
        Self(bytes)
    }

    pub fn unpack(&self) -> RouteId {
        let address = if Self::ADDRESS_END == IPV4 {
            IpAddr::from(self.field::<4>(KEY_HEAD))
        } else {
            IpAddr::from(self.field::<16>(KEY_HEAD))
        };
        RouteId {
            distinguisher: (N > Self::ADDRESS_END)
                .then(|| u64::from_le_bytes(self.field(Self::ADDRESS_END))),
            prefix: Prefix::new(address, self.0[0]).expect("packed from a prefix"),
            path_id: u32::from_le_bytes(self.field(1)),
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
