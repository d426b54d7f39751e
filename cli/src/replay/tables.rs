//! The report in words and tables, which the terminal and the page share.

use std::io::{self, Write};

use super::report::{Effect, PolicyReport, Report};
use crate::table::Table;
use crate::units::{count, date_time, duration, percent, plural, seconds};

pub const GLOSSARY: &str = "\
hidden: route-seconds for which an announced route was held back
unreachable: the part of that with no other usable route to the prefix
stale: how long the neighbour downstream was left with an older route
convergence: per burst of updates, its duration against the original and its added delay";

pub fn print(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}\n", overview(report).join("\n"))?;
    writeln!(
        out,
        "{}\n{}\n{GLOSSARY}",
        comparison(report),
        timing(report)
    )?;
    for policy in &report.policies {
        writeln!(out, "\n# {}, in bird.conf:", policy.name)?;
        for line in &policy.bird_conf {
            writeln!(out, "{line}")?;
        }
        for table in worst(policy) {
            write!(out, "\n{table}")?;
        }
    }
    Ok(())
}

pub fn overview(report: &Report) -> Vec<String> {
    let files = plural(report.files.len() as u64, "file");
    let mut lines = vec![
        match report.start.zip(report.end) {
            Some((start, end)) => format!(
                "{files}, {} to {} UTC ({})",
                date_time(start),
                date_time(end),
                duration((end - start) as f64)
            ),
            None => format!("{files}, with no record"),
        },
        format!(
            "{} to {} from {}; {}",
            plural(report.routes, "route"),
            plural(report.prefixes, "prefix"),
            plural(report.neighbours, "neighbour"),
            plural(report.session_resets, "session reset")
        ),
        format!(
            "{} and {}, less {}: {} in",
            plural(report.announcements, "announcement"),
            plural(report.withdrawals, "withdrawal"),
            plural(report.duplicates, "duplicate"),
            plural(report.updates_in, "update")
        ),
    ];
    for (number, noun, fate) in [
        (report.table_entries, "route", "read from table dumps"),
        (
            report.unsupported_records,
            "record",
            "of other address families or MRT types left out",
        ),
        (report.malformed_records, "malformed record", "skipped"),
    ] {
        lines.extend((number > 0).then(|| format!("{} {fate}", plural(number, noun))));
    }
    lines
}

const EFFECT: [&str; 4] = [
    "updates\nout",
    "saved",
    "routes\nsuppressed",
    "hidden\nseconds",
];
const UNREACHABLE: &str = "unreachable\nseconds";

fn cells(name: String, effect: Effect, unreachable: Option<f64>) -> impl Iterator<Item = String> {
    let cells = [
        name,
        count(effect.updates_out),
        percent(effect.saved_share),
        count(effect.routes_suppressed),
        seconds(effect.hidden_seconds),
    ];
    cells.into_iter().chain(unreachable.map(seconds))
}

pub fn comparison(report: &Report) -> Table {
    let mut table = Table::new(["policy"].iter().chain(&EFFECT).chain(&[UNREACHABLE]));
    for p in &report.policies {
        table.row(cells(p.name.clone(), p.effect, Some(p.unreachable_seconds)));
    }
    table
}

pub fn timing(report: &Report) -> Table {
    let mut table = Table::new([
        "policy",
        "suppression\nmedian",
        "90%",
        "longest",
        "longest\nstale",
        "convergence\nduration",
        "delay",
    ]);
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".to_owned());
    for policy in &report.policies {
        let times = policy.suppression_seconds.as_ref();
        let time = |seconds: Option<u64>| or_dash(seconds.map(|s| duration(s as f64)));
        let stale = Some(policy.longest_stale_seconds).filter(|&seconds| seconds > 0.0);
        let convergence = &policy.convergence;
        table.row([
            policy.name.clone(),
            time(times.map(|times| times.median)),
            time(times.map(|times| times.p90)),
            time(times.map(|times| times.longest)),
            or_dash(stale.map(duration)),
            or_dash(convergence.duration_ratio.map(|r| format!("{r:.2}x"))),
            format!("{:+.1}s", convergence.mean_delay_seconds),
        ]);
    }
    table
}

/// The worst prefixes and neighbours, if the policy touched any.
pub fn worst(policy: &PolicyReport) -> impl Iterator<Item = Table> {
    let headings = ["worst prefixes"].iter().chain(&EFFECT);
    let mut prefixes = Table::new(headings.chain(&[UNREACHABLE]));
    for p in &policy.worst_prefixes {
        let unreachable = Some(p.unreachable_seconds);
        prefixes.row(cells(p.prefix.to_string(), p.effect, unreachable));
    }
    let mut neighbours = Table::new(["worst neighbours"].iter().chain(&EFFECT));
    for n in &policy.worst_neighbours {
        neighbours.row(cells(format!("{} AS{}", n.peer, n.asn), n.effect, None));
    }
    [prefixes, neighbours].into_iter().filter(|t| !t.is_empty())
}
