//! The layout of an UPDATE (RFC 4271, 4760, 7911 and 8277), read in place.
//!
//! Attributes stay bytes and nothing is allocated, so a trace is read in a fraction of the time
//! that a general parser takes. A session builds its [`Attributes`](crate::Attributes) from these.

use std::net::IpAddr;

use damping_core::{Prefix, RouteId};

use crate::Family;
use crate::cursor::{Cursor, Decoded, Malformed};

/// The type codes of path attributes.
pub mod code {
    pub const ORIGIN: u8 = 1;
    pub const AS_PATH: u8 = 2;
    pub const NEXT_HOP: u8 = 3;
    pub const MED: u8 = 4;
    pub const LOCAL_PREF: u8 = 5;
    pub const ATOMIC_AGGREGATE: u8 = 6;
    pub const AGGREGATOR: u8 = 7;
    pub const COMMUNITIES: u8 = 8;
    pub const MP_REACH: u8 = 14;
    pub const MP_UNREACH: u8 = 15;
    pub const EXTENDED_COMMUNITIES: u8 = 16;
    pub const AS4_PATH: u8 = 17;
    pub const AS4_AGGREGATOR: u8 = 18;
    pub const IPV6_EXTENDED_COMMUNITIES: u8 = 25;
    pub const LARGE_COMMUNITIES: u8 = 32;
    pub const ONLY_TO_CUSTOMER: u8 = 35;
}

/// The flags of path attributes.
pub mod flag {
    pub const OPTIONAL: u8 = 0x80;
    pub const TRANSITIVE: u8 = 0x40;
    pub const EXTENDED_LENGTH: u8 = 0x10;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attribute<'a> {
    /// Without the one for an extended length.
    pub flags: u8,
    pub code: u8,
    pub value: &'a [u8],
}

impl<'a> Attribute<'a> {
    #[inline]
    pub fn read(input: &mut Cursor<'a>) -> Decoded<Self> {
        const OVERRUN: Malformed =
            Malformed("a path attribute runs past the end of the attributes");
        let [flags, code] = input.array()?;
        let value = match flags & flag::EXTENDED_LENGTH {
            0 => input.field8(),
            _ => input.field16(),
        };
        Ok(Self {
            flags: flags & !flag::EXTENDED_LENGTH,
            code,
            value: value.or(Err(OVERRUN))?.0,
        })
    }
}

/// The attributes that say which routes are meant, and where they lead.
#[derive(Default)]
pub struct Reachability<'a> {
    pub next_hop: Option<IpAddr>,
    pub reach: Option<Cursor<'a>>,
    pub unreach: Option<Cursor<'a>>,
}

impl<'a> Reachability<'a> {
    /// Passes every other attribute to `other`.
    #[inline]
    pub fn read(
        mut attributes: Cursor<'a>,
        mut other: impl FnMut(Attribute<'a>) -> Decoded<()>,
    ) -> Decoded<Self> {
        let mut found = Self::default();
        while !attributes.is_empty() {
            let attribute = Attribute::read(&mut attributes)?;
            match attribute.code {
                code::NEXT_HOP => found.next_hop = next_hop(attribute.value),
                code::MP_REACH => found.reach = Some(Cursor(attribute.value)),
                code::MP_UNREACH => found.unreach = Some(Cursor(attribute.value)),
                _ => other(attribute)?,
            }
        }
        Ok(found)
    }
}

/// The global address. A VPN's distinguisher before it, and a link-local address after it, are dropped.
#[inline]
pub fn next_hop(field: &[u8]) -> Option<IpAddr> {
    let address = match field.len() {
        12 | 24 | 48 => &field[8..],
        _ => field,
    };
    Cursor(address).address(address.len() != 4).ok()
}

/// Routes of one family, not yet decoded: only the session knows whether they have path ids.
#[derive(Clone, Copy)]
pub struct RouteList<'a> {
    pub family: Family,
    pub is_withdrawal: bool,
    pub next_hop: Option<IpAddr>,
    pub bytes: Cursor<'a>,
}

/// The lists of routes in an UPDATE's body, withdrawals first. An empty list of withdrawals may be
/// an End-of-RIB. Attributes other than those of [`Reachability`] go to `other`.
#[inline]
pub fn route_lists<'a>(
    mut body: Cursor<'a>,
    other: impl FnMut(Attribute<'a>) -> Decoded<()>,
) -> Decoded<[Option<RouteList<'a>>; 4]> {
    let withdrawn = body.field16();
    let withdrawn = withdrawn.or(Err(Malformed("the withdrawn routes overrun the message")))?;
    let attributes = body.field16();
    let attributes = attributes.or(Err(Malformed("the path attributes overrun the message")))?;
    let found = Reachability::read(attributes, other)?;

    let list = |family, is_withdrawal, next_hop, bytes| {
        Some(RouteList {
            family,
            is_withdrawal,
            next_hop,
            bytes,
        })
    };
    let mut lists = [list(Family::IPV4, true, None, withdrawn), None, None, None];
    if let Some(mut value) = found.unreach {
        lists[1] = list(Family::read(&mut value)?, true, None, value);
    }
    if !body.is_empty() {
        lists[2] = list(Family::IPV4, false, found.next_hop, body);
    }
    if let Some(mut value) = found.reach {
        let (family, hop, _reserved) = (Family::read(&mut value)?, value.field8()?, value.u8()?);
        lists[3] = list(family, false, next_hop(hop.0), value);
    }
    Ok(lists)
}

pub(crate) const BOTTOM_OF_STACK: u8 = 1;

/// A route of a family that [has prefixes](Family::has_prefixes).
#[derive(Clone, Copy)]
pub struct PrefixRoute<'a> {
    pub id: RouteId,
    /// The MPLS label stack, with three bytes to an entry.
    pub labels: &'a [u8],
    /// BGP ignores bits past the prefix's length, but routers do not set them.
    pub had_host_bits: bool,
}

impl<'a> RouteList<'a> {
    /// Reads the next route.
    #[inline]
    pub fn prefix_route(&mut self, add_path: bool) -> Decoded<PrefixRoute<'a>> {
        const TOO_SHORT: Malformed =
            Malformed("a route is shorter than its label or distinguisher");
        const TOO_LONG: Malformed = Malformed("a prefix is longer than its address");
        let input = &mut self.bytes;
        let path_id = if add_path { input.u32()? } else { 0 };
        let mut length = input.u8()?;

        let after_length = input.0;
        let mut has_more_labels = self.family.has_labels();
        while has_more_labels {
            length = length.checked_sub(24).ok_or(TOO_SHORT)?;
            let [_, _, low] = input.array()?;
            // A withdrawal has one entry, whatever its bits say (RFC 8277, section 2.4).
            has_more_labels = !self.is_withdrawal && low & BOTTOM_OF_STACK == 0;
        }
        let labels = &after_length[..after_length.len() - input.0.len()];

        let mut distinguisher = None;
        if self.family.is_vpn() {
            length = length.checked_sub(64).ok_or(TOO_SHORT)?;
            distinguisher = Some(u64::from_be_bytes(input.array()?));
        }

        let mut padded = [0; 16];
        let significant = padded
            .get_mut(..length.div_ceil(8).into())
            .ok_or(TOO_LONG)?;
        significant.copy_from_slice(input.take(significant.len())?);
        let address = Cursor(&padded).address(self.family.is_ipv6())?;
        let prefix = Prefix::new(address, length).ok_or(TOO_LONG)?;
        Ok(PrefixRoute {
            id: RouteId {
                distinguisher,
                prefix,
                path_id,
            },
            labels,
            had_host_bits: prefix.address() != address,
        })
    }
}
