//! The records of one stream, whose format is told from its content.

use std::fmt;
use std::io::{ErrorKind, Read};

use anyhow::Result;
use foldhash::HashSet;

use super::compression::decompress;
use super::event::{Batch, Peer, Step};
use super::mrt::PathIds;
use super::remarks::Remarks;
use super::window::Window;
use super::{Fault, mrt, text};

#[derive(Debug)]
pub struct NotATrace {
    pub is_compressed: bool,
}

impl fmt::Display for NotATrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "not a BGP trace; expected MRT, RIS Live JSON, or the |-separated text of bgpdump, \
             bgpreader or bgpkit-parser, plain or compressed with gzip, bzip2, xz or zstd",
        )
    }
}

impl std::error::Error for NotATrace {}

/// What the streams of one trace share, since a session outlasts a file.
#[derive(Default)]
pub struct Shared {
    pub path_ids: PathIds,
    pub remarks: Remarks,
    noted_subtypes: HashSet<(Peer, bool)>,
}

impl Shared {
    pub fn note_wrong_subtype(&mut self, peer: Peer, has_ids: bool) {
        if self.noted_subtypes.insert((peer, has_ids)) {
            let how = if has_ids { "with" } else { "without" };
            self.remarks.note(format_args!(
                "updates of {peer} were read {how} ADD-PATH ids, though their MRT subtype says otherwise"
            ));
        }
    }
}

enum Format {
    Mrt(mrt::Reader),
    Text(text::Reader),
}

pub struct Records {
    window: Window,
    format: Format,
    /// Where the last record started.
    offset: u64,
}

impl Records {
    pub fn new(stream: Box<dyn Read + Send>) -> Result<Self> {
        let (mut window, is_compressed) = decompress(stream)?;
        let format = if let Some(reader) = text::Reader::recognise(&mut window) {
            Format::Text(reader)
        } else if window.peek(1).is_empty() || mrt::recognise(&mut window) {
            Format::Mrt(mrt::Reader::default())
        } else {
            return Err(NotATrace { is_compressed }.into());
        };
        Ok(Self {
            window,
            format,
            offset: 0,
        })
    }

    /// For a format that does not tell a table's entries from announcements.
    pub fn expect_table(&mut self) {
        if let Format::Text(reader) = &mut self.format {
            reader.is_table = true;
        }
    }

    pub fn format_name(&self) -> &'static str {
        match &self.format {
            Format::Mrt(_) => "MRT",
            Format::Text(reader) => reader.format_name(),
        }
    }

    /// Replaces the events in `out` with those of the next record.
    pub fn next(&mut self, out: &mut Batch, shared: &mut Shared) -> Step {
        out.clear();
        let step = loop {
            self.offset = self.window.offset();
            match &mut self.format {
                Format::Mrt(reader) => break reader.next(&mut self.window, out, shared),
                Format::Text(reader) => {
                    if let Some(step) = reader.next(&mut self.window, out, &mut shared.remarks) {
                        break step;
                    }
                }
            }
        };
        // A stream that breaks off and the record that it cuts are one fault.
        match step {
            Step::End => self.failure().map_or(step, Step::Malformed),
            Step::Malformed(reason) => Step::Malformed(match self.failure() {
                Some(failure) => format!("{reason}; {failure}"),
                None => reason,
            }),
            _ => step,
        }
    }

    fn failure(&mut self) -> Option<String> {
        if !self.window.peek(1).is_empty() {
            return None;
        }
        let error = self.window.take_failure()?;
        Some(match error.kind() {
            ErrorKind::UnexpectedEof => "the compressed data is truncated".to_owned(),
            _ => format!("the rest of the file is unreadable: {error}"),
        })
    }

    /// A fault in the last record.
    pub fn fault(&self, file: &str, reason: String) -> Fault {
        let line = match &self.format {
            Format::Mrt(_) => None,
            Format::Text(reader) => Some(reader.line_number()),
        };
        Fault {
            file: file.to_owned(),
            offset: self.offset,
            line,
            reason,
        }
    }
}
