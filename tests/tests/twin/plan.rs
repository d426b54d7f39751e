//! A router's configuration, in words that fit every daemon.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use flapdamp_tests::ROUTER_AS;
use flapdamp_tests::speaker::{Family, Nlri, Prefix};

use crate::route::Mark;

/// Neighbours 1 to 3 announce routes. The others only listen.
pub const SOURCES: [usize; 3] = [1, 2, 3];
pub const NEIGHBOURS: [usize; 5] = [1, 2, 3, 4, 5];
/// The neighbour at the far end of every barrier. It is never damped or paced.
pub const CLOCK: usize = 9;

/// Neighbours announce the prefixes below this number. Prefix 0 covers the others of its family.
pub const PREFIXES: u8 = 6;
/// The router's own prefixes. Neighbours compete for the first.
pub const LOCALS: [u8; 2] = [3, 6];
/// A prefix whose ROA changes last, which shows when the router has acted on all changes of ROAs.
pub const ROA_CANARY: u8 = 7;
/// The prefix whose absence makes FRR advertise `LOCALS[1]` and withdraw the default route.
pub const WATCHED: u8 = 1;

#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub families: Vec<Family>,
    /// Penalties and waits run out in seconds. Otherwise none does while a case lasts.
    pub short_timers: bool,
    pub threads: u32,
    /// The router can restart gracefully itself.
    pub restarts_gracefully: bool,
    /// The router gives each VPN prefix a label of its own.
    pub allocates_labels: bool,
    /// Routes marked invalid are accepted but never exported, as on some route servers.
    pub keeps_invalid: bool,
    pub deterministic_med: bool,
    /// FRR sums up the prefixes of the first family.
    pub aggregates: bool,
    pub filter_name: &'static str,
    pub peerings: [Peering; NEIGHBOURS.len()],
    /// How the next hops of each source resolve.
    pub igp: [Igp; SOURCES.len()],
    /// Whether each prefix has a ROA, which makes one origin valid and the other invalid.
    pub roas: [bool; ROA_CANARY as usize + 1],
    pub locals: [Local; LOCALS.len()],
}

#[derive(Clone, Debug, Default)]
pub struct Peering {
    pub damping: Option<Damping>,
    pub pacing: Option<Pacing>,
    pub sends_path_ids: bool,
    pub is_sent: Sent,
    pub restart: Restart,
    /// It marks the start and end of a refresh (RFC 7313).
    pub marks_refresh: bool,
    pub internal: bool,
    pub dynamic: bool,
    /// `soft-reconfiguration inbound` in FRR.
    pub import_table: bool,
    pub export_table: bool,
    pub keeps_filtered: bool,
    pub checks_roas: bool,
    pub behind_pipe: bool,
    pub keeps_next_hop: bool,
    /// It is sent routes that carry NO_EXPORT and the like.
    pub ignores_scope: bool,
    /// It is sent a backup prefix and a default route on conditions.
    pub conditional: bool,
    /// It is not sent routes through AS 2.
    pub choosy: bool,
    /// It is out of the configuration for a moment.
    pub removed: bool,
    pub import_filter: ImportFilter,
    pub export_filter: ExportFilter,
    /// Added to the hold time, a change of which restarts the protocol.
    pub restarts: u32,
}

/// Which routes of a prefix a neighbour is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sent {
    Nothing,
    #[default]
    Best,
    All,
    BestPerAs,
    BestTwo,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Restart {
    #[default]
    Hard,
    Graceful,
    LongLived,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Igp {
    #[default]
    Near,
    Far,
    Unreachable,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Local {
    pub up: bool,
    pub prepends: usize,
}

/// Each revision after the first stamps routes with a community of its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct ImportFilter {
    pub revision: u16,
    pub rejects: Option<Rejects>,
}

#[derive(Clone, Copy, Debug)]
pub enum Rejects {
    Prefix(u8),
    /// Routes through this AS.
    Transit(u32),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ExportFilter {
    pub revision: u16,
    pub adds_no_export: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Damping {
    pub preset: &'static str,
    pub cut: u32,
    pub algorithm: &'static str,
    pub keep: Keep,
    pub session: bool,
    pub disputes: bool,
    pub dry_run: bool,
    pub blackholes: bool,
    pub held_community: bool,
    pub reads_preference: bool,
    pub max_history: Option<u32>,
    pub rules: Vec<Rule>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Keep {
    #[default]
    Nothing,
    Reachable,
    Covered,
}

#[derive(Clone, Copy, Debug)]
pub enum Rule {
    ExemptMarked,
    ExemptPrefix(u8),
    StricterPrefix(u8),
}

#[derive(Clone, Debug)]
pub struct Pacing {
    pub method: &'static str,
    /// PEA sends a change of communities even if the aggregate covers the path.
    pub matches_communities: bool,
    pub urgent: bool,
    pub tells_preference: bool,
    pub max_history: Option<u32>,
}

impl Damping {
    pub fn exempts(&self, prefix: u8, mark: Option<Mark>) -> bool {
        let by_rule = self.rules.iter().find_map(|rule| match *rule {
            Rule::ExemptMarked => (mark == Some(Mark::Exempt)).then_some(true),
            Rule::ExemptPrefix(other) => (other == prefix).then_some(true),
            Rule::StricterPrefix(other) => (other == prefix).then_some(false),
        });
        by_rule == Some(true) || (mark == Some(Mark::Blackhole) && !self.blackholes)
    }
}

impl Plan {
    pub fn peering(&self, neighbour: usize) -> &Peering {
        &self.peerings[neighbour - 1]
    }

    pub fn peering_mut(&mut self, neighbour: usize) -> &mut Peering {
        &mut self.peerings[neighbour - 1]
    }

    pub fn damping(&self, neighbour: usize) -> Option<&Damping> {
        self.peerings
            .get(neighbour.checked_sub(1)?)?
            .damping
            .as_ref()
    }

    /// The half-life, the longest hold and the window, in seconds.
    pub fn damping_times(&self) -> (u32, u32, u32) {
        if self.short_timers {
            (1, 3, 1)
        } else {
            (36_000, 360_000, 3000)
        }
    }

    pub fn is_off(&self) -> bool {
        let is_plain = |peering: &Peering| peering.damping.is_none() && peering.pacing.is_none();
        self.peerings.iter().all(is_plain)
    }

    /// The twin's configuration.
    pub fn undamped(&self) -> Self {
        let mut plan = self.clone();
        for peering in &mut plan.peerings {
            (peering.damping, peering.pacing) = (None, None);
        }
        plan
    }

    pub fn asn(&self, neighbour: usize) -> u32 {
        match neighbour != CLOCK && self.peering(neighbour).internal {
            true => ROUTER_AS,
            false => 65000 + neighbour as u32,
        }
    }

    /// Prefixes 4 and 5 are in the second family, if there is one.
    pub fn family(&self, prefix: u8) -> Family {
        match (prefix, self.families.get(1)) {
            (4 | 5, Some(&second)) => second,
            _ => self.families[0],
        }
    }

    pub fn prefix(&self, number: u8) -> Prefix {
        prefix_in(self.family(number), number)
    }

    pub fn number(&self, prefix: Prefix) -> Option<u8> {
        (0..=ROA_CANARY).find(|&number| self.prefix(number) == prefix)
    }

    pub fn nlri(&self, number: u8) -> Nlri {
        nlri_in(self.family(number), number)
    }
}

/// No two families share a prefix, so that a prefix alone names a destination.
pub fn prefix_in(family: Family, number: u8) -> Prefix {
    let (address, length): (IpAddr, u8) = match family {
        Family::IPV6 => (
            Ipv6Addr::new(0x2001, 0xdb8, number.into(), 0, 0, 0, 0, 0).into(),
            48,
        ),
        _ => (Ipv4Addr::new(10, family.safi, number, 0).into(), 24),
    };
    Prefix::new(address, if number == 0 { length - 4 } else { length }).expect("a valid length")
}

pub fn nlri_in(family: Family, number: u8) -> Nlri {
    match family.is_vpn() {
        true => Nlri::vpn(1, prefix_in(family, number)),
        false => prefix_in(family, number).into(),
    }
}

/// Each neighbour has two next hops, in a block of four addresses.
pub fn next_hop(neighbour: usize, family: Family, second: bool) -> IpAddr {
    let host = 4 * neighbour as u8 + u8::from(second);
    match family.is_ipv6() {
        true => Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, host.into()).into(),
        false => Ipv4Addr::new(198, 18, 0, host).into(),
    }
}
