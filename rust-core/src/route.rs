//! What names a route: its prefix, route distinguisher and ADD-PATH id.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

/// An IPv4 or IPv6 prefix with no host bits set.
///
/// Prefixes sort by address and then by length, so the ones that a prefix
/// covers follow it without a gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prefix {
    address: IpAddr,
    length: u8,
}

impl Prefix {
    /// Clears the host bits, as BGP does. `None` if `length` exceeds the address.
    #[inline]
    pub fn new(address: IpAddr, length: u8) -> Option<Self> {
        let address = match address {
            IpAddr::V4(v4) if length <= 32 => {
                let host_bits = u32::MAX.checked_shr(length.into()).unwrap_or(0);
                Ipv4Addr::from_bits(v4.to_bits() & !host_bits).into()
            }
            IpAddr::V6(v6) if length <= 128 => {
                let host_bits = u128::MAX.checked_shr(length.into()).unwrap_or(0);
                Ipv6Addr::from_bits(v6.to_bits() & !host_bits).into()
            }
            _ => return None,
        };
        Some(Self { address, length })
    }

    /// The first address.
    #[inline]
    pub fn address(self) -> IpAddr {
        self.address
    }

    /// The number of network bits.
    pub fn length(self) -> u8 {
        self.length
    }

    /// The prefix one bit shorter; `None` for a default route.
    pub fn parent(self) -> Option<Self> {
        Self::new(self.address, self.length.checked_sub(1)?)
    }

    /// Whether `other` is this prefix or lies inside it.
    pub fn covers(self, other: Self) -> bool {
        self.length <= other.length && Self::new(other.address, self.length) == Some(self)
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.address, self.length)
    }
}

/// Why a text is not a prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PrefixError {
    /// It is not an address, a slash and a number.
    Malformed,
    /// The length exceeds the size of the address.
    TooLong,
    /// Carries the prefix that was probably meant.
    HostBitsSet(Prefix),
}

impl fmt::Display for PrefixError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed => f.write_str("expected ADDRESS/LENGTH, such as 192.0.2.0/24"),
            Self::TooLong => f.write_str("the length exceeds the size of the address"),
            Self::HostBitsSet(meant) => write!(f, "host bits are set; did you mean {meant}?"),
        }
    }
}

impl std::error::Error for PrefixError {}

impl FromStr for Prefix {
    type Err = PrefixError;

    fn from_str(text: &str) -> Result<Self, PrefixError> {
        let (address, length) = text.split_once('/').ok_or(PrefixError::Malformed)?;
        let address: IpAddr = address.parse().map_err(|_| PrefixError::Malformed)?;
        let length: u8 = length.parse().map_err(|_| PrefixError::Malformed)?;
        let prefix = Self::new(address, length).ok_or(PrefixError::TooLong)?;
        if prefix.address == address {
            Ok(prefix)
        } else {
            Err(PrefixError::HostBitsSet(prefix))
        }
    }
}

/// One route among those of a single neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RouteId {
    /// The route distinguisher of a VPN route (RFC 4364, section 4.2).
    pub distinguisher: Option<u64>,
    /// The destination.
    pub prefix: Prefix,
    /// Zero without ADD-PATH.
    pub path_id: u32,
}

impl From<Prefix> for RouteId {
    fn from(prefix: Prefix) -> Self {
        Self {
            distinguisher: None,
            prefix,
            path_id: 0,
        }
    }
}

impl fmt::Display for RouteId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(rd) = self.distinguisher {
            let (administrator, low) = ((rd >> 16) as u32, rd as u16);
            match rd >> 48 {
                0 => write!(f, "{}:{} ", rd >> 32, rd as u32)?,
                1 => write!(f, "{}:{low} ", Ipv4Addr::from_bits(administrator))?,
                2 => write!(f, "{administrator}:{low} ")?,
                _ => write!(f, "{rd:#018x} ")?,
            }
        }
        write!(f, "{}", self.prefix)?;
        match self.path_id {
            0 => Ok(()),
            id => write!(f, " path {id}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prefix(text: &str) -> Prefix {
        text.parse().unwrap()
    }

    #[test]
    fn bad_text_names_its_fault() {
        let error = |text: &str| text.parse::<Prefix>().unwrap_err();
        assert_eq!(error("10.0.0.0"), PrefixError::Malformed);
        assert_eq!(error("10.0.0.0/33"), PrefixError::TooLong);
        assert_eq!(
            error("10.0.0.1/8"),
            PrefixError::HostBitsSet(prefix("10.0.0.0/8"))
        );
    }

    #[test]
    fn a_prefix_covers_only_what_lies_inside_it() {
        assert!(prefix("10.0.0.0/8").covers(prefix("10.1.0.0/16")));
        assert!(prefix("::/0").covers(prefix("2001:db8::1/128")));
        assert!(!prefix("10.0.0.0/16").covers(prefix("10.0.0.0/8")));
        assert!(!prefix("0.0.0.0/0").covers(prefix("::/0")));
    }

    #[test]
    fn a_vpn_route_prints_its_distinguisher_and_path() {
        let route = RouteId {
            distinguisher: Some(65000 << 32 | 7),
            prefix: prefix("10.0.0.0/8"),
            path_id: 3,
        };
        assert_eq!(route.to_string(), "65000:7 10.0.0.0/8 path 3");
    }
}
