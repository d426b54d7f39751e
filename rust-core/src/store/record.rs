//! A route and its value, packed into as few bytes as its family needs.

use std::fmt::Debug;
use std::net::IpAddr;

use super::deadlines::Links;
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
    #[inline(always)]
    pub fn pack(route: &RouteId) -> Self {
        let mut bytes = [0; N];
        let address = match route.prefix.address() {
            IpAddr::V4(v4) => u32::from_le_bytes(v4.octets()).into(),
            IpAddr::V6(v6) => u128::from_le_bytes(v6.octets()),
        };
        // Write the first eight bytes at once. The hash reads them as one word, and the CPU would
        // stall on that read after narrower writes.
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

    #[inline]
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
pub(crate) struct Stamp([u8; 6]);

impl From<Time> for Stamp {
    #[inline]
    fn from(time: Time) -> Self {
        let [low @ .., _, _] = time.as_millis().to_le_bytes();
        Self(low)
    }
}

impl From<Stamp> for Time {
    #[inline]
    fn from(Stamp(low): Stamp) -> Self {
        let mut bytes = [0; 8];
        bytes[..6].copy_from_slice(&low);
        Self::from_millis(u64::from_le_bytes(bytes))
    }
}

/// A value that a [`Store`](super::Store) can hold.
pub(crate) trait Pack: Sized {
    /// Best made `repr(packed)`: keys have odd sizes, and padding would follow them.
    type Packed: Copy + Debug;

    fn pack(&self) -> Self::Packed;
    fn unpack(packed: Self::Packed) -> Self;
}

/// A value that is stored as it is.
pub(crate) trait Compact: Copy + Debug {}

impl Compact for Stamp {}

impl<T: Compact> Pack for T {
    type Packed = Self;

    #[inline]
    fn pack(&self) -> Self {
        *self
    }

    #[inline]
    fn unpack(packed: Self) -> Self {
        packed
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Record<const N: usize, P> {
    pub key: Key<N>,
    pub value: P,
    pub links: Links,
}
