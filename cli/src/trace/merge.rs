//! Merging files by time. A file is open only while the merge is within its span, so a month of
//! five-minute files needs no more memory or descriptors than one of them.

use std::collections::VecDeque;
use std::mem;

use anyhow::{Result, bail};
use indicatif::ProgressBar;

use super::event::{Batch, Change, Event, Step, Timestamp};
use super::input::{Input, Inputs, Records};
use super::period::Period;
use super::{FAULTS_LISTED, Summary};
use crate::output::warn;

/// Collectors write their peers' records slightly out of order; more than this is worth a warning.
const TOLERATED_SECONDS_BACK: u64 = 60;

/// An open input, and its next sound record.
struct Source {
    name: String,
    records: Records,
    time: Timestamp,
    events: Batch,
    has_stepped_back: bool,
}

/// An input that the merge has not reached yet.
struct Waiting {
    input: Input,
    /// `None` if it has no sound record.
    start: Option<Timestamp>,
    /// A pipe stays open after the look at its start.
    pipe: Option<Source>,
}

/// Where the sources report to.
struct Log {
    summary: Summary,
    progress: ProgressBar,
    voice: Voice,
}

/// Whether to report on standard error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Voice {
    Loud,
    Silent,
}

impl Log {
    fn new(progress: ProgressBar, voice: Voice) -> Self {
        Self {
            summary: Summary::default(),
            progress,
            voice,
        }
    }

    fn warn(&self, message: impl std::fmt::Display) {
        if self.voice == Voice::Loud {
            self.progress.suspend(|| warn(message));
        }
    }

    /// `None` for an input with no sound record.
    fn open(&mut self, input: &Input) -> Result<Option<Source>> {
        let mut source = Source {
            name: input.name.clone(),
            records: input.open(&self.progress)?,
            time: Timestamp::default(),
            events: Batch::default(),
            has_stepped_back: false,
        };
        if self.advance(&mut source) {
            return Ok(Some(source));
        }
        // A collector that heard nothing leaves such a file, but so does a failed download.
        self.warn(format_args!("{}: no record to read", input.name));
        Ok(None)
    }

    /// Returns whether there was another sound record.
    fn advance(&mut self, source: &mut Source) -> bool {
        let time = loop {
            match source.records.next(&mut source.events) {
                Step::Read(time) => break time,
                Step::Unsupported(time) => {
                    self.summary.unsupported_records += 1;
                    break time;
                }
                Step::Malformed(reason) => {
                    self.summary.malformed_records += 1;
                    if self.summary.faults.len() < FAULTS_LISTED {
                        let fault = source.records.fault(&source.name, reason);
                        self.warn(&fault);
                        self.summary.faults.push(fault);
                    }
                }
                Step::End => return false,
            }
        };
        let back = source.time.seconds().saturating_sub(time.seconds());
        if back > TOLERATED_SECONDS_BACK && !mem::replace(&mut source.has_stepped_back, true) {
            let reason = format!(
                "time steps back by {back} s, and is held still until it catches up; \
                 if files were joined out of order, name them one by one"
            );
            self.warn(source.records.fault(&source.name, reason));
        }
        source.time = time;
        true
    }
}

pub struct Merge {
    ribs: Vec<Input>,
    waiting: VecDeque<Waiting>,
    log: Log,
}

impl Merge {
    pub fn new(inputs: Inputs, progress: ProgressBar, voice: Voice) -> Result<Self> {
        let mut log = Log::new(progress, voice);
        let mut waiting = Vec::new();
        for input in inputs.files {
            let (start, pipe) = if input.size.is_some() {
                let start = Log::new(ProgressBar::hidden(), Voice::Silent)
                    .open(&input)?
                    .map(|source| source.time);
                (start, None)
            } else if let Some(source) = log.open(&input)? {
                (Some(source.time), Some(source))
            } else {
                log.summary.files.push(input.name);
                continue;
            };
            waiting.push(Waiting { input, start, pipe });
        }
        waiting.sort_by(|a, b| (a.start, &a.input.name).cmp(&(b.start, &b.input.name)));
        Ok(Self {
            ribs: inputs.ribs,
            waiting: waiting.into(),
            log,
        })
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        let files = self.waiting.iter().map(|waiting| &waiting.input);
        self.ribs.iter().chain(files)
    }

    /// The time of the first record, if there is any.
    pub fn start(&self) -> Option<Timestamp> {
        self.waiting.iter().find_map(|waiting| waiting.start)
    }

    /// Reads everything, or until `deliver` returns false.
    pub fn run(
        mut self,
        period: Period,
        mut deliver: impl FnMut(Batch) -> bool,
    ) -> Result<Summary> {
        let mut batch = Batch::default();
        let mut push = |event: Event<'_>| {
            let time = period
                .since
                .map_or(event.time, |since| since.max(event.time));
            if period.contains(event.time) || matches!(event.change, Change::Table(_)) {
                batch.push(Event { time, ..event });
            }
            if batch.is_full() && !deliver(mem::take(&mut batch)) {
                bail!("reading was stopped");
            }
            Ok(())
        };
        for input in mem::take(&mut self.ribs) {
            self.read_table(input, &mut push)?;
        }
        self.read_updates(&mut push)?;
        deliver(batch);
        self.log.summary.span = self.log.summary.span.and_then(|span| period.clip(span));
        let all = self.log.summary.malformed_records;
        if all > FAULTS_LISTED as u64 {
            self.log.warn(format_args!(
                "{all} malformed records in all; the first are listed above"
            ));
        }
        Ok(self.log.summary)
    }

    /// The entries are dated at the start of the updates, whenever the table was dumped.
    fn read_table(
        &mut self,
        input: Input,
        mut push: impl FnMut(Event) -> Result<()>,
    ) -> Result<()> {
        let time = self.start().unwrap_or_default();
        let mut has_entries = false;
        let mut source = self.log.open(&input)?;
        while let Some(open) = &mut source {
            for event in open.events.events() {
                if !matches!(event.change, Change::Table(_)) {
                    bail!(
                        "{}: --rib takes a table dump, and this holds updates",
                        input.name
                    );
                }
                has_entries = true;
                push(Event { time, ..event })?;
            }
            source.take_if(|open| !self.log.advance(open));
        }
        if !has_entries {
            bail!(
                "{}: --rib found no TABLE_DUMP_V2 unicast route here",
                input.name
            );
        }
        self.log.summary.files.push(input.name);
        Ok(())
    }

    fn read_updates(&mut self, mut push: impl FnMut(Event) -> Result<()>) -> Result<()> {
        // In order of their starts, so that of records with the same time, the older file's go first.
        let mut open: Vec<Source> = Vec::new();
        loop {
            let earliest = (0..open.len()).min_by_key(|&index| open[index].time);
            let is_due = |next: &Waiting| earliest.is_none_or(|i| next.start < Some(open[i].time));
            if self.waiting.front().is_some_and(is_due)
                && let Some(Waiting { input, pipe, .. }) = self.waiting.pop_front()
            {
                open.extend(match pipe {
                    Some(source) => Some(source),
                    None => self.log.open(&input)?,
                });
                self.log.summary.files.push(input.name);
                continue;
            }
            let Some(index) = earliest else {
                return Ok(());
            };
            let source = &mut open[index];
            let (_, now) = self
                .log
                .summary
                .span
                .get_or_insert((source.time, source.time));
            *now = source.time.max(*now);
            for event in source.events.events() {
                push(Event {
                    time: *now,
                    ..event
                })?;
            }
            if !self.log.advance(source) {
                open.remove(index);
            }
        }
    }
}
