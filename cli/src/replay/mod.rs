//! `flapdamp replay`: what each policy would have done to a recorded trace.

mod html;
mod report;
mod tables;

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use crate::model::{Model, RouteLog, Setup};
use crate::output::warn;
use crate::policy::{self, Policy};
use crate::trace::{Filter, Trace};
use report::Report;

const EXAMPLES: &str = "\
Examples:
  flapdamp replay updates/
      Compare the presets on every file in a folder
  flapdamp replay updates/ --policy rfc7196 --policy rfc7196,rfd-rg --html report.html
      Compare two policies, with charts
  flapdamp replay bird.mrt --rib table.mrt --peer 192.0.2.1 --policy cisco,half_time=600
      One neighbour in BIRD's own dump, starting from a table
  bgpdump -m updates.gz | flapdamp replay - --json

Exit status:
  0  every record was read
  1  malformed records were skipped, and the figures cover the rest
  2  nothing was done: a usage error, or a file that is not a trace";

/// Show what damping policies would have hidden and saved on a recorded trace
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// MRT or `bgpdump -m` text, plain, gzip or bzip2, in any order; a folder; - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// A policy to compare, such as rfc7196,half_time=1800; may be repeated [default: each preset]
    #[arg(long = "policy", value_name = "NAME", long_help = policy::HELP)]
    policies: Vec<Policy>,

    /// A table dump (TABLE_DUMP_V2) with the routes that were there at the start
    #[arg(long = "rib", value_name = "FILE")]
    ribs: Vec<PathBuf>,

    #[command(flatten)]
    filter: Filter,

    /// How many of the worst routes, prefixes and neighbours to list
    #[arg(long, value_name = "N", default_value_t = 5)]
    top: usize,

    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,

    /// Also write a self-contained page with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub fn run(args: Args, out: &mut dyn Write) -> Result<ExitCode> {
    let policies = match args.policies.is_empty() {
        true => Policy::presets(),
        false => args.policies,
    };
    policies.iter().for_each(Policy::warn);

    // Which routes are the worst is known only at the end, so their curves take a second reading.
    let (trace, page) = match args.html {
        Some(path) => {
            ensure!(
                !Trace::is_at(&path),
                "--html {path:?} would overwrite a trace; name another file"
            );
            let (trace, again) = Trace::open_twice(&args.files, &args.ribs)?;
            // A path that cannot be written is found out now, not after a long replay.
            let probe = fs::File::options().append(true).create(true).open(&path);
            probe.with_context(|| format!("--html {path:?}"))?;
            (trace, Some((path, again)))
        }
        None => (Trace::open(&args.files, &args.ribs)?, None),
    };
    let mut model = Model::new(&policies, Setup::default());
    let summary = model.replay(trace.with_progress_bar(), &args.filter)?;
    let status = summary.exit_code();
    let report = Report::new(&model, summary, args.top);
    drop(model);
    report.cautions(&args.filter).for_each(warn);

    if let Some((path, again)) = page {
        let mut watched = Model::new(
            &policies,
            Setup {
                log: Some(RouteLog::of_penalties()),
            },
        );
        if let Some(filter) = html::curve_filter(&report, &args.filter) {
            watched.replay(again.with_progress_bar(), &filter)?;
        }
        let page = html::page(&report, &args.filter, &watched)?;
        fs::write(&path, page).with_context(|| format!("--html {path:?}"))?;
    }
    if args.json {
        writeln!(out, "{}", serde_json::to_string_pretty(&report)?)?;
    } else {
        tables::print(&report, out)?;
    }
    Ok(status)
}
