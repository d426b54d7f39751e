//! What is kept of a route's attributes.

use std::hash::{BuildHasher, Hash, Hasher};
use std::net::IpAddr;
use std::rc::Rc;

use damping_core::{AsPath, pacing};
use foldhash::quality::FixedState;

use crate::trace::Attributes;

const GRACEFUL_SHUTDOWN: u32 = 0xffff_0000;
const BLACKHOLE: u32 = 0xffff_029a;

/// Shared by the routes of one update. Two are equal if all their attributes are.
#[derive(Clone, Debug)]
pub struct Content {
    fingerprint: u64,
    facts: Rc<Facts>,
}

#[derive(Debug, Default)]
struct Facts {
    path: Box<[u8]>,
    next_hop: [u8; 16],
    communities: u64,
    attributes: u64,
    blackhole: bool,
    graceful_shutdown: bool,
}

impl PartialEq for Content {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl Content {
    pub fn new(attributes: Attributes<'_>) -> Self {
        let state = FixedState::default();
        let (mut communities, mut rest) = (state.build_hasher(), state.build_hasher());
        let (mut path, mut blackhole, mut graceful_shutdown) = (AsPath::default(), false, false);
        for attribute in attributes.iter() {
            if let Some(found) = attribute.as_path() {
                path = found;
                continue;
            }
            blackhole |= attribute.has_community(BLACKHOLE);
            graceful_shutdown |= attribute.has_community(GRACEFUL_SHUTDOWN);
            let hasher = match attribute.is_communities() {
                true => &mut communities,
                false => &mut rest,
            };
            (attribute.code, attribute.value).hash(hasher);
        }
        let facts = Facts {
            path: path.0.into(),
            next_hop: match attributes.next_hop {
                Some(IpAddr::V4(v4)) => v4.to_ipv6_mapped().octets(),
                Some(IpAddr::V6(v6)) => v6.octets(),
                None => [0; 16],
            },
            communities: communities.finish(),
            attributes: rest.finish(),
            blackhole,
            graceful_shutdown,
        };
        Self {
            fingerprint: attributes.fingerprint,
            facts: Rc::new(facts),
        }
    }

    /// A route with nothing but an AS path.
    pub fn via(path: &[u32]) -> Self {
        let facts = Facts {
            path: AsPath::encode_sequence(path).into(),
            ..Facts::default()
        };
        Self {
            fingerprint: FixedState::default().hash_one(path),
            facts: Rc::new(facts),
        }
    }

    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub fn path(&self) -> AsPath<'_> {
        AsPath(&self.facts.path)
    }

    pub fn for_pacer(&self) -> pacing::Route<'_> {
        pacing::Route {
            path: self.path(),
            next_hop: &self.facts.next_hop,
            communities: self.facts.communities,
            attributes: self.facts.attributes,
            blackhole: self.facts.blackhole,
            graceful_shutdown: self.facts.graceful_shutdown,
        }
    }
}
