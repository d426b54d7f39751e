//! A recorded route, event by event.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use damping_core::{KeepReachable, Prefix, Time};

use crate::model::{
    Action, Cause, Entry, Model, RouteIndex, RouteLog, Routes, Run, Setup, engine_time,
};
use crate::policy::Policy;
use crate::table::Table;
use crate::trace::{Filter, PrefixPattern, Trace};
use crate::units::{date_time, duration, plural};

pub fn tell(
    trace: Trace,
    policies: &[Policy],
    filter: &Filter,
    out: &mut dyn Write,
) -> Result<ExitCode> {
    let mut model = Model::new(
        policies,
        Setup {
            log: Some(RouteLog::of_everything()),
        },
    );
    let summary = model.replay(trace.with_progress_bar(), &with_context(filter, policies))?;
    let origin = summary
        .span
        .map_or(Time::ZERO, |(start, _)| engine_time(start));
    let routes = &model.routes;
    let is_wanted =
        |index| filter.has_peer(routes.peer(index)) && filter.has_prefix(routes.id(index).prefix);
    ensure!(
        routes.iter().any(|(index, _)| is_wanted(index)),
        "no route in the trace matches {filter}"
    );
    for run in model.runs.iter() {
        let mut stories: BTreeMap<_, Vec<&Entry>> = BTreeMap::new();
        let entries = run.log.iter().flat_map(|log| &log.entries).flatten();
        for entry in entries.filter(|entry| is_wanted(entry.route)) {
            let key = (
                routes.id(entry.route),
                routes.peer(entry.route),
                entry.route,
            );
            stories.entry(key).or_default().push(entry);
        }
        for ((_, _, index), entries) in stories {
            tell_one(run, routes, index, &entries, origin, out)?;
        }
    }
    Ok(summary.exit_code())
}

/// Under `rfd-rg` a route's fate depends on other neighbours' routes, and perhaps on shorter prefixes.
fn with_context(filter: &Filter, policies: &[Policy]) -> Filter {
    let mut prefixes = filter.prefixes.clone();
    let mut configs = policies.iter().flat_map(|policy| &policy.damping);
    if configs.any(|config| config.parameters().keep_reachable == KeepReachable::Covering) {
        let covers = |pattern: &PrefixPattern| {
            std::iter::successors(pattern.prefix.parent(), |&prefix| Prefix::parent(prefix))
        };
        let covers = filter.prefixes.iter().flat_map(covers);
        prefixes.extend(covers.map(PrefixPattern::from));
    }
    Filter {
        peers: Vec::new(),
        prefixes,
        ..filter.clone()
    }
}

fn tell_one(
    run: &Run,
    routes: &Routes,
    index: RouteIndex,
    entries: &[&Entry],
    origin: Time,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (id, peer) = (routes.id(index), routes.peer(index));
    let account = run.ledger.account(index).cloned().unwrap_or_default();
    writeln!(
        out,
        "# {id} from {peer}, under {}\n{} in, {} out; {}; hidden for {}\n",
        run.policy.name,
        plural(routes[index].updates, "update"),
        account.updates_out,
        plural(account.suppressions, "suppression"),
        duration(account.hidden_millis as f64 / 1000.0)
    )?;
    let headings = [
        "time (UTC)",
        "event",
        "penalty",
        "state",
        "reuse in",
        "downstream",
        "AS path",
    ];
    let mut table = Table::new(headings).text_columns(headings.len());
    let mut was_suppressed = false;
    for entry in entries {
        table.row(cells(entry, was_suppressed));
        was_suppressed = entry.suppressed;
    }
    writeln!(out, "{table}")?;
    let penalties = run.log.as_ref().and_then(|d| d.penalties.get(&index));
    match penalties.and_then(|series| super::penalty_chart(&run.policy, series, origin)) {
        Some(chart) => writeln!(out, "{chart}"),
        None => Ok(()),
    }
}

fn cells(entry: &Entry, was_suppressed: bool) -> [String; 7] {
    let event = match entry.cause {
        Cause::Table => "in the table",
        Cause::Announced => "announced",
        Cause::Changed => "changed",
        Cause::Withdrawn => "withdrawn",
        Cause::Duplicate => "duplicate",
        Cause::SessionLost => "session lost",
        Cause::LastRoute => "others gone",
        Cause::Timer if was_suppressed && !entry.suppressed => "released",
        Cause::Timer => "timer",
    };
    let state = match (entry.suppressed, entry.hidden, &entry.content) {
        (false, ..) => "",
        (true, true, _) => "suppressed, hidden",
        (true, false, Some(_)) => "suppressed, in use",
        (true, false, None) => "suppressed",
    };
    let downstream = match entry.action {
        Action::Nothing => "",
        Action::Announced => "announced",
        Action::Withdrawn => "withdrawn",
        Action::Delayed => "delayed",
        Action::Aggregated => "aggregate sent",
        Action::Covered => "aggregate stands",
    };
    let reuse_in = entry.history.and_then(|history| history.reuse_in);
    let path = entry.content.as_ref().map(|c| c.path().to_string());
    [
        date_time(entry.time.as_millis() / 1000),
        event.to_owned(),
        format!("{:7.0}", entry.penalty),
        state.to_owned(),
        reuse_in.map_or(String::new(), |time| duration(time.as_secs_f64())),
        downstream.to_owned(),
        path.unwrap_or_default(),
    ]
}
