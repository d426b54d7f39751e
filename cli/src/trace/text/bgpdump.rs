//! The one-line forms of bgpdump: `-m` and `-M`, each with or without `-p`, `-l` and `-u`.

use chrono::NaiveDateTime;
use damping_core::RouteId;

use super::Dialect;
use super::fields::{CUT_SHORT, Origin, Parsed, RouteText, Sink, TOO_FEW};
use super::fields::{parse, parse_peer, parse_prefix, parse_time, refuse};
use crate::trace::event::{Change, Timestamp};

pub fn dialect(fields: &[&str]) -> Option<Dialect> {
    let kind = fields[0];
    let is_record_type =
        kind == "BGP" || kind.starts_with("BGP4MP") || kind.starts_with("TABLE_DUMP");
    let has_date = fields.iter().take(3).any(|field| is_date(field));
    let dialect = if has_date {
        Dialect::BgpdumpShort
    } else {
        Dialect::Bgpdump
    };
    (is_record_type && fields.len() > 1).then_some(dialect)
}

fn is_date(field: &str) -> bool {
    field.contains('/')
}

pub fn parse_line(fields: &[&str], sink: &mut Sink<'_>) -> Parsed<Timestamp> {
    let is_action = |field: &str| matches!(field, "A" | "B" | "W" | "STATE");
    let (kind, rest) = match fields {
        // `-p` puts the number of the record before the time.
        [kind, _, rest @ ..] if rest.get(1).is_some_and(|field| is_action(field)) => (kind, rest),
        [kind, rest @ ..] => (kind, rest),
        [] => return Err(TOO_FEW.into()),
    };
    let &[time, action, address, asn, ref rest @ ..] = rest else {
        return Err(TOO_FEW.into());
    };
    let is_short = is_date(time);
    let time = match if is_short {
        parse_date(time)
    } else {
        parse_time(time)
    } {
        // With `-t change`, bgpdump 1.6 prints any number at all for an entry of TABLE_DUMP_V2.
        Err(_) if action == "B" && time.parse::<i128>().is_ok() => Timestamp::UNKNOWN,
        time => time?,
    };
    let origin = Origin {
        time,
        peer: parse_peer(address, asn)?,
    };
    match (action, rest) {
        // What the recording router itself sent.
        _ if kind.contains("_LOCAL") => {}
        ("STATE", [old, new, ..]) => {
            let (old, new) = (parse(old, "a BGP state")?, parse(new, "a BGP state")?);
            sink.session(origin, Change::of_session(old, new));
        }
        ("A" | "B" | "W", [prefix, rest @ ..]) => {
            let (path_id, rest) = match rest {
                [id, rest @ ..] if kind.ends_with("_AP") => (parse(id, "a path id")?, rest),
                _ => (0, rest),
            };
            let route = RouteId {
                path_id,
                ..parse_prefix(prefix, sink.has_end)?.into()
            };
            if action != "W" {
                let is_table_entry = action == "B";
                let text = RouteText {
                    is_table_entry,
                    ..route_text(rest, is_short)?
                };
                sink.announce(origin, &[route], &text)?;
            } else if rest.iter().all(|field| field.is_empty()) {
                sink.withdraw(origin, route);
            } else {
                return Err("the withdrawal has too many fields".into());
            }
        }
        _ if is_action(action) => return Err(TOO_FEW.into()),
        _ => return Err(refuse(action, "A, W, B or STATE")),
    }
    Ok(time)
}

/// `-M` prints the month first, in UTC.
fn parse_date(field: &str) -> Parsed<Timestamp> {
    let time = NaiveDateTime::parse_from_str(field, "%m/%d/%y %H:%M:%S%.f").ok();
    let time = time.map(|time| time.and_utc()).and_then(|time| {
        let seconds = time.timestamp().try_into().ok()?;
        Some(Timestamp::new(
            seconds,
            time.timestamp_subsec_micros().min(999_999),
        ))
    });
    time.ok_or_else(|| refuse(field, "a time such as 12/31/21 23:59:59"))
}

fn route_text<'a>(fields: &[&'a str], is_short: bool) -> Parsed<RouteText<'a>> {
    let (path, origin, rest) = match *fields {
        [path, origin] if is_short && !origin.is_empty() => {
            return Ok(RouteText {
                path,
                origin,
                ..RouteText::default()
            });
        }
        [path, origin, ref rest @ ..] => (path, origin, rest),
        _ => return Err(CUT_SHORT.into()),
    };
    let &[next_hop, local_pref, med, ref rest @ ..] = rest else {
        return Err(CUT_SHORT.into());
    };
    // Records of type 5 have no field for communities, and `-l` adds one for large ones.
    let (communities, atomic, rest) = match *rest {
        [atomic @ ("AG" | "NAG"), ref rest @ ..] => (["", ""], atomic, rest),
        [plain, atomic @ ("AG" | "NAG"), ref rest @ ..] => ([plain, ""], atomic, rest),
        [plain, large, atomic @ ("AG" | "NAG"), ref rest @ ..] => ([plain, large], atomic, rest),
        _ => return Err(CUT_SHORT.into()),
    };
    let aggregator = rest.first().copied().unwrap_or_default();
    let (asn, router) = aggregator.split_once(' ').unwrap_or((aggregator, ""));
    Ok(RouteText {
        path,
        origin,
        next_hop,
        local_pref,
        med,
        communities,
        is_atomic_aggregate: atomic == "AG",
        aggregator: (asn, router.trim()),
        unknown: rest.get(1).copied().unwrap_or_default(),
        ..RouteText::default()
    })
}
