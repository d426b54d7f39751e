//! The default output of bgpkit-parser, and that of its `--psv`.

use std::net::IpAddr;

use super::fields::{CUT_SHORT, Origin, Parsed, RouteText, Sink, TOO_FEW};
use super::fields::{parse_peer, parse_prefix, parse_time};
use crate::trace::event::Timestamp;

pub fn recognises(fields: &[&str]) -> bool {
    matches!(*fields, ["A" | "W", _, address, ..] if address.parse::<IpAddr>().is_ok())
}

pub fn is_heading(line: &str) -> bool {
    line.starts_with("type|timestamp|peer_ip|")
}

/// The entries of a table are printed as announcements, so `is_table` has to say which they are.
pub fn parse_line(fields: &[&str], is_table: bool, sink: &mut Sink<'_>) -> Parsed<Timestamp> {
    let &[action, time, address, asn, prefix, path, ref rest @ ..] = fields else {
        return Err(TOO_FEW.into());
    };
    let origin = Origin {
        time: parse_time(time)?,
        peer: parse_peer(address, asn)?,
    };
    let route = parse_prefix(prefix, true)?.into();
    if action == "W" {
        sink.withdraw(origin, route);
        return Ok(origin.time);
    }
    // `--psv` adds the origin's AS numbers before these fields, and OTC after them.
    let (rest, only_to_customer) = match *rest {
        [_, ref rest @ .., only_to_customer] if rest.len() == 8 => (rest, only_to_customer),
        _ => (rest, ""),
    };
    let &[
        origin_code,
        next_hop,
        local_pref,
        med,
        communities,
        atomic,
        asn,
        router,
    ] = rest
    else {
        return Err(CUT_SHORT.into());
    };
    let text = RouteText {
        is_table_entry: is_table,
        path,
        origin: origin_code,
        next_hop,
        local_pref,
        med,
        communities: [communities, ""],
        is_atomic_aggregate: matches!(atomic, "true" | "AG"),
        aggregator: (asn, router),
        only_to_customer,
        unknown: "",
    };
    sink.announce(origin, &[route], &text)?;
    Ok(origin.time)
}
