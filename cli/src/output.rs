//! Standard output and standard error, for a program whose reader may leave.

use std::io::{self, ErrorKind, Write};

/// Standard output that remembers a closed pipe, so that `| head` ends the
/// program quietly while a closed socket or file is still an error.
#[derive(Default)]
pub struct Stdout {
    reader_left: bool,
}

impl Stdout {
    pub fn reader_left(&self) -> bool {
        self.reader_left
    }

    fn watch<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| self.reader_left |= error.kind() == ErrorKind::BrokenPipe)
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.watch(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.watch(io::stdout().flush())
    }
}

/// Says something on standard error, and carries on if nobody is there to hear it.
pub fn warn(message: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "flapdamp: {message}");
}

/// `text` with its control characters spelled out, so that it cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let spell = |c: char| match c.is_control() {
        true => c.escape_default().to_string(),
        false => c.to_string(),
    };
    text.chars().map(spell).collect()
}

/// `text` in lines that fit a terminal of 80 columns.
pub fn wrap(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 79 => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
