//! MRT records (RFC 6396, and RFC 8050 for ADD-PATH), and finding the next one after damage.

use damping_core::RouteId;

use super::event::{Batch, Change, Event, Peer, Step, Timestamp};
use super::update::{Decoder, Encoding};
use super::window::Window;
use super::wire::{self, Cursor, Decoded, Family};

const HEADER_SIZE: usize = 12;
const TABLE_DUMP_V2: u16 = 13;
const BGP4MP: u16 = 16;
const BGP4MP_ET: u16 = 17;

/// An extended BGP message (RFC 8654) and the longest BGP4MP header.
const LONGEST_MESSAGE_RECORD: usize = 65_535 + 48;
/// A RIB record holds every neighbour's route to one prefix.
const LONGEST_RECORD: usize = 1 << 24;
/// How far to look for a record in a file that does not start with one.
const SEARCH_SIZE: usize = 1 << 17;

#[derive(Clone, Copy)]
struct Header {
    seconds: u32,
    kind: u16,
    subtype: u16,
    length: usize,
}

impl Header {
    fn read(input: &mut Cursor<'_>) -> Decoded<Self> {
        Ok(Self {
            seconds: input.u32()?,
            kind: input.u16()?,
            subtype: input.u16()?,
            length: input.u32()? as usize,
        })
    }

    /// `None` for a type that MRT does not have.
    fn longest(self) -> Option<usize> {
        match (self.kind, self.subtype) {
            (BGP4MP | BGP4MP_ET, ..=11) => Some(LONGEST_MESSAGE_RECORD),
            (11..=13 | 32 | 33 | 48 | 49, ..=12) => Some(LONGEST_RECORD),
            _ => None,
        }
    }

    fn check(self) -> Result<(), String> {
        let (kind, subtype, length) = (self.kind, self.subtype, self.length);
        match self.longest() {
            None => Err(format!("no MRT record has type {kind}, subtype {subtype}")),
            Some(limit) if length > limit => Err(format!(
                "a record length of {length} bytes is past the limit of {limit}"
            )),
            Some(_) => Ok(()),
        }
    }
}

/// Whether a stream is MRT, even if it was cut from the middle of a file.
pub fn recognise(window: &mut Window) -> bool {
    let first = Header::read(&mut Cursor(window.peek(HEADER_SIZE)));
    first.is_ok_and(|header| header.longest().is_some()) || {
        let head = window.peek(SEARCH_SIZE);
        (0..head.len()).any(|start| is_bgp_message(&head[start..]) == Ok(true))
    }
}

/// Whether a record with a BGP message starts here. Its marker and two lengths leave no doubt.
fn is_bgp_message(bytes: &[u8]) -> Decoded<bool> {
    let mut input = Cursor(bytes);
    let header = Header::read(&mut input)?;
    if header.longest() != Some(LONGEST_MESSAGE_RECORD) {
        return Ok(false);
    }
    let mut body = Cursor(input.take(header.length)?);
    read_session(header, &mut body)?;
    Ok(read_message_type(&mut body).is_ok())
}

#[derive(Default)]
pub struct Reader {
    decoder: Decoder,
    /// From the table dump's PEER_INDEX_TABLE.
    peers: Vec<Peer>,
    /// Of the last sound record.
    seconds: Option<u32>,
}

impl Reader {
    pub fn next(&mut self, window: &mut Window, out: &mut Batch) -> Step {
        let head = window.peek(HEADER_SIZE);
        let Ok(header) = Header::read(&mut Cursor(head)) else {
            let left = head.len();
            window.advance(left);
            return match left {
                0 => Step::End,
                _ => Step::Malformed(format!("truncated after {left} bytes of a record header")),
            };
        };
        if let Err(reason) = header.check() {
            return self.skip_damage(window, reason);
        }
        let size = HEADER_SIZE + header.length;
        let record = window.peek(size);
        if record.len() < size {
            let reason = format!("truncated after {} of {size} bytes", record.len());
            return self.skip_damage(window, reason);
        }
        match self.decode(header, Cursor(&record[HEADER_SIZE..]), out) {
            Ok(step) => {
                self.seconds = Some(header.seconds);
                window.advance(size);
                step
            }
            Err(reason) => {
                let after = &window.peek(size + HEADER_SIZE)[size..];
                if !after.is_empty() && !self.may_start_record(after) {
                    return self.skip_damage(window, reason.to_owned());
                }
                window.advance(size);
                Step::Malformed(reason.to_owned())
            }
        }
    }

    /// Moves on to the next record when this one's length cannot be trusted.
    fn skip_damage(&self, window: &mut Window, reason: String) -> Step {
        window.advance(1);
        while !window.peek(1).is_empty() {
            if self.may_start_record(window.peek(HEADER_SIZE)) && self.starts_record(window) {
                let offset = window.offset();
                return Step::Malformed(format!("{reason}; reading on from offset {offset}"));
            }
            window.advance(1);
        }
        Step::Malformed(reason)
    }

    fn may_start_record(&self, bytes: &[u8]) -> bool {
        Header::read(&mut Cursor(bytes))
            .is_ok_and(|header| header.longest().is_some_and(|limit| header.length <= limit))
    }

    /// Records without a marker are known by a time close to that of the last one.
    fn starts_record(&self, window: &mut Window) -> bool {
        const DAY: u32 = 86_400;
        let Ok(header) = Header::read(&mut Cursor(window.peek(HEADER_SIZE))) else {
            return false;
        };
        let is_near = |seconds: u32| seconds.abs_diff(header.seconds) <= DAY;
        let size = HEADER_SIZE + header.length.min(LONGEST_MESSAGE_RECORD);
        self.seconds.is_some_and(is_near) || is_bgp_message(window.peek(size)) == Ok(true)
    }

    fn decode(&mut self, header: Header, body: Cursor<'_>, out: &mut Batch) -> Decoded<Step> {
        let time = Timestamp::new(header.seconds, 0);
        match (header.kind, header.subtype) {
            (BGP4MP | BGP4MP_ET, 0 | 1 | 4 | 5 | 8 | 9) => self.bgp4mp(header, body, out),
            // What the recording router itself sent.
            (BGP4MP | BGP4MP_ET, 6 | 7 | 10 | 11) => Ok(Step::Read(time)),
            (TABLE_DUMP_V2, 1) => self.peer_index(body).map(|()| Step::Read(time)),
            (TABLE_DUMP_V2, subtype @ (2 | 4 | 8 | 10)) => {
                self.rib(time, subtype, body, out)?;
                Ok(Step::Read(time))
            }
            _ => Ok(Step::Unsupported(time)),
        }
    }

    fn bgp4mp(&mut self, header: Header, mut body: Cursor<'_>, out: &mut Batch) -> Decoded<Step> {
        const UPDATE: u8 = 2;
        let (time, peer, encoding) = read_session(header, &mut body)?;
        let mut emit = |change: Change<'_>, routes: &[RouteId]| {
            out.push(Event {
                time,
                peer,
                change,
                routes,
            });
        };
        if matches!(header.subtype, 0 | 5) {
            let change = Change::of_session(body.u16()?, body.u16()?);
            body.finish()?;
            change.inspect(|&change| emit(change, &[]));
        } else if read_message_type(&mut body)? == UPDATE
            && !self.decoder.update(body, encoding, emit)?
        {
            return Ok(Step::Unsupported(time));
        }
        Ok(Step::Read(time))
    }

    fn peer_index(&mut self, mut body: Cursor<'_>) -> Decoded<()> {
        self.peers.clear();
        let (_collector, _view) = (body.u32()?, body.long_field()?);
        for _ in 0..body.u16()? {
            let (kind, _router_id) = (body.u8()?, body.u32()?);
            let family = [Family::V4, Family::V6][usize::from(kind & 1)];
            let (address, asn) = (body.address(family)?, body.asn(kind & 2 != 0)?);
            self.peers.push(Peer { address, asn });
        }
        body.finish()
    }

    fn rib(
        &mut self,
        time: Timestamp,
        subtype: u16,
        mut body: Cursor<'_>,
        out: &mut Batch,
    ) -> Decoded<()> {
        let family = match subtype {
            2 | 8 => Family::V4,
            _ => Family::V6,
        };
        let (_sequence, prefix) = (body.u32()?, body.prefix(family)?);
        for _ in 0..body.u16()? {
            let peer = self.peers.get(usize::from(body.u16()?));
            let &peer = peer.ok_or("a table entry names a peer that the peer index lacks")?;
            let _originated = body.u32()?;
            let path_id = if subtype >= 8 { body.u32()? } else { 0 };
            out.push(Event {
                time,
                peer,
                change: Change::Table(self.decoder.table_entry(body.long_field()?)?.in_table()),
                routes: &[wire::route(prefix, path_id)],
            });
        }
        body.finish()
    }
}

/// The fields that every BGP4MP record starts with.
fn read_session(header: Header, body: &mut Cursor<'_>) -> Decoded<(Timestamp, Peer, Encoding)> {
    let micros = match header.kind {
        BGP4MP_ET => body.u32()?,
        _ => 0,
    };
    let encoding = Encoding {
        as4: matches!(header.subtype, 4 | 5 | 7 | 9 | 11),
        add_path: header.subtype >= 8,
    };
    let (asn, _local_asn) = (body.asn(encoding.as4)?, body.asn(encoding.as4)?);
    let _interface = body.u16()?;
    let family = Family::from_afi(body.u16()?).ok_or("the peer is neither IPv4 nor IPv6")?;
    let (address, _local_address) = (body.address(family)?, body.address(family)?);
    let time = Timestamp::new(header.seconds, micros.min(999_999));
    Ok((time, Peer { address, asn }, encoding))
}

/// Reads the header of the BGP message that fills `message`.
fn read_message_type(message: &mut Cursor<'_>) -> Decoded<u8> {
    let size = message.0.len();
    if message.array()? != [0xff; 16] {
        return Err("the BGP marker is missing");
    }
    if usize::from(message.u16()?) != size {
        return Err("the lengths of the BGP message and of its record differ");
    }
    message.u8()
}
