//! The figures of a replay. Field names are the JSON keys.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::IpAddr;
use std::ops::AddAssign;

use damping_core::{Prefix, Time};
use serde::{Serialize, Serializer};

use crate::model::{self, Ledger, Model, Routes, Run, engine_time};
use crate::trace::{Fault, Filter, Summary};

#[derive(Serialize)]
pub struct Report {
    pub files: Vec<String>,
    /// Seconds since 1970; `None` for an empty trace.
    pub start: Option<u64>,
    pub end: Option<u64>,
    pub neighbours: u64,
    pub prefixes: u64,
    pub routes: u64,
    pub table_entries: u64,
    pub announcements: u64,
    pub withdrawals: u64,
    pub duplicates: u64,
    pub updates_in: u64,
    pub session_resets: u64,
    pub unsupported_records: u64,
    pub malformed_records: u64,
    pub faults: Vec<Fault>,
    pub policies: Vec<PolicyReport>,
}

#[derive(Serialize)]
pub struct PolicyReport {
    pub name: String,
    pub bird_conf: Vec<String>,
    #[serde(flatten)]
    pub effect: Effect,
    pub unreachable_seconds: f64,
    pub suppression_seconds: Option<Durations>,
    pub longest_stale_seconds: f64,
    pub held_at_end: u64,
    pub convergence: Convergence,
    pub history_overflows: u64,
    pub worst_routes: Vec<RouteReport>,
    pub worst_prefixes: Vec<PrefixReport>,
    pub worst_neighbours: Vec<NeighbourReport>,
    /// Minutes since the start, and the routes suppressed then.
    #[serde(skip)]
    pub suppressed_over_time: Vec<(f64, f64)>,
}

/// What a policy did to some set of routes.
#[derive(Clone, Copy, Serialize)]
pub struct Effect {
    pub updates_in: u64,
    pub updates_out: u64,
    pub saved_share: f64,
    pub routes_suppressed: u64,
    pub suppressions: u64,
    pub hidden_seconds: f64,
}

#[derive(Serialize)]
pub struct Durations {
    pub mean: f64,
    pub median: u64,
    pub p90: u64,
    pub longest: u64,
}

#[derive(Serialize)]
pub struct Convergence {
    pub events: u64,
    /// `None` if no event took any time as received.
    pub duration_ratio: Option<f64>,
    pub mean_duration_seconds: f64,
    pub mean_delay_seconds: f64,
}

#[derive(Serialize)]
pub struct RouteReport {
    #[serde(serialize_with = "as_text")]
    pub prefix: Prefix,
    pub path_id: u32,
    pub peer: IpAddr,
    pub asn: u32,
    #[serde(flatten)]
    pub effect: Effect,
}

#[derive(Serialize)]
pub struct PrefixReport {
    #[serde(serialize_with = "as_text")]
    pub prefix: Prefix,
    #[serde(flatten)]
    pub effect: Effect,
    pub unreachable_seconds: f64,
}

#[derive(Serialize)]
pub struct NeighbourReport {
    pub peer: IpAddr,
    pub asn: u32,
    #[serde(flatten)]
    pub effect: Effect,
    pub convergence: Convergence,
}

fn as_text<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

fn seconds(millis: u64) -> f64 {
    millis as f64 / 1000.0
}

impl Report {
    /// `top` limits each list of the worst.
    pub fn new(model: &Model, summary: Summary, top: usize) -> Self {
        let (received, routes) = (model.received, &model.routes);
        let mut speakers = vec![false; routes.neighbours.len()];
        (routes.iter()).for_each(|(_, route)| speakers[route.neighbour()] = true);
        let origin = summary.span.map(|(start, _)| engine_time(start));
        let policy = |run| PolicyReport::new(run, routes, origin.unwrap_or_default(), top);
        Self {
            files: summary.files,
            start: summary.span.map(|(start, _)| start.seconds()),
            end: summary.span.map(|(_, end)| end.seconds()),
            neighbours: speakers.into_iter().map(u64::from).sum(),
            prefixes: routes.networks.len() as u64,
            routes: routes.iter().count() as u64,
            table_entries: received.table_entries,
            announcements: received.announcements,
            withdrawals: received.withdrawals,
            duplicates: received.duplicates,
            updates_in: received.announcements + received.withdrawals - received.duplicates,
            session_resets: received.session_resets,
            unsupported_records: summary.unsupported_records,
            malformed_records: summary.malformed_records,
            faults: summary.faults,
            policies: model.runs.iter().map(policy).collect(),
        }
    }

    /// Reasons why the figures may not be what the user is after.
    pub fn cautions(&self, filter: &Filter) -> impl Iterator<Item = String> {
        let nothing = (self.updates_in == 0).then(|| match filter.to_string() {
            _ if self.table_entries > 0 => {
                "there is a table but no update; name update files too".to_owned()
            }
            options if options.is_empty() => "the trace has no unicast update".to_owned(),
            options => format!("no update matches {options}"),
        });
        let overflowed = self.policies.iter().filter(|p| p.history_overflows > 0);
        nothing.into_iter().chain(overflowed.map(|policy| {
            let (name, count) = (&policy.name, policy.history_overflows);
            format!("policy {name}: the history was full, and {count} changes passed undamped")
        }))
    }
}

/// An [`Effect`] while it is being added up.
#[derive(Clone, Copy, Default)]
struct Sum {
    updates_in: u64,
    updates_out: u64,
    routes_suppressed: u64,
    suppressions: u64,
    hidden_millis: u64,
}

impl AddAssign for Sum {
    fn add_assign(&mut self, other: Self) {
        self.updates_in += other.updates_in;
        self.updates_out += other.updates_out;
        self.routes_suppressed += other.routes_suppressed;
        self.suppressions += other.suppressions;
        self.hidden_millis += other.hidden_millis;
    }
}

impl Sum {
    fn saved(self) -> i64 {
        self.updates_in as i64 - self.updates_out as i64
    }

    fn effect(self) -> Effect {
        Effect {
            updates_in: self.updates_in,
            updates_out: self.updates_out,
            saved_share: self.saved() as f64 / self.updates_in.max(1) as f64,
            routes_suppressed: self.routes_suppressed,
            suppressions: self.suppressions,
            hidden_seconds: seconds(self.hidden_millis),
        }
    }
}

/// Of those that the policy touched, the longest hidden and then the most calmed.
fn worst<K: Copy + Ord>(sums: impl Iterator<Item = (K, Sum)>, top: usize) -> Vec<(K, Sum)> {
    let touched = sums.filter(|(_, sum)| sum.suppressions > 0 || sum.saved() != 0);
    let mut touched: Vec<_> = touched.collect();
    touched.sort_unstable_by_key(|&(key, sum)| (Reverse((sum.hidden_millis, sum.saved())), key));
    touched.truncate(top);
    touched
}

fn sums_by_route(routes: &Routes, ledger: &Ledger) -> impl Iterator<Item = (u32, Sum)> {
    routes.iter().filter_map(|(index, route)| {
        let account = ledger.account(index)?;
        let sum = Sum {
            updates_in: route.updates,
            updates_out: account.updates_out,
            routes_suppressed: account.suppressions.min(1),
            suppressions: account.suppressions,
            hidden_millis: account.hidden_millis,
        };
        Some((index, sum))
    })
}

impl PolicyReport {
    fn new(run: &Run, routes: &Routes, origin: Time, top: usize) -> Self {
        let ledger = &run.ledger;
        let mut total = Sum::default();
        let mut by_network = vec![total; routes.networks.len()];
        let mut by_neighbour = vec![total; routes.neighbours.len()];
        for (index, sum) in sums_by_route(routes, ledger) {
            total += sum;
            by_network[routes[index].network()] += sum;
            by_neighbour[routes[index].neighbour()] += sum;
        }
        let mut convergence = model::Convergence::default();
        (ledger.convergence.iter()).for_each(|&part| convergence += part);
        let unreachable = |network| ledger.network(network).unreachable_millis;

        let route = |(index, sum): (u32, Sum)| RouteReport {
            prefix: routes.id(index).prefix,
            path_id: routes.id(index).path_id,
            peer: routes.peer(index).address,
            asn: routes.peer(index).asn,
            effect: sum.effect(),
        };
        let prefix = |(network, sum): (usize, Sum)| PrefixReport {
            prefix: routes.networks[network].prefix,
            effect: sum.effect(),
            unreachable_seconds: seconds(unreachable(network)),
        };
        let neighbour = |(neighbour, sum): (usize, Sum)| NeighbourReport {
            peer: routes.neighbours[neighbour].peer.address,
            asn: routes.neighbours[neighbour].peer.asn,
            effect: sum.effect(),
            convergence: (ledger.convergence.get(neighbour).copied())
                .unwrap_or_default()
                .into(),
        };
        let worst_routes = worst(sums_by_route(routes, ledger), top);
        let worst_prefixes = worst(by_network.into_iter().enumerate(), top);
        let worst_neighbours = worst(by_neighbour.into_iter().enumerate(), top);
        let over_time = ledger.suppressed_over_time.as_ref();
        Self {
            name: run.policy.name.clone(),
            bird_conf: run.policy.bird_conf.clone(),
            effect: total.effect(),
            unreachable_seconds: seconds((0..routes.networks.len()).map(unreachable).sum()),
            suppression_seconds: Durations::new(&ledger.suppression_seconds),
            longest_stale_seconds: seconds(ledger.longest_stale_millis),
            held_at_end: ledger.behind_at_end,
            convergence: convergence.into(),
            history_overflows: run.overflows(),
            worst_routes: worst_routes.into_iter().map(route).collect(),
            worst_prefixes: worst_prefixes.into_iter().map(prefix).collect(),
            worst_neighbours: worst_neighbours.into_iter().map(neighbour).collect(),
            suppressed_over_time: over_time.map_or(Vec::new(), |series| series.points(origin)),
        }
    }
}

impl Durations {
    /// From how many there are of each length.
    fn new(counts: &BTreeMap<u64, u64>) -> Option<Self> {
        let count: u64 = counts.values().sum();
        let percentile = |percent: u64| {
            let mut seen = 0;
            counts.iter().find_map(|(&seconds, &number)| {
                seen += number;
                (seen * 100 >= count * percent).then_some(seconds)
            })
        };
        let sum: u64 = counts.iter().map(|(seconds, n)| seconds * n).sum();
        Some(Self {
            median: percentile(50)?,
            p90: percentile(90)?,
            longest: percentile(100)?,
            mean: sum as f64 / count as f64,
        })
    }
}

impl From<model::Convergence> for Convergence {
    fn from(sum: model::Convergence) -> Self {
        let events = sum.bursts.max(1) as f64;
        Self {
            events: sum.bursts,
            duration_ratio: (sum.millis_in > 0)
                .then(|| sum.millis_out as f64 / sum.millis_in as f64),
            mean_duration_seconds: seconds(sum.millis_out) / events,
            mean_delay_seconds: sum.delay_millis as f64 / 1000.0 / events,
        }
    }
}
