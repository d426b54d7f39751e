//! Tables to send, encoded beforehand so that sending costs one write.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use flapdamp_tests::Neighbour;
use flapdamp_tests::speaker::{Attributes, Family, Nlri, Prefix, Updates};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Scattered prefixes, eight to an AS path and to an UPDATE, much as in a full table.
    /// They are withdrawn in the order of their addresses, and so not as they were announced.
    Mixed,
    /// Consecutive prefixes with one path, in full UPDATEs. The daemon has the least
    /// to do for each, so that damping's share is the largest it can be.
    Packed,
}

impl Shape {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mixed => "mixed",
            Self::Packed => "packed",
        }
    }
}

pub struct Load {
    routes: Vec<Nlri>,
    group: usize,
    family: Family,
    pub announce: Updates,
    pub withdraw: Updates,
}

pub const UP_AS: u32 = 65001;

/// A /24 from 1.0.0.0 to 64.255.255.0, or a /48 in 2400::/12. Distinct for four million indices.
pub fn address(shape: Shape, family: Family, index: u32) -> (IpAddr, u8) {
    let number = match shape {
        Shape::Mixed => index.wrapping_mul(0x9e37_79b1) % (1 << 22),
        Shape::Packed => index,
    };
    if family.is_ipv6() {
        let bits = 0x2400 << 112 | u128::from(number) << 80;
        (Ipv6Addr::from_bits(bits).into(), 48)
    } else {
        (Ipv4Addr::from_bits((1 << 24) + (number << 8)).into(), 24)
    }
}

impl Load {
    pub fn new(shape: Shape, family: Family, size: u32) -> Self {
        let route = |index| {
            let (address, length) = address(shape, family, index);
            Nlri::from(Prefix::new(address, length).expect("a short prefix"))
        };
        let mut load = Self {
            routes: (0..size).map(route).collect(),
            group: if shape == Shape::Mixed {
                8
            } else {
                size as usize
            },
            family,
            announce: Updates::new(),
            withdraw: Updates::new(),
        };
        load.announce = load.via(&[]);
        let mut sorted = load.routes.clone();
        sorted.sort_by_key(|route| route.prefix().map(Prefix::address));
        for group in sorted.chunks(load.group) {
            load.withdraw.withdraw(group).expect("short routes");
        }
        load
    }

    pub fn size(&self) -> f64 {
        self.routes.len() as f64
    }

    /// Every route, with `detour` in the middle of its path.
    pub fn via(&self, detour: &[u32]) -> Updates {
        let next_hop = Neighbour {
            number: 1,
            ..Neighbour::upstream("up")
        }
        .next_hop(self.family);
        let mut updates = Updates::new();
        for (origin, group) in (100_000..).zip(self.routes.chunks(self.group)) {
            let path = [&[UP_AS, 3356], detour, &[origin]].concat();
            let attributes = Attributes::new(&path, next_hop);
            updates.announce(&attributes, group).expect("a short path");
        }
        updates
    }
}
