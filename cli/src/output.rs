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
