//! 27 routers in 10 ASes: a core of three, four regional providers and three stubs.

use std::ops::RangeInclusive;

pub const ROUTERS: RangeInclusive<u8> = 1..=27;

/// Where the trace comes in.
pub const ENTRY: u8 = 3;

/// The routers of each AS, which form a full iBGP mesh.
pub const SYSTEMS: [RangeInclusive<u8>; 10] = [
    1..=4,
    5..=8,
    9..=12,
    13..=15,
    16..=18,
    19..=21,
    22..=24,
    25..=25,
    26..=26,
    27..=27,
];

#[rustfmt::skip]
const EXTERNAL_LINKS: [(u8, u8); 15] = [
    // The core is a triangle.
    (1, 5), (2, 9), (6, 10),
    // Each regional provider has two upstreams in it.
    (4, 13), (7, 14), (4, 16), (11, 17), (8, 19), (12, 20), (7, 22), (11, 23),
    // Two stubs have one provider, and one has two.
    (15, 25), (18, 26), (21, 26), (24, 27),
];

/// The router's place in [`SYSTEMS`].
pub fn system(router: u8) -> usize {
    let place = SYSTEMS.iter().position(|routers| routers.contains(&router));
    place.expect("every router is in an AS")
}

/// From the documentation range (RFC 5398), which real paths should not hold.
pub fn asn(system: usize) -> usize {
    65541 + system
}

pub fn neighbours(router: u8) -> impl Iterator<Item = u8> {
    ROUTERS.filter(move |&other| {
        let linked = EXTERNAL_LINKS.contains(&(router.min(other), router.max(other)));
        other != router && (linked || system(other) == system(router))
    })
}
