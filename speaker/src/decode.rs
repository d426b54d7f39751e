//! Decoding of UPDATE messages.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;

use crate::attributes::{MP_REACH, MP_UNREACH, read_attribute};
use crate::wire::Cursor;
use crate::{Attributes, Event, Family, Nlri};

/// Passes each event of an UPDATE to `emit`. Without `with_attributes`, only routes are decoded.
pub fn update(
    mut body: Cursor,
    add_path: &[Family],
    with_attributes: bool,
    mut emit: impl FnMut(Event),
) -> io::Result<()> {
    let mut withdrawn = vec![(Family::IPV4, body.field16()?)];
    let mut fields = body.field16()?;
    let mut attributes = Attributes::default();
    let mut announced = Vec::new();
    while !fields.is_empty() {
        let (flags, code, mut value) = read_attribute(&mut fields)?;
        match code {
            MP_REACH => {
                let family = Family::read(&mut value)?;
                let next_hop = read_next_hop(value.field8()?, family)?;
                let _reserved = value.u8()?;
                announced.push((family, next_hop, value));
            }
            MP_UNREACH => withdrawn.push((Family::read(&mut value)?, value)),
            _ if with_attributes => attributes.set(flags, code, value)?,
            _ => {}
        }
    }
    if !body.is_empty() {
        announced.push((Family::IPV4, attributes.next_hop, body));
    }

    if announced.is_empty() && withdrawn.iter().all(|(_, routes)| routes.is_empty()) {
        emit(Event::EndOfRib(withdrawn[withdrawn.len() - 1].0));
    }
    for (family, mut routes) in withdrawn {
        while !routes.is_empty() {
            let (route, _) = Nlri::read(&mut routes, family, add_path.contains(&family))?;
            emit(Event::Withdraw(route));
        }
    }
    for (family, next_hop, mut routes) in announced {
        let mut shared = Arc::new(Attributes {
            next_hop,
            ..attributes.clone()
        });
        while !routes.is_empty() {
            let (route, label) = Nlri::read(&mut routes, family, add_path.contains(&family))?;
            if shared.label != label {
                Arc::make_mut(&mut shared).label = label;
            }
            emit(Event::Announce(route, Arc::clone(&shared)));
        }
    }
    Ok(())
}

/// The global next hop; a link-local one after it is dropped.
fn read_next_hop(mut field: Cursor, family: Family) -> io::Result<Option<IpAddr>> {
    if family.is_vpn() {
        let _distinguisher = field.take(8)?;
    }
    Ok(match field.0.len() {
        0 => None,
        4 => Some(field.array::<4>()?.into()),
        _ => Some(field.array::<16>()?.into()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Updates, wire};

    /// Path id 7 for 203.0.113.0/24, laid out by RFC 4271 section 4.3 and RFC 7911 section 3.
    const BODY: &[u8] = &[
        0, 0, 0, 20, // nothing withdrawn, length of the attributes
        0x40, 1, 1, 0, // ORIGIN
        0x40, 2, 6, 2, 1, 0, 0, 0xfc, 0, // AS_PATH
        0x40, 3, 4, 198, 51, 100, 1, // NEXT_HOP
        0, 0, 0, 7, 24, 203, 0, 113,
    ];

    #[test]
    fn an_update_has_the_layout_of_the_rfcs() {
        let route = "203.0.113.0/24".parse::<Nlri>().unwrap().with_path_id(7);
        let attributes = Attributes::new(&[64512], [198, 51, 100, 1].into());
        let mut updates = Updates::with_add_path(&[Family::IPV4]);
        updates.announce(&attributes, [&route]).unwrap();
        assert_eq!(updates.as_bytes(), wire::message(wire::UPDATE, BODY));

        let mut events = Vec::new();
        update(Cursor(BODY), &[Family::IPV4], true, |e| events.push(e)).unwrap();
        assert_eq!(events, [Event::Announce(route, attributes.into())]);
    }

    #[test]
    fn an_update_cut_inside_a_field_is_an_error() {
        let start_of_routes = 24;
        for len in (0..BODY.len()).filter(|&len| len != start_of_routes) {
            let result = update(Cursor(&BODY[..len]), &[Family::IPV4], true, drop);
            assert!(result.is_err(), "cut at {len}");
        }
    }
}
