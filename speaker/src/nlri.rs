//! What names a route: family, destination and ADD-PATH id.

use std::fmt;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use crate::wire::{Cursor, malformed};

/// An address family and subsequent address family (RFC 4760).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family {
    pub afi: u16,
    pub safi: u8,
}

impl Family {
    pub const IPV4: Self = Self { afi: 1, safi: 1 };
    pub const IPV6: Self = Self { afi: 2, safi: 1 };
    pub const IPV4_MULTICAST: Self = Self { afi: 1, safi: 2 };
    pub const IPV6_MULTICAST: Self = Self { afi: 2, safi: 2 };
    pub const VPN4: Self = Self { afi: 1, safi: 128 };
    pub const VPN6: Self = Self { afi: 2, safi: 128 };
    pub const FLOW4: Self = Self { afi: 1, safi: 133 };
    pub const FLOW6: Self = Self { afi: 2, safi: 133 };

    pub fn is_ipv6(self) -> bool {
        self.afi == Self::IPV6.afi
    }

    pub fn is_vpn(self) -> bool {
        self.safi == Self::VPN4.safi
    }

    pub fn is_flow(self) -> bool {
        self.safi == Self::FLOW4.safi
    }

    pub(crate) fn put(self, out: &mut Vec<u8>) {
        out.extend(self.afi.to_be_bytes());
        out.push(self.safi);
    }

    pub(crate) fn read(input: &mut Cursor) -> io::Result<Self> {
        let (afi, safi) = (input.u16()?, input.u8()?);
        Ok(Self { afi, safi })
    }

    /// The form of capabilities and ROUTE-REFRESH, with one more byte between AFI and SAFI.
    pub(crate) fn around(self, middle: u8) -> [u8; 4] {
        let [high, low] = self.afi.to_be_bytes();
        [high, low, middle, self.safi]
    }

    pub(crate) fn read_around(input: &mut Cursor) -> io::Result<(Self, u8)> {
        let (afi, middle, safi) = (input.u16()?, input.u8()?, input.u8()?);
        Ok((Self { afi, safi }, middle))
    }
}

/// An IP prefix, with its host bits zero.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prefix {
    address: IpAddr,
    length: u8,
}

impl Prefix {
    /// Clears the host bits. `None` if the length is too long for the address.
    pub fn new(address: IpAddr, length: u8) -> Option<Self> {
        let bits = u32::from(length);
        let address = match address {
            IpAddr::V4(address) if length <= 32 => {
                (address & Ipv4Addr::from(!u32::MAX.unbounded_shr(bits))).into()
            }
            IpAddr::V6(address) if length <= 128 => {
                (address & Ipv6Addr::from(!u128::MAX.unbounded_shr(bits))).into()
            }
            _ => return None,
        };
        Some(Self { address, length })
    }

    pub fn address(self) -> IpAddr {
        self.address
    }

    pub fn length(self) -> u8 {
        self.length
    }

    fn put_bits(self, out: &mut Vec<u8>) {
        let len = usize::from(self.length.div_ceil(8));
        match self.address {
            IpAddr::V4(address) => out.extend(&address.octets()[..len]),
            IpAddr::V6(address) => out.extend(&address.octets()[..len]),
        }
    }

    fn read_bits(input: &mut Cursor, family: Family, length: u8) -> io::Result<Self> {
        let bits = input.take(length.div_ceil(8).into())?;
        let octet = |index: usize| bits.get(index).copied().unwrap_or(0);
        let address = if family.is_ipv6() {
            IpAddr::from(std::array::from_fn::<u8, 16, _>(octet))
        } else {
            IpAddr::from(std::array::from_fn::<u8, 4, _>(octet))
        };
        Self::new(address, length).ok_or_else(|| malformed(format!("prefix length {length}")))
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.address, self.length)
    }
}

impl fmt::Debug for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Text that is not of the form `address/length`.
#[derive(Debug)]
pub struct ParsePrefixError(String);

impl fmt::Display for ParsePrefixError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?} is not a prefix such as 203.0.113.0/24", self.0)
    }
}

impl std::error::Error for ParsePrefixError {}

impl FromStr for Prefix {
    type Err = ParsePrefixError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.split_once('/')
            .and_then(|(address, length)| Self::new(address.parse().ok()?, length.parse().ok()?))
            .ok_or_else(|| ParsePrefixError(text.to_owned()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Destination {
    Ip(Prefix),
    Vpn {
        distinguisher: u64,
        prefix: Prefix,
    },
    /// The components of a flow specification (RFC 8955), without the length before them.
    Flow(Box<[u8]>),
}

/// The name of one route in a session.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Nlri {
    pub family: Family,
    pub destination: Destination,
    /// Sent only where ADD-PATH was negotiated, and received as 0 elsewhere.
    pub path_id: u32,
}

/// One label and the route distinguisher count towards the length of a VPN prefix (RFC 8277).
const VPN_BITS: u8 = 24 + 64;
const BOTTOM_OF_STACK: u32 = 1;
const WITHDRAWN_LABEL: u32 = 0x80_0000;
/// Flow specifications from this length on have a two-byte length (RFC 8955 section 4.1).
const LONG_FLOW: u8 = 0xf0;

impl Nlri {
    pub fn new(family: Family, destination: Destination) -> Self {
        Self {
            family,
            destination,
            path_id: 0,
        }
    }

    pub fn multicast(prefix: Prefix) -> Self {
        Self::like(Family::IPV4_MULTICAST, prefix, Destination::Ip(prefix))
    }

    pub fn vpn(distinguisher: u64, prefix: Prefix) -> Self {
        let destination = Destination::Vpn {
            distinguisher,
            prefix,
        };
        Self::like(Family::VPN4, prefix, destination)
    }

    /// A route with the SAFI of `family` and the AFI of `prefix`.
    fn like(family: Family, prefix: Prefix, destination: Destination) -> Self {
        let afi = if prefix.address.is_ipv6() { 2 } else { 1 };
        Self::new(Family { afi, ..family }, destination)
    }

    pub fn with_path_id(self, path_id: u32) -> Self {
        Self { path_id, ..self }
    }

    /// `None` for a flow specification.
    pub fn prefix(&self) -> Option<Prefix> {
        match self.destination {
            Destination::Ip(prefix) | Destination::Vpn { prefix, .. } => Some(prefix),
            Destination::Flow(_) => None,
        }
    }

    /// A withdrawal has no `label`.
    pub(crate) fn put(&self, out: &mut Vec<u8>, add_path: bool, label: Option<u32>) {
        if add_path {
            out.extend(self.path_id.to_be_bytes());
        }
        match &self.destination {
            Destination::Ip(prefix) => {
                out.push(prefix.length);
                prefix.put_bits(out);
            }
            Destination::Vpn {
                distinguisher,
                prefix,
            } => {
                let entry = label.map_or(WITHDRAWN_LABEL, |label| label << 4 | BOTTOM_OF_STACK);
                out.push(VPN_BITS + prefix.length);
                out.extend(&entry.to_be_bytes()[1..]);
                out.extend(distinguisher.to_be_bytes());
                prefix.put_bits(out);
            }
            Destination::Flow(components) => {
                if components.len() >= LONG_FLOW.into() {
                    out.push(LONG_FLOW | (components.len() >> 8) as u8);
                }
                out.push(components.len() as u8);
                out.extend(components);
            }
        }
    }

    /// Reads one route, and its label in a VPN family.
    pub(crate) fn read(
        input: &mut Cursor,
        family: Family,
        add_path: bool,
    ) -> io::Result<(Self, Option<u32>)> {
        let path_id = if add_path { input.u32()? } else { 0 };
        let length = input.u8()?;
        let mut label = None;
        let destination = if family.is_flow() {
            let len = match length.checked_sub(LONG_FLOW) {
                Some(high) => u16::from_be_bytes([high, input.u8()?]),
                None => length.into(),
            };
            Destination::Flow(input.take(len.into())?.into())
        } else if family.is_vpn() {
            let length = length
                .checked_sub(VPN_BITS)
                .ok_or_else(|| malformed("a VPN route without label or distinguisher"))?;
            let [high, middle, low] = input.array()?;
            label = Some(u32::from_be_bytes([0, high, middle, low]) >> 4);
            Destination::Vpn {
                distinguisher: u64::from_be_bytes(input.array()?),
                prefix: Prefix::read_bits(input, family, length)?,
            }
        } else {
            Destination::Ip(Prefix::read_bits(input, family, length)?)
        };
        Ok((Self::new(family, destination).with_path_id(path_id), label))
    }
}

/// The unicast route to a prefix.
impl From<Prefix> for Nlri {
    fn from(prefix: Prefix) -> Self {
        Self::like(Family::IPV4, prefix, Destination::Ip(prefix))
    }
}

impl FromStr for Nlri {
    type Err = ParsePrefixError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse::<Prefix>().map(Self::from)
    }
}
