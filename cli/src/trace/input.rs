//! Finding the files, and telling each one's compression and format from its content.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use indicatif::ProgressBar;

use super::event::{Batch, Step};
use super::window::Window;
use super::{Fault, mrt, text};
use crate::output::{printable, warn};

/// A file, or standard input.
#[derive(Clone)]
pub struct Input {
    path: PathBuf,
    pub name: String,
    /// `None` for a pipe, which can be read only once.
    pub size: Option<u64>,
    copy: Option<Arc<File>>,
}

#[derive(Clone)]
pub struct Inputs {
    pub ribs: Vec<Input>,
    pub files: Vec<Input>,
}

impl Inputs {
    pub fn find(files: &[PathBuf], ribs: &[PathBuf]) -> Result<Self> {
        // A table that is named by --rib and lies among the updates is read as the former.
        let mut tables = HashSet::new();
        let ribs = list(ribs, &mut tables)?;
        let mut found = list(files, &mut HashSet::new())?;
        found.retain(|input| !tables.contains(&identity(&input.path)));
        Ok(Self { ribs, files: found })
    }

    /// Copies each pipe into a file with no name, so that it can be read again.
    pub fn spool(&mut self) -> Result<()> {
        let inputs = self.ribs.iter_mut().chain(&mut self.files);
        for input in inputs.filter(|input| input.size.is_none()) {
            let context = || format!("copying {} to a temporary file", input.name);
            let mut copy = tempfile::tempfile().with_context(context)?;
            let size = io::copy(&mut input.stream().with_context(context)?, &mut copy);
            input.size = Some(size.with_context(context)?);
            input.copy = Some(Arc::new(copy));
        }
        Ok(())
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn list(paths: &[PathBuf], seen: &mut HashSet<PathBuf>) -> Result<Vec<Input>> {
    let mut inputs = Vec::new();
    for path in paths {
        add(path, seen, &mut inputs)?;
    }
    if let (Some(path), []) = (paths.first(), &inputs[..]) {
        bail!("{path:?} holds no file to read");
    }
    Ok(inputs)
}

fn add(path: &Path, seen: &mut HashSet<PathBuf>, inputs: &mut Vec<Input>) -> Result<()> {
    let (name, metadata) = if path == Path::new("-") {
        ("standard input".to_owned(), None)
    } else {
        let name = printable(&path.to_string_lossy());
        let metadata = fs::metadata(path).with_context(|| name.clone())?;
        (name, Some(metadata))
    };
    if !seen.insert(identity(path)) {
        warn(format_args!("{name}: named more than once; read once"));
    } else if metadata.as_ref().is_some_and(fs::Metadata::is_dir) {
        let members = list_folder(path).with_context(|| name.clone())?;
        for member in &members {
            add(member, seen, inputs)?;
        }
    } else {
        let size = metadata.filter(fs::Metadata::is_file).map(|m| m.len());
        let path = path.to_owned();
        inputs.push(Input {
            path,
            name,
            size,
            copy: None,
        });
    }
    Ok(())
}

/// Without hidden files, which are unfinished downloads or a file manager's.
fn list_folder(path: &Path) -> io::Result<Vec<PathBuf>> {
    let mut members = Vec::new();
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            members.push(entry.path());
        }
    }
    members.sort();
    Ok(members)
}

impl Input {
    pub fn open(&self, progress: &ProgressBar) -> Result<Records> {
        let stream = self.stream().map(|stream| progress.wrap_read(stream));
        let records = stream.and_then(|stream| Records::new(Box::new(stream)));
        records.with_context(|| self.name.clone())
    }

    fn stream(&self) -> Result<Box<dyn Read + Send>> {
        if let Some(copy) = &self.copy {
            let mut copy = Arc::clone(copy);
            copy.rewind()?;
            Ok(Box::new(copy))
        } else if self.path != Path::new("-") {
            Ok(Box::new(File::open(&self.path)?))
        } else if io::stdin().is_terminal() {
            bail!("it is a terminal; name a trace, or pipe one in")
        } else {
            Ok(Box::new(io::stdin()))
        }
    }
}

fn decompress(stream: Box<dyn Read + Send>) -> Result<Window> {
    let mut raw = Window::new(stream);
    let stream: Box<dyn Read + Send> = match raw.peek(10) {
        [0x1f, 0x8b, 8, ..] => Box::new(flate2::read::MultiGzDecoder::new(raw)),
        // The longer signature, since an MRT timestamp of April 2005 also starts with "BZh".
        [b'B', b'Z', b'h', _, 0x31, 0x41, ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
            Box::new(bzip2::read::MultiBzDecoder::new(raw))
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => bail!("xz is not read; pipe it through xzcat"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => bail!("zstd is not read; pipe it through zstdcat"),
        _ => return Ok(raw),
    };
    Ok(Window::new(stream))
}

enum Format {
    Mrt(mrt::Reader),
    Text(text::Reader),
}

/// The records of one input.
pub struct Records {
    window: Window,
    format: Format,
    /// Where the last record started.
    offset: u64,
}

impl Records {
    fn new(stream: Box<dyn Read + Send>) -> Result<Self> {
        let mut window = decompress(stream)?;
        let format = if let Some(reader) = text::Reader::recognise(&mut window) {
            Format::Text(reader)
        } else if window.peek(1).is_empty() || mrt::recognise(&mut window) {
            Format::Mrt(mrt::Reader::default())
        } else {
            bail!(
                "not a BGP trace; expected MRT, or the |-separated text of `bgpdump -m`, \
                 plain or compressed with gzip or bzip2"
            );
        };
        Ok(Self {
            window,
            format,
            offset: 0,
        })
    }

    /// Replaces the events in `out` with those of the next record.
    pub fn next(&mut self, out: &mut Batch) -> Step {
        out.clear();
        let step = loop {
            self.offset = self.window.offset();
            match &mut self.format {
                Format::Mrt(reader) => break reader.next(&mut self.window, out),
                Format::Text(reader) => {
                    if let Some(step) = reader.next(&mut self.window, out) {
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
