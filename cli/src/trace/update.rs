//! BGP UPDATE messages (RFC 4271, RFC 4760, RFC 7911) and the attributes of table dumps.
//!
//! Damping needs the prefixes, the AS path, and to know whether anything else changed. So
//! attributes stay bytes and nothing is allocated per message, which takes a fraction of
//! the time of a general parser (`make bench-replay`), and lets `play` send them on as they came.

use std::net::IpAddr;

use damping_core::RouteId;

use super::attributes::{self as code, Attribute, Attributes, Builder, Narrow};
use super::event::Change;
use super::wire::{self, Cursor, Decoded, Family};

const UNICAST: u8 = 1;

/// What the two ends of a session agreed on.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub as4: bool,
    pub add_path: bool,
}

/// The attributes that say where routes are and lead, which stay out of the canonical form.
#[derive(Default)]
struct Reachability<'a> {
    next_hop: Option<IpAddr>,
    reach: Option<&'a [u8]>,
    unreach: Option<&'a [u8]>,
}

#[derive(Default)]
pub struct Decoder {
    attributes: Builder,
    routes: Vec<RouteId>,
}

impl Decoder {
    /// Passes on the withdrawals of an UPDATE's body, then its announcements. Returns whether it
    /// was all about unicast routes.
    pub fn update(
        &mut self,
        mut body: Cursor<'_>,
        encoding: Encoding,
        mut emit: impl FnMut(Change<'_>, &[RouteId]),
    ) -> Decoded<bool> {
        let withdrawn = body.long_field();
        let withdrawn = withdrawn.map_err(|_| "the withdrawn routes overrun the message")?;
        let attributes = body.long_field();
        let attributes = attributes.map_err(|_| "the path attributes overrun the message")?;
        let found = self.read_attributes(attributes, encoding.as4)?;

        let mut withdrawals = [Some((Family::V4, Cursor(withdrawn))), None];
        let mut announcements = [Some((Family::V4, body, found.next_hop)), None];
        let mut supported = true;
        if let Some(mut value) = found.unreach.map(Cursor) {
            withdrawals[1] = unicast_family(&mut value)?.map(|family| (family, value));
            supported &= withdrawals[1].is_some() || value.is_empty();
        }
        if let Some(mut value) = found.reach.map(Cursor) {
            let family = unicast_family(&mut value)?;
            let next_hop = next_hop(value.short_field()?);
            let _reserved = value.u8()?;
            announcements[1] = family.map(|family| (family, value, next_hop));
            supported &= family.is_some();
        }

        for (family, nlri) in withdrawals.into_iter().flatten() {
            if self.read_routes(nlri, family, encoding)? {
                emit(Change::Withdraw, &self.routes);
            }
        }
        for (family, nlri, next_hop) in announcements.into_iter().flatten() {
            if self.read_routes(nlri, family, encoding)? {
                let attributes = self.attributes.finish(next_hop);
                emit(Change::Announce(attributes), &self.routes);
            }
        }
        Ok(supported)
    }

    /// The attributes of a RIB entry (RFC 6396, section 4.3.4).
    pub fn table_entry(&mut self, attributes: &[u8]) -> Decoded<Attributes<'_>> {
        let found = self.read_attributes(attributes, true)?;
        let next_hop = match found.reach.map(Cursor) {
            Some(mut value) => {
                // The RFC leaves out the family here, but some collectors write it all the same.
                if value.0.first() == Some(&0) && value.0.len() > 1 {
                    unicast_family(&mut value)?;
                }
                next_hop(value.short_field()?)
            }
            None => found.next_hop,
        };
        Ok(self.attributes.finish(next_hop))
    }

    fn read_attributes<'a>(&mut self, bytes: &'a [u8], as4: bool) -> Decoded<Reachability<'a>> {
        self.attributes.clear();
        let (mut found, mut narrow) = (Reachability::default(), Narrow::default());
        let mut input = Cursor(bytes);
        while !input.is_empty() {
            let Attribute { flags, code, value } = Attribute::read(&mut input)?;
            match code {
                code::NEXT_HOP => found.next_hop = next_hop(value),
                code::MP_REACH => found.reach = Some(value),
                code::MP_UNREACH => found.unreach = Some(value),
                code::AS4_PATH => narrow.as4_path = Some(value),
                code::AS4_AGGREGATOR => narrow.as4_aggregator = Some(value),
                code::AS_PATH if !as4 => narrow.path = Some(value),
                code::AGGREGATOR if value.len() == 6 => narrow.aggregator = Some(value),
                code::AS_PATH => {
                    code::check_path(value)?;
                    self.attributes.add(flags, code, value)?;
                }
                _ => self.attributes.add(flags, code, value)?,
            }
        }
        self.attributes.add_widened(narrow)?;
        Ok(found)
    }

    /// Returns whether there were any.
    fn read_routes(&mut self, mut nlri: Cursor, family: Family, how: Encoding) -> Decoded<bool> {
        self.routes.clear();
        while !nlri.is_empty() {
            let path_id = if how.add_path { nlri.u32()? } else { 0 };
            self.routes.push(wire::route(nlri.prefix(family)?, path_id));
        }
        Ok(!self.routes.is_empty())
    }
}

fn unicast_family(input: &mut Cursor<'_>) -> Decoded<Option<Family>> {
    let (afi, safi) = (input.u16()?, input.u8()?);
    Ok(Family::from_afi(afi).filter(|_| safi == UNICAST))
}

/// The global address; a link-local one after it is dropped.
fn next_hop(bytes: &[u8]) -> Option<IpAddr> {
    let family = match bytes.len() {
        4 => Family::V4,
        _ => Family::V6,
    };
    Cursor(bytes).address(family).ok()
}
