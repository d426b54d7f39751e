//! What is kept of a route's attributes.

use std::hash::{BuildHasher, Hash, Hasher};
use std::net::IpAddr;
use std::rc::Rc;

use damping_core::{AsPath, pacing};
use foldhash::quality::FixedState;

use crate::trace::{Attributes, code};

/// What BGP's decision process looks at, besides the path and the neighbour.
#[derive(Clone, Copy, Debug)]
pub struct Preference {
    pub local_pref: Option<u32>,
    /// 0 for IGP, 1 for EGP, 2 for incomplete.
    pub origin: u8,
    pub med: Option<u32>,
    pub llgr_stale: bool,
}

/// The well-known communities that change how a route is treated.
#[derive(Clone, Copy, Debug)]
enum WellKnown {
    LlgrStale,
    GracefulShutdown,
    Blackhole,
    NoExport,
    NoAdvertise,
    NoExportSubconfed,
}

impl WellKnown {
    fn from_community(community: u32) -> Option<Self> {
        match community {
            0xffff_0000 => Some(Self::GracefulShutdown),
            0xffff_0006 => Some(Self::LlgrStale),
            0xffff_029a => Some(Self::Blackhole),
            0xffff_ff01 => Some(Self::NoExport),
            0xffff_ff02 => Some(Self::NoAdvertise),
            0xffff_ff03 => Some(Self::NoExportSubconfed),
            _ => None,
        }
    }

    fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// Shared by the routes of one update. Two are equal if all their attributes are.
#[derive(Clone, Debug)]
pub struct Content(Rc<Facts>);

#[derive(Debug, Default)]
struct Facts {
    fingerprint: u64,
    path: Box<[u8]>,
    next_hop: [u8; 16],
    /// A hash of the communities of every kind.
    communities: u64,
    /// A hash of the other attributes that go on to the next AS, but for the path.
    transitive: u64,
    /// A hash of those that do not.
    non_transitive: u32,
    /// A hash of what every router's table keeps as it was received.
    kept_by_tables: u32,
    local_pref: u32,
    med: u32,
    // Apart from the numbers, since an Option of each would make every route larger.
    has_local_pref: bool,
    has_med: bool,
    origin: u8,
    well_known: u8,
    scope: pacing::Scope,
    is_from_table: bool,
}

impl PartialEq for Content {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint() == other.fingerprint()
    }
}

fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

impl Content {
    pub fn new(attributes: Attributes<'_>) -> Self {
        let mut facts = Facts {
            fingerprint: attributes.fingerprint,
            next_hop: match attributes.next_hop {
                Some(IpAddr::V4(v4)) => v4.to_ipv6_mapped().octets(),
                Some(IpAddr::V6(v6)) => v6.octets(),
                None => [0; 16],
            },
            is_from_table: attributes.is_from_table,
            ..Facts::default()
        };
        let [mut communities, mut transitive, mut non_transitive] =
            [(); 3].map(|()| FixedState::default().build_hasher());
        let (mut plain, mut only_to_customer): (&[[u8; 4]], _) = (&[], None);
        for attribute in attributes.iter() {
            if let Some(path) = attribute.as_path() {
                facts.path = path.0.into();
                continue;
            }
            match attribute.code {
                code::ORIGIN => facts.origin = attribute.value.first().copied().unwrap_or(0),
                code::MED => (facts.has_med, facts.med) = (true, attribute.number().unwrap_or(0)),
                code::LOCAL_PREF => {
                    (facts.has_local_pref, facts.local_pref) =
                        (true, attribute.number().unwrap_or(0));
                }
                code::ONLY_TO_CUSTOMER => only_to_customer = attribute.number(),
                code::COMMUNITIES => plain = attribute.value.as_chunks().0,
                _ => {}
            }
            let hasher = match (attribute.is_communities(), attribute.leaves_the_as()) {
                (true, _) => &mut communities,
                (false, true) => &mut transitive,
                (false, false) => &mut non_transitive,
            };
            (attribute.code, attribute.value).hash(hasher);
        }
        let plain = plain.iter().copied().map(u32::from_be_bytes);
        let known = plain.clone().filter_map(WellKnown::from_community);
        facts.well_known = known.fold(0, |bits, known| bits | known.bit());
        facts.scope = pacing::Scope::new(plain, only_to_customer, 0);
        facts.communities = communities.finish();
        facts.transitive = transitive.finish();
        facts.non_transitive = non_transitive.finish() as u32;
        facts.kept_by_tables = hash((facts.communities, facts.transitive, facts.med)) as u32;
        Self(Rc::new(facts))
    }

    /// A route with nothing but an AS path.
    pub fn via(path: &[u32]) -> Self {
        Self(Rc::new(Facts {
            fingerprint: hash(path),
            path: AsPath::encode_sequence(path).into(),
            ..Facts::default()
        }))
    }

    /// Whether this is an entry of a table dump, and `update` may be the route that it was made from.
    pub fn is_table_form_of(&self, update: &Self) -> bool {
        let (table, update) = (&*self.0, &*update.0);
        table.is_from_table
            && table.kept_by_tables == update.kept_by_tables
            && table.next_hop == update.next_hop
            && table.path == update.path
    }

    /// A hash of all the attributes.
    pub fn fingerprint(&self) -> u64 {
        self.0.fingerprint
    }

    pub fn path(&self) -> AsPath<'_> {
        AsPath(&self.0.path)
    }

    pub fn preference(&self) -> Preference {
        let facts = &*self.0;
        Preference {
            local_pref: facts.has_local_pref.then_some(facts.local_pref),
            origin: facts.origin,
            med: facts.has_med.then_some(facts.med),
            llgr_stale: self.has(WellKnown::LlgrStale),
        }
    }

    pub fn is_blackhole(&self) -> bool {
        self.has(WellKnown::Blackhole)
    }

    /// Whether its communities let it go to another AS (RFC 1997).
    pub fn is_exportable(&self) -> bool {
        use WellKnown::{NoAdvertise, NoExport, NoExportSubconfed};
        !(self.has(NoExport) || self.has(NoAdvertise) || self.has(NoExportSubconfed))
    }

    fn has(&self, community: WellKnown) -> bool {
        self.0.well_known & community.bit() != 0
    }

    /// The route as it was received.
    pub fn offer(&self) -> pacing::Offer<'_> {
        pacing::Offer::new(self.for_pacer(), self.0.scope)
    }

    /// The route as a customer is sent it, with the router itself as the next hop.
    pub fn customer_offer(&self) -> pacing::Offer<'_> {
        pacing::Offer::new(self.for_customer(), self.0.scope)
    }

    pub fn for_pacer(&self) -> pacing::Route<'_> {
        pacing::Route {
            next_hop: &self.0.next_hop,
            attributes: self.0.transitive ^ u64::from(self.0.non_transitive),
            ..self.for_customer()
        }
    }

    fn for_customer(&self) -> pacing::Route<'_> {
        pacing::Route {
            path: self.path(),
            next_hop: &[0; 16],
            communities: self.0.communities,
            attributes: self.0.transitive,
            blackhole: self.is_blackhole(),
            graceful_shutdown: self.has(WellKnown::GracefulShutdown),
        }
    }
}
