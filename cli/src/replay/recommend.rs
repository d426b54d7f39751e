//! `--recommend`: the search for the policy that saves most within the user's limits.
//!
//! The first round tries import damping and pacing apart. The second joins the best of each.

use serde::Serialize;

use super::policy_report::PolicyReport;
use super::report::Report;
use crate::policy::Policy;
use crate::units::{duration, parse_duration, plural};

/// The gentlest first, since the earlier of two equals wins.
const PRESETS: [&str; 5] = [
    "rfc7196-conservative",
    "rfc7196",
    "juniper",
    "cisco",
    "epfl",
];
const ALGORITHMS: [&str; 3] = [",rfd+", ",srfd", ""];
const OTHER_DAMPING: [&str; 3] = [
    "rfd+window",
    "rfc7196-conservative,half_time=1800",
    "rfc7196,half_time=1800",
];
/// Waits to try below the limit, in seconds.
const SHORTER_WAITS: [u32; 2] = [60, 300];
const PACING_HALF_TIMES: [&str; 3] = ["", ",export_half_time=1800", ",export_half_time=28800"];
/// The most that `export_interval` takes.
const LONGEST_WAIT: u32 = 3600;
/// How many of the best of each side the second round joins.
const FINALISTS: usize = 3;

#[derive(Clone, Copy, clap::Args, Serialize)]
#[command(next_help_heading = "Limits for --recommend")]
pub struct Limits {
    /// How many prefixes may lose every route [default: 0, or any number with --max-dark-time]
    #[arg(long = "max-dark", value_name = "N", requires = "recommend")]
    dark_prefixes: Option<u64>,

    /// For how long in all any one prefix may be dark, such as 90s or 10m
    #[arg(long = "max-dark-time", value_name = "TIME", requires = "recommend")]
    #[arg(value_parser = parse_duration)]
    dark_seconds: Option<u32>,

    /// For how long pacing may delay a path; 0 rules pacing out
    #[arg(long = "max-wait", value_name = "TIME", requires = "recommend")]
    #[arg(value_parser = parse_duration, default_value = "15m")]
    wait_seconds: u32,

    /// How many routes may ever be suppressed; 0 rules import damping out [default: any number]
    #[arg(long = "max-suppressed", value_name = "N", requires = "recommend")]
    routes_suppressed: Option<u64>,
}

#[derive(Serialize)]
pub struct Recommendation {
    pub limits: Limits,
    /// `None` if nothing within the limits saves an update.
    pub bird: Option<Choice>,
    pub frr: Option<Choice>,
}

#[derive(Serialize)]
pub struct Choice {
    pub policy: String,
    pub lines: Vec<String>,
}

fn policies(names: impl IntoIterator<Item = String>) -> Vec<Policy> {
    let parse = |name: String| name.parse().expect("the search tries only valid policies");
    names.into_iter().map(parse).collect()
}

impl Limits {
    /// With the default filled in.
    pub fn settled(mut self) -> Self {
        if self.dark_seconds.is_none() {
            self.dark_prefixes.get_or_insert(0);
        }
        self
    }

    pub fn allow(&self, policy: &PolicyReport) -> bool {
        let is_within = |value: u64, limit: Option<u64>| limit.is_none_or(|limit| value <= limit);
        let longest_dark = policy.dark_seconds.map_or(0, |dark| dark.longest);
        is_within(policy.dark_prefixes, self.dark_prefixes)
            && is_within(longest_dark, self.dark_seconds.map(u64::from))
            && is_within(policy.effect.routes_suppressed, self.routes_suppressed)
            // A timer may be a fraction of a second late.
            && policy.effect.longest_stale_seconds.floor() <= self.wait_seconds.into()
    }

    pub fn describe(&self) -> String {
        let dark = self.dark_prefixes.map(|most| match most {
            0 => "no prefix dark".to_owned(),
            _ => format!("at most {} dark", plural(most, "prefix")),
        });
        let dark_time = (self.dark_seconds)
            .map(|most| format!("no prefix dark for over {}", duration(most.into())));
        let suppressed = (self.routes_suppressed)
            .map(|most| format!("at most {} suppressed", plural(most, "route")));
        let wait = format!("no wait over {}", duration(self.wait_seconds.into()));
        let limits = [dark, dark_time, suppressed, Some(wait)];
        Vec::from_iter(limits.into_iter().flatten()).join(", ")
    }

    /// Of the pacers only `adaptive` is tried: `mrai` and `ped` lengthen loops, and `pea` alters paths.
    pub fn first_round(&self) -> Vec<Policy> {
        let presets = PRESETS.iter();
        let damping = presets.flat_map(|preset| ALGORITHMS.map(|rest| format!("{preset}{rest}")));
        let damping: Vec<String> = damping.chain(OTHER_DAMPING.map(String::from)).collect();
        let guarded = damping.iter().map(|name| format!("{name},rfd-rg"));
        // A policy with no guard that darkens nothing in one trace may do so the next day.
        let may_darken = self.dark_prefixes != Some(0) && self.dark_seconds != Some(0);
        let unguarded = damping.iter().filter(|_| may_darken).cloned();
        let damping = guarded.chain(unguarded);
        let damping = damping.filter(|_| self.routes_suppressed != Some(0));

        let longest = self.wait_seconds.min(LONGEST_WAIT);
        let pacer = |wait: u32, rest: &str| format!("adaptive,export_interval={wait}{rest}");
        let shorter = SHORTER_WAITS.into_iter().filter(|&wait| wait < longest);
        let pacing = shorter.map(|wait| pacer(wait, ""));
        let pacing = pacing.chain(PACING_HALF_TIMES.map(|rest| pacer(longest, rest)));
        policies(pacing.filter(|_| longest > 0).chain(damping))
    }

    pub fn second_round(&self, report: &Report) -> Vec<Policy> {
        let finalists = |is_of_side: fn(&Policy) -> bool| {
            let ranked = self.ranked(report).into_iter();
            let side = ranked.filter(move |report| is_of_side(&report.policy));
            Vec::from_iter(side.take(FINALISTS).map(|report| &report.name))
        };
        let damping = finalists(|policy| policy.pacing.is_none());
        let pacing = finalists(|policy| policy.damping.is_none());
        let pairs = damping
            .iter()
            .flat_map(|d| pacing.iter().map(move |p| format!("{d},{p}")));
        policies(pairs.filter(|name| report.policy(name).is_none()))
    }

    /// The policies within the limits that save anything, the best first.
    pub fn ranked<'a>(&self, report: &'a Report) -> Vec<&'a PolicyReport> {
        let saves = |policy: &&PolicyReport| policy.effect.saved_share > 0.0 && self.allow(policy);
        let mut ranked: Vec<_> = report.policies.iter().filter(saves).collect();
        ranked.sort_by_key(|p| (p.effect.updates_out, p.dark_prefixes, p.effect.suppressions));
        ranked
    }

    pub fn recommend(self, report: &Report) -> Recommendation {
        let ranked = self.ranked(report);
        let best = |lines_of: fn(&PolicyReport) -> Option<&Vec<String>>| {
            ranked.iter().find_map(|policy| {
                let (policy, lines) = (policy.name.clone(), lines_of(policy)?.clone());
                Some(Choice { policy, lines })
            })
        };
        Recommendation {
            limits: self,
            bird: best(|policy| Some(&policy.bird_conf)),
            frr: best(|policy| policy.frr_conf.as_ref()),
        }
    }
}
