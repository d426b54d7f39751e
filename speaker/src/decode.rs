//! The events that a received UPDATE amounts to.

use std::sync::Arc;

use crate::cursor::{Cursor, Decoded};
use crate::update::route_lists;
use crate::{Attributes, Event, Family, Nlri};

/// Passes each event of an UPDATE to `emit`. Without `with_attributes`, only routes are decoded.
pub fn update(
    body: Cursor,
    add_path: &[Family],
    with_attributes: bool,
    mut emit: impl FnMut(Event),
) -> Decoded<()> {
    let mut attributes = Attributes::default();
    let lists = route_lists(body, |attribute| match with_attributes {
        true => attributes.set(attribute),
        false => Ok(()),
    })?;
    let lists = lists.into_iter().flatten();
    if lists
        .clone()
        .all(|list| list.is_withdrawal && list.bytes.is_empty())
        && let Some(last) = lists.clone().last()
    {
        emit(Event::EndOfRib(last.family));
    }
    for mut list in lists {
        let add_path = add_path.contains(&list.family);
        let mut shared = (!list.is_withdrawal).then(|| {
            Arc::new(Attributes {
                next_hop: list.next_hop,
                ..attributes.clone()
            })
        });
        while !list.bytes.is_empty() {
            let (route, label) = Nlri::read(&mut list, add_path)?;
            let Some(shared) = &mut shared else {
                emit(Event::Withdraw(route));
                continue;
            };
            if shared.label != label {
                Arc::make_mut(shared).label = label;
            }
            emit(Event::Announce(route, Arc::clone(shared)));
        }
    }
    Ok(())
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
