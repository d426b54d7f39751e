//! The lines that `bgpdump -m` prints.

use std::net::{IpAddr, Ipv4Addr};
use std::str::FromStr;

use damping_core::{AsPath, Prefix, PrefixError, SegmentKind};

use super::attributes::{self as code, Attributes, Builder, OPTIONAL, TRANSITIVE};
use super::event::{Batch, Change, Event, Peer, Step, Timestamp};
use super::window::Window;
use super::wire;

/// More than the largest BGP message comes to as text.
const LONGEST_LINE: usize = 1 << 18;
const SEARCH_SIZE: usize = 1 << 12;

type Parsed<T> = Result<T, String>;

/// How a character is stored. The format is ASCII, but Windows shells redirect to UTF-16.
#[derive(Clone, Copy)]
enum Unit {
    Byte,
    LittleEndian,
    BigEndian,
}

impl Unit {
    fn size(self) -> usize {
        match self {
            Self::Byte => 1,
            _ => 2,
        }
    }

    fn decode(self, bytes: &[u8]) -> impl Iterator<Item = u8> {
        bytes
            .chunks_exact(self.size())
            .map(move |unit| match (self, unit) {
                (Self::Byte, &[byte])
                | (Self::LittleEndian, &[byte, 0])
                | (Self::BigEndian, &[0, byte]) => byte,
                (Self::LittleEndian, [0xff, 0xfe]) | (Self::BigEndian, [0xfe, 0xff]) => b' ',
                _ => b'?',
            })
    }
}

pub struct Reader {
    unit: Unit,
    line: Vec<u8>,
    line_number: u64,
    attributes: Builder,
}

impl Reader {
    /// A reader, if one of the stream's first lines is in the format.
    pub fn recognise(window: &mut Window) -> Option<Self> {
        let head = window.peek(SEARCH_SIZE);
        let has_records = |unit: &Unit| {
            let text: Vec<u8> = unit.decode(head).collect();
            String::from_utf8_lossy(&text)
                .split(['\n', '\r'])
                .any(|line| {
                    let first = line.split_once('|');
                    first.is_some_and(|(kind, _)| is_record_type(trim(kind)))
                })
        };
        let units = [Unit::Byte, Unit::LittleEndian, Unit::BigEndian];
        Some(Self {
            unit: units.into_iter().find(has_records)?,
            line: Vec::new(),
            line_number: 0,
            attributes: Builder::default(),
        })
    }

    pub fn line_number(&self) -> u64 {
        self.line_number
    }

    /// `None` for a line that is blank or a comment.
    pub fn next(&mut self, window: &mut Window, out: &mut Batch) -> Option<Step> {
        self.line_number += 1;
        if window.peek(1).is_empty() {
            return Some(Step::End);
        }
        let has_end = self.read_line(window);
        if self.line.len() > LONGEST_LINE {
            let reason = format!("the line is longer than {LONGEST_LINE} characters");
            return Some(Step::Malformed(reason));
        }
        let line = String::from_utf8_lossy(&self.line);
        let line = trim(&line);
        if line.is_empty() || line.starts_with('#') {
            return None;
        }
        let fields: Vec<&str> = line.split('|').map(str::trim).collect();
        let time = parse_record(&fields, has_end, &mut self.attributes, out);
        Some(time.map_or_else(Step::Malformed, Step::Read))
    }

    /// Returns whether the line had an end: LF, CR or both.
    fn read_line(&mut self, window: &mut Window) -> bool {
        let (unit, size) = (self.unit, self.unit.size());
        self.line.clear();
        loop {
            self.line.truncate(LONGEST_LINE + 1);
            let (bytes, before) = (window.peek(512), self.line.len());
            let available = bytes.len();
            let text = unit.decode(bytes).take_while(|c| !b"\r\n".contains(c));
            self.line.extend(text);
            let used = (self.line.len() - before) * size;
            if available < size {
                window.advance(available);
                return false;
            }
            window.advance(used);
            if used + size <= available {
                let is_pair = unit.decode(window.peek(2 * size)).eq(*b"\r\n");
                window.advance(if is_pair { 2 * size } else { size });
                return true;
            }
        }
    }
}

/// Also drops byte-order marks, which joined files have in the middle, and DOS's end of file.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{1a}')
}

fn is_record_type(field: &str) -> bool {
    field.starts_with("BGP4MP") || field.starts_with("TABLE_DUMP")
}

fn refuse(field: &str, expected: &str) -> String {
    let quote: String = field.chars().take(60).collect();
    format!("{quote:?} is not {expected}")
}

fn parse<T: FromStr>(field: &str, expected: &str) -> Parsed<T> {
    field.parse().map_err(|_| refuse(field, expected))
}

fn parse_record(
    fields: &[&str],
    has_end: bool,
    builder: &mut Builder,
    out: &mut Batch,
) -> Parsed<Timestamp> {
    const TOO_FEW: &str = "the line has too few fields";
    if !is_record_type(fields[0]) {
        return Err(refuse(fields[0], "a record type of bgpdump -m"));
    }
    let &[kind, time, action, address, asn, ref rest @ ..] = fields else {
        return Err(TOO_FEW.into());
    };
    let time = parse_time(time).ok_or_else(|| refuse(time, "a time in seconds since 1970"))?;
    let peer = Peer {
        address: parse(address, "a peer's address")?,
        asn: parse_asn(asn)?,
    };
    let (change, route) = match (action, rest) {
        ("STATE", [old, new, ..]) => {
            let (old, new) = (parse(old, "a BGP state")?, parse(new, "a BGP state")?);
            (Change::of_session(old, new), None)
        }
        ("A" | "B" | "W", [prefix, rest @ ..]) => {
            let (path_id, rest) = match rest {
                [id, rest @ ..] if kind.ends_with("_AP") => (parse(id, "a path id")?, rest),
                _ => (0, rest),
            };
            let change = match action {
                "A" => Change::Announce(parse_attributes(rest, builder)?),
                "B" => Change::Table(parse_attributes(rest, builder)?.in_table()),
                _ if rest.iter().all(|field| field.is_empty()) => Change::Withdraw,
                _ => return Err("the withdrawal has too many fields".into()),
            };
            let prefix = parse_prefix(prefix, has_end)?;
            (Some(change), Some(wire::route(prefix, path_id)))
        }
        ("A" | "B" | "W" | "STATE", _) => return Err(TOO_FEW.into()),
        _ => return Err(refuse(action, "A, W, B or STATE")),
    };
    // LOCAL marks what the recording router itself sent.
    if let Some(change) = change.filter(|_| !kind.contains("_LOCAL")) {
        out.push(Event {
            time,
            peer,
            change,
            routes: route.as_slice(),
        });
    }
    Ok(time)
}

fn parse_time(field: &str) -> Option<Timestamp> {
    let (seconds, fraction) = field.split_once('.').unwrap_or((field, ""));
    let digits = fraction.chars().chain(std::iter::repeat('0')).take(6);
    let mut digits = digits.map(|digit| digit.to_digit(10));
    let micros = digits.try_fold(0, |micros, digit| Some(micros * 10 + digit?))?;
    let is_plain = fraction.bytes().all(|digit| digit.is_ascii_digit());
    is_plain.then_some(Timestamp::new(seconds.parse().ok()?, micros))
}

fn parse_prefix(field: &str, has_end: bool) -> Parsed<Prefix> {
    match field.parse() {
        Ok(prefix) => Ok(prefix),
        // BGP ignores host bits, but in an unfinished line they mean a length that was cut short.
        Err(PrefixError::HostBitsSet(prefix)) if has_end => Ok(prefix),
        Err(_) => Err(refuse(field, "a prefix")),
    }
}

/// Old versions of bgpdump print large numbers as two halves with a dot between.
fn parse_asn(field: &str) -> Parsed<u32> {
    let asn = field.parse().ok().or_else(|| join_halves(field, '.'));
    asn.ok_or_else(|| refuse(field, "an AS number"))
}

fn join_halves(field: &str, separator: char) -> Option<u32> {
    let (high, low) = field.split_once(separator)?;
    let (high, low): (u16, u16) = (high.parse().ok()?, low.parse().ok()?);
    Some(u32::from(high) << 16 | u32::from(low))
}

fn parse_attributes<'a>(fields: &[&str], builder: &'a mut Builder) -> Parsed<Attributes<'a>> {
    const TOO_FEW: &str = "the line ends before the route's attributes do";
    let &[
        path,
        origin,
        next_hop,
        local_pref,
        med,
        communities,
        ref rest @ ..,
    ] = fields
    else {
        return Err(TOO_FEW.into());
    };
    // `bgpdump -l` adds a field for large communities.
    let (large, atomic, rest) = match *rest {
        [atomic @ ("AG" | "NAG"), ref rest @ ..] => ("", atomic, rest),
        [large, atomic @ ("AG" | "NAG"), ref rest @ ..] => (large, atomic, rest),
        _ => return Err(TOO_FEW.into()),
    };
    let origins = ["IGP", "EGP", "INCOMPLETE"];
    let origin_code = origins.iter().position(|&name| name == origin);
    let origin = origin_code.ok_or_else(|| refuse(origin, "IGP, EGP or INCOMPLETE"))?;

    builder.clear();
    builder.add(TRANSITIVE, code::ORIGIN, &[origin as u8])?;
    builder.add(TRANSITIVE, code::AS_PATH, &parse_path(path)?)?;
    if atomic == "AG" {
        builder.add(TRANSITIVE, code::ATOMIC_AGGREGATE, &[])?;
    }
    // An absent number is printed as 0.
    let number = |field| parse(field, "a number").map(|n: u32| (n != 0).then_some(n));
    let large = large.split([' ', ':']).filter(|part| !part.is_empty());
    let large = large.map(|part| parse(part, "part of a large community"));
    let communities = communities.split_whitespace().map(parse_community);
    let aggregator = parse_aggregator(rest.first().copied().unwrap_or_default())?;
    let both = OPTIONAL | TRANSITIVE;
    for (flags, code, words) in [
        (OPTIONAL, code::MED, Vec::from_iter(number(med)?)),
        (
            TRANSITIVE,
            code::LOCAL_PREF,
            Vec::from_iter(number(local_pref)?),
        ),
        (both, code::AGGREGATOR, aggregator),
        (both, code::COMMUNITIES, communities.collect::<Parsed<_>>()?),
        (both, code::LARGE_COMMUNITIES, large.collect::<Parsed<_>>()?),
    ] {
        if !words.is_empty() {
            let value: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
            builder.add(flags, code, &value)?;
        }
    }
    Ok(builder.finish(Some(parse::<IpAddr>(next_hop, "a next hop")?)))
}

fn parse_aggregator(field: &str) -> Parsed<Vec<u32>> {
    if field.is_empty() {
        return Ok(Vec::new());
    }
    let parts = field.split_once(' ');
    let (asn, router) = parts.ok_or_else(|| refuse(field, "an aggregator"))?;
    let router: Ipv4Addr = parse(router.trim(), "an aggregator's address")?;
    Ok(vec![parse_asn(asn)?, router.to_bits()])
}

fn parse_community(word: &str) -> Parsed<u32> {
    match word {
        "no-export" => Ok(0xffff_ff01),
        "no-advertise" => Ok(0xffff_ff02),
        "local-AS" => Ok(0xffff_ff03),
        _ => join_halves(word, ':').ok_or_else(|| refuse(word, "a community")),
    }
}

/// Reads `(1 2) [3,4] 5 6 {7,8}`.
fn parse_path(field: &str) -> Parsed<Vec<u8>> {
    let (mut path, mut rest) = (Vec::new(), field);
    while let Some(first) = rest.chars().next() {
        let enclosed = |close| {
            let parts = rest[1..].split_once(close);
            parts.ok_or_else(|| refuse(field, "an AS path"))
        };
        let (kind, (members, tail)) = match first {
            '{' => (SegmentKind::Set, enclosed('}')?),
            '(' => (SegmentKind::ConfedSequence, enclosed(')')?),
            '[' => (SegmentKind::ConfedSet, enclosed(']')?),
            _ => {
                let end = rest.find(['{', '(', '[']).unwrap_or(rest.len());
                (SegmentKind::Sequence, rest.split_at(end))
            }
        };
        let members = members.split([' ', ',']).filter(|word| !word.is_empty());
        let numbers = members.map(parse_asn).collect::<Parsed<Vec<_>>>()?;
        AsPath::encode_segments(kind, &numbers, &mut path);
        rest = tail.trim_start();
    }
    Ok(path)
}
