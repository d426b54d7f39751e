//! Keeping apart the routes of different address families.
//!
//! A [`RouteId`] has no family, because a daemon has an engine for each. Here a neighbour has one
//! engine, so multicast routes are set apart by distinguishers of types that RFC 4364 does not have.

use std::fmt;

use damping_core::{Prefix, RouteId};
use flapdamp_speaker::Family;

/// In place of a distinguisher, for a multicast route outside any VPN.
const MULTICAST: u64 = u64::MAX;
/// Added to the distinguisher of a multicast VPN route.
const MULTICAST_VPN: u64 = 1 << 63;

/// A prefix in one routing table. Routes to the same destination are alternatives to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Destination {
    /// As in the [`RouteId`]s of a trace.
    pub distinguisher: Option<u64>,
    pub prefix: Prefix,
}

impl Destination {
    /// Labelled and plain unicast routes share a table.
    #[inline]
    pub(super) fn in_family(route: RouteId, family: Family) -> Self {
        let distinguisher = match route.distinguisher {
            Some(vpn) if family.is_multicast() => Some(vpn | MULTICAST_VPN),
            None if family.is_multicast() => Some(MULTICAST),
            unicast => unicast,
        };
        Self {
            distinguisher,
            prefix: route.prefix,
        }
    }

    pub fn route(self, path_id: u32) -> RouteId {
        RouteId {
            distinguisher: self.distinguisher,
            prefix: self.prefix,
            path_id,
        }
    }

    pub fn is_multicast(self) -> bool {
        self.distinguisher.is_some_and(|d| d & MULTICAST_VPN != 0)
    }

    /// The route distinguisher as it was sent.
    pub fn vpn(self) -> Option<u64> {
        let vpn = self.distinguisher.filter(|&d| d != MULTICAST);
        vpn.map(|distinguisher| distinguisher & !MULTICAST_VPN)
    }
}

impl From<RouteId> for Destination {
    fn from(route: RouteId) -> Self {
        Self {
            distinguisher: route.distinguisher,
            prefix: route.prefix,
        }
    }
}

/// Such as `192.0.2.0/24`, `64500:7 192.0.2.0/24` or `192.0.2.0/24 multicast`.
impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let distinguisher = self.vpn();
        let sent = Self {
            distinguisher,
            ..*self
        };
        let kind = if self.is_multicast() {
            " multicast"
        } else {
            ""
        };
        write!(f, "{}{kind}", sent.route(0))
    }
}
