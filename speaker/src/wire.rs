//! Message framing (RFC 4271 section 4.1).

use std::io::{self, Read};

pub const OPEN: u8 = 1;
pub const UPDATE: u8 = 2;
pub const NOTIFICATION: u8 = 3;
pub const KEEPALIVE: u8 = 4;
pub const ROUTE_REFRESH: u8 = 5;

// Subtypes of ROUTE-REFRESH (RFC 7313 section 3.2).
pub const REFRESH_REQUEST: u8 = 0;
pub const REFRESH_BEGIN: u8 = 1;
pub const REFRESH_END: u8 = 2;

const MARKER: [u8; 16] = [0xff; 16];
const HEADER_LEN: usize = 19;
pub const MAX_BODY_LEN: usize = 4096 - HEADER_LEN;

pub fn malformed(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

pub fn put_message(out: &mut Vec<u8>, kind: u8, body: &[u8]) {
    out.extend(MARKER);
    out.extend(((HEADER_LEN + body.len()) as u16).to_be_bytes());
    out.push(kind);
    out.extend(body);
}

pub fn message(kind: u8, body: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    put_message(&mut out, kind, body);
    out
}

/// Reads one message into `body` and returns its type.
pub fn read_message(input: &mut impl Read, body: &mut Vec<u8>) -> io::Result<u8> {
    let mut header = [0; HEADER_LEN];
    input.read_exact(&mut header).map_err(explain_silence)?;
    let len = usize::from(u16::from_be_bytes([header[16], header[17]]));
    if header[..16] != MARKER || len < HEADER_LEN {
        return Err(malformed("the neighbour does not speak BGP"));
    }
    body.resize(len - HEADER_LEN, 0);
    input.read_exact(body).map_err(explain_silence)?;
    Ok(header[18])
}

fn explain_silence(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            io::Error::new(error.kind(), "the neighbour closed the connection")
        }
        io::ErrorKind::WouldBlock => {
            io::Error::new(io::ErrorKind::TimedOut, "the hold timer expired")
        }
        _ => error,
    }
}

/// The error that a received NOTIFICATION stands for.
pub fn notification_error(body: &[u8]) -> io::Error {
    let code = body.first().copied().unwrap_or(0);
    let subcode = body.get(1).copied().unwrap_or(0);
    let meaning = match (code, subcode) {
        (1, _) => "message header error",
        (2, 2) => "bad peer AS",
        (2, _) => "OPEN refused",
        (3, _) => "UPDATE refused",
        (4, _) => "hold timer expired",
        (6, _) => "cease",
        _ => "other error",
    };
    io::Error::new(
        io::ErrorKind::ConnectionAborted,
        format!("the neighbour sent NOTIFICATION {code}/{subcode} ({meaning})"),
    )
}
