//! Recorded BGP traffic, from any number of files, as one stream of events in time order.
//!
//! One thread decompresses, decodes and merges, while the caller's thread acts on the events.

mod attributes;
mod event;
mod family;
mod filter;
mod input;
mod merge;
mod mrt;
#[cfg(test)]
mod oracle;
mod period;
mod text;
mod update;
mod window;
mod wire;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc;
use std::{fmt, panic, thread};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

pub use attributes::{Attributes, code};
pub use event::{Change, Event, Peer, Timestamp};
pub use family::Destination;
pub use filter::{Filter, PeerPattern, PrefixPattern};

use crate::output::warn;
use input::Inputs;
use merge::{Merge, Voice};

/// How far the reading thread may run ahead, which bounds its memory.
const BATCHES_IN_FLIGHT: usize = 8;
/// Faults past this many are only counted.
const FAULTS_LISTED: usize = 100;

/// A record that could not be read.
#[derive(Debug, Serialize)]
pub struct Fault {
    pub file: String,
    /// In bytes, after decompression.
    pub offset: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    pub reason: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.file)?;
        if let Some(line) = self.line {
            write!(f, "line {line}, ")?;
        }
        write!(f, "offset {}: {}", self.offset, self.reason)
    }
}

/// What is known about a trace once it has been read.
#[derive(Debug, Default)]
pub struct Summary {
    pub files: Vec<String>,
    /// The first and last moment, whatever the filter let through.
    pub span: Option<(Timestamp, Timestamp)>,
    pub malformed_records: u64,
    /// The first of the malformed records.
    pub faults: Vec<Fault>,
    /// Sound records about other things than unicast BGP routes.
    pub unsupported_records: u64,
    /// Reasons to doubt the figures, a sentence each. They have not been printed.
    pub warnings: Vec<String>,
    /// What was done with the input that casts no doubt on the figures. Not printed either.
    pub notes: Vec<String>,
}

impl Summary {
    /// Prints the warnings and notes on standard error.
    pub fn print_remarks(&self) {
        self.warnings.iter().chain(&self.notes).for_each(warn);
    }

    /// 1 if any record was lost.
    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(u8::from(self.malformed_records > 0))
    }
}

/// Inputs that can be read any number of times, one reading after another.
pub struct Repeat(Inputs);

impl Repeat {
    /// A trace that prints no fault a second time.
    pub fn open(&self) -> Result<Trace> {
        Trace::new(self.0.clone(), Voice::Silent)
    }
}

pub struct Trace {
    merge: Merge,
    progress: ProgressBar,
}

impl Trace {
    /// Checks that everything named is a trace. `-` is standard input, and a folder stands for
    /// the files below it. The table dumps in `ribs` come first, whatever their time.
    pub fn open(files: &[PathBuf], ribs: &[PathBuf]) -> Result<Self> {
        Self::new(Inputs::find(files, ribs)?, Voice::Loud)
    }

    /// Like [`open`](Self::open), and also gives the means to read the same inputs again. What
    /// comes from a pipe is kept in a temporary file.
    pub fn open_repeatable(files: &[PathBuf], ribs: &[PathBuf]) -> Result<(Self, Repeat)> {
        let mut inputs = Inputs::find(files, ribs)?;
        inputs.spool()?;
        Ok((Self::new(inputs.clone(), Voice::Loud)?, Repeat(inputs)))
    }

    /// Also gives a second trace of the same inputs, to be read after the first, that repeats no
    /// warning. What comes from a pipe is kept in a temporary file.
    pub fn open_twice(files: &[PathBuf], ribs: &[PathBuf]) -> Result<(Self, Self)> {
        let (first, repeat) = Self::open_repeatable(files, ribs)?;
        Ok((first, repeat.open()?))
    }

    fn new(inputs: Inputs, voice: Voice) -> Result<Self> {
        let progress = ProgressBar::hidden().with_finish(ProgressFinish::AndClear);
        let merge = Merge::new(inputs, progress.clone(), voice)?;
        Ok(Self { merge, progress })
    }

    /// Whether `path` is an ordinary file with a sound record at or near its start.
    pub fn is_at(path: &Path) -> bool {
        let inputs = path
            .is_file()
            .then(|| Inputs::find(&[path.to_owned()], &[]));
        let trace = inputs.and_then(|inputs| Self::new(inputs.ok()?, Voice::Silent).ok());
        trace.is_some_and(|trace| trace.merge.start().is_some())
    }

    /// Shows how much has been read, if standard error is a terminal.
    pub fn with_progress_bar(self) -> Self {
        let template = match self.merge.inputs().map(|input| input.size).sum() {
            Some(size) => {
                self.progress.set_length(size);
                "{wide_bar} {bytes}/{total_bytes}, {eta} left"
            }
            None => "{spinner} {bytes} read",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.progress.set_style(style);
        self.progress
            .set_draw_target(indicatif::ProgressDrawTarget::stderr());
        self
    }

    /// Calls `visit` with each event that passes `filter`, until it fails. Time never steps back.
    /// Malformed records are reported on standard error and skipped.
    pub fn read(
        self,
        filter: &Filter,
        mut visit: impl FnMut(Event<'_>) -> Result<()>,
    ) -> Result<Summary> {
        let (sender, batches) = mpsc::sync_channel(BATCHES_IN_FLIGHT);
        let (merge, period) = (self.merge, filter.period);
        period.check()?;
        // Not joined if `visit` fails, since it may be waiting for standard input.
        let reader = thread::spawn(move || merge.run(period, |batch| sender.send(batch).is_ok()));
        let mut selected = Vec::new();
        for batch in batches {
            for event in batch.events() {
                if let Some(event) = filter.select(event, &mut selected) {
                    visit(event)?;
                }
            }
        }
        let summary = reader.join().unwrap_or_else(|p| panic::resume_unwind(p))?;
        self.progress.finish_and_clear();
        Ok(summary)
    }
}
