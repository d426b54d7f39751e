//! What a neighbour can say about a prefix.

use std::fmt;

use flapdamp_tests::ROUTER_AS;
use flapdamp_tests::speaker::{Attributes, RawAttribute};

use crate::plan::{Plan, next_hop};

pub type Community = (u16, u16);

pub const LLGR_STALE: Community = (65535, 6);
/// The relative-preference tags that the router reads and writes.
pub const PREFERENCE_IN: Community = (64999, 20);
pub const PREFERENCE_OUT: Community = (64999, 21);
pub const HELD: Community = (64999, 22);
pub const HAS_ROA: Community = (64999, 23);
/// Filters stamp routes with one of these and their revision.
pub const IMPORT_STAMP: u16 = 64998;
pub const EXPORT_STAMP: u16 = 64997;

pub const ONLY_TO_CUSTOMER: u8 = 35;
const UNASSIGNED_ATTRIBUTE: u8 = 200;
const OPTIONAL_TRANSITIVE: u8 = 0xc0;
/// BIRD receives an attribute of this size, but cannot send it on.
const BULK: usize = 3300;

pub const VALID_ORIGIN: u32 = 9;
/// What may follow the neighbour's own AS. The last three lead through neighbours and the router.
pub const PATHS: [&[u32]; 10] = [
    &[VALID_ORIGIN],
    &[1, VALID_ORIGIN],
    &[2, VALID_ORIGIN],
    &[1, 2, VALID_ORIGIN],
    &[3, 1, 2, VALID_ORIGIN],
    &[666],
    &[2, 666],
    &[65002, VALID_ORIGIN],
    &[65004, VALID_ORIGIN],
    &[ROUTER_AS, VALID_ORIGIN],
];

/// A community with a meaning. The last two come with an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark {
    Meaningless,
    Exempt,
    Urgent,
    Invalid,
    Blackhole,
    Shutdown,
    NoExport,
    NoAdvertise,
    NoExportSubconfed,
    NoPeer,
    NoLlgr,
    OnlyToCustomer,
    TooLarge,
}

impl Mark {
    pub const ALL: [Self; 13] = [
        Self::Meaningless,
        Self::Exempt,
        Self::Urgent,
        Self::Invalid,
        Self::Blackhole,
        Self::Shutdown,
        Self::NoExport,
        Self::NoAdvertise,
        Self::NoExportSubconfed,
        Self::NoPeer,
        Self::NoLlgr,
        Self::OnlyToCustomer,
        Self::TooLarge,
    ];

    pub fn community(self) -> Community {
        match self {
            Self::Blackhole => (65535, 666),
            Self::Shutdown => (65535, 0),
            Self::NoExport => (65535, 65281),
            Self::NoAdvertise => (65535, 65282),
            Self::NoExportSubconfed => (65535, 65283),
            Self::NoPeer => (65535, 65284),
            Self::NoLlgr => (65535, 7),
            own => (64999, own as u16),
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Route {
    pub path: &'static [u32],
    pub mark: Option<Mark>,
    /// 0 or 1.
    pub med: Option<u32>,
    pub atomic_aggregate: bool,
    pub second_next_hop: bool,
    pub preferred: bool,
}

/// One route of one neighbour.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub neighbour: usize,
    pub prefix: u8,
    /// 0 without ADD-PATH.
    pub id: u32,
}

/// The MED tells the ADD-PATH id, and breaks the tie that a daemon would leave to the routes' ages.
pub fn id_from_med(med: u32) -> u32 {
    med / 10
}

impl Route {
    /// The router takes such a route for a withdrawal.
    pub fn is_looped(&self) -> bool {
        self.path.contains(&ROUTER_AS)
    }

    pub fn attributes(&self, plan: &Plan, key: Key) -> Attributes {
        let path = [&[plan.asn(key.neighbour)], self.path].concat();
        let hop = next_hop(key.neighbour, plan.family(key.prefix), self.second_next_hop);
        let mut attributes = Attributes::new(&path, hop);
        attributes.med = match key.id {
            0 => self.med,
            id => Some(10 * id + self.med.map_or(0, |med| med + 1)),
        };
        attributes.atomic_aggregate = self.atomic_aggregate;
        attributes.label = Some(100 + u32::from(self.second_next_hop));
        attributes
            .communities
            .extend(self.mark.map(Mark::community));
        attributes
            .communities
            .extend(self.preferred.then_some(PREFERENCE_IN));
        let raw = match self.mark {
            Some(Mark::OnlyToCustomer) => Some((ONLY_TO_CUSTOMER, vec![0, 0, 0, 1])),
            Some(Mark::TooLarge) => Some((UNASSIGNED_ATTRIBUTE, vec![0; BULK])),
            _ => None,
        };
        attributes.raw.extend(raw.map(|(code, value)| RawAttribute {
            flags: OPTIONAL_TRANSITIVE,
            code,
            value,
        }));
        attributes
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}", self.path)?;
        let words = [
            self.mark.map(|mark| format!("{mark:?}")),
            self.med.map(|med| format!("med {med}")),
            self.atomic_aggregate.then(|| "atomic".into()),
            self.second_next_hop.then(|| "second hop".into()),
            self.preferred.then(|| "preferred".into()),
        ];
        words
            .iter()
            .flatten()
            .try_for_each(|word| write!(f, " {word}"))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "n{} p{}", self.neighbour, self.prefix)?;
        match self.id {
            0 => Ok(()),
            id => write!(f, " id {id}"),
        }
    }
}
