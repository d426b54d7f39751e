//! The default output of CAIDA's bgpreader, versions 1 and 2.

use std::net::IpAddr;

use super::fields::{Origin, Parsed, RouteText, Sink, TOO_FEW};
use super::fields::{parse_peer, parse_prefix, parse_time, refuse};
use crate::trace::event::{Change, Timestamp};

pub fn recognises(fields: &[&str]) -> bool {
    matches!(
        *fields,
        [
            "U" | "R",
            "A" | "W" | "S" | "R" | "B" | "M" | "E",
            _,
            _,
            _,
            ..
        ]
    )
}

pub fn parse_line(fields: &[&str], sink: &mut Sink<'_>) -> Parsed<Timestamp> {
    let &[_dump, action, time, _project, _collector, ref rest @ ..] = fields else {
        return Err(TOO_FEW.into());
    };
    let time = parse_time(time)?;
    // The beginning, middle or end of a dump.
    if matches!(action, "B" | "M" | "E") {
        return Ok(time);
    }
    // Version 2 puts a router's name and address before the peer.
    let rest = match rest {
        [asn, address, ..]
            if asn.parse::<u32>().is_ok()
                && address.parse::<IpAddr>().is_ok()
                && rest.len() < 11 =>
        {
            rest
        }
        _ => rest.get(2..).unwrap_or_default(),
    };
    let &[
        asn,
        address,
        prefix,
        next_hop,
        path,
        _origin_as,
        communities,
        old,
        new,
        ..,
    ] = rest
    else {
        return Err(TOO_FEW.into());
    };
    let origin = Origin {
        time,
        peer: parse_peer(address, asn)?,
    };
    match action {
        "A" | "R" => {
            let text = RouteText {
                is_table_entry: action == "R",
                path,
                next_hop,
                communities: [communities, ""],
                ..RouteText::default()
            };
            sink.announce(origin, &[parse_prefix(prefix, true)?.into()], &text)?;
        }
        "W" => sink.withdraw(origin, parse_prefix(prefix, true)?.into()),
        "S" => {
            let is_up = |state: &str| state.eq_ignore_ascii_case("ESTABLISHED");
            sink.session(origin, Change::between(is_up(old), is_up(new)));
        }
        _ => return Err(refuse(action, "A, W, R or S")),
    }
    Ok(time)
}
