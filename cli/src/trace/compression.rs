//! Telling a stream's compression from its first bytes, and undoing it.

use std::io::{self, ErrorKind, Read};

use liblzma::read::XzDecoder;
use liblzma::stream::{CONCATENATED, Stream};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::window::Window;

/// `xz -9` needs 65 MiB. A header can ask for 4 GiB.
const XZ_MEMORY_LIMIT: u64 = 256 << 20;

/// Also returns whether the stream was compressed.
pub fn decompress(stream: Box<dyn Read + Send>) -> io::Result<(Window, bool)> {
    let mut raw = Window::new(stream);
    let stream: Box<dyn Read + Send> = match raw.peek(16) {
        [0x1f, 0x8b, 8, ..] => Box::new(flate2::read::MultiGzDecoder::new(raw)),
        // The longer signature, since an MRT timestamp of April 2005 also starts with "BZh".
        [b'B', b'Z', b'h', _, 0x31, 0x41, ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
            Box::new(bzip2::read::MultiBzDecoder::new(raw))
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let decoder = Stream::new_stream_decoder(XZ_MEMORY_LIMIT, CONCATENATED)?;
            Box::new(XzDecoder::new_stream(raw, decoder))
        }
        // pzstd puts a skippable frame before the first real one.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50, 0x2a, 0x4d, 0x18, .., 0x28, 0xb5, 0x2f, 0xfd] => {
            Box::new(Zstd { raw, frame: None })
        }
        _ => return Ok((raw, false)),
    };
    Ok((Window::new(stream), true))
}

/// ruzstd's own reader stops after one frame, and does not compare checksums.
struct Zstd {
    raw: Window,
    frame: Option<FrameDecoder>,
}

impl Zstd {
    /// Returns whether there was another.
    fn start_frame(&mut self) -> io::Result<bool> {
        while let &[0x50..=0x5f, 0x2a, 0x4d, 0x18, a, b, c, d] = self.raw.peek(8) {
            let skipped = 8 + u64::from(u32::from_le_bytes([a, b, c, d]));
            if io::copy(&mut self.raw.by_ref().take(skipped), &mut io::sink())? < skipped {
                return Err(ErrorKind::UnexpectedEof.into());
            }
        }
        if self.raw.peek(1).is_empty() {
            return self.raw.take_failure().map_or(Ok(false), Err);
        }
        let mut frame = FrameDecoder::new();
        let started = frame.init(&mut self.raw);
        started.map_err(|error| failure(&mut self.raw, error))?;
        self.frame = Some(frame);
        Ok(true)
    }
}

fn failure(raw: &mut Window, error: impl ToString) -> io::Error {
    match raw.peek(1) {
        [] => ErrorKind::UnexpectedEof.into(),
        _ => io::Error::other(error.to_string()),
    }
}

impl Read for Zstd {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            let Some(frame) = &mut self.frame else {
                match self.start_frame()? {
                    true => continue,
                    false => return Ok(0),
                }
            };
            if frame.can_collect() > 0 {
                return frame.read(into);
            }
            if !frame.is_finished() {
                let decoded =
                    frame.decode_blocks(&mut self.raw, BlockDecodingStrategy::UptoBlocks(1));
                decoded.map_err(|error| failure(&mut self.raw, error))?;
                continue;
            }
            let recorded = frame.get_checksum_from_data();
            if recorded.is_some() && recorded != frame.get_calculated_checksum() {
                return Err(io::Error::other("the checksum is wrong"));
            }
            self.frame = None;
        }
    }
}
