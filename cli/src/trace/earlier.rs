//! The routes as the updates before `--since` left them. They become part of the starting table,
//! and have no history.

use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::Result;
use damping_core::RouteId;

use super::attributes::Attributes;
use super::event::{Change, Event, Peer, Timestamp};

/// Attributes that own their bytes.
struct Stored {
    rest: Attributes<'static>,
    bytes: Box<[u8]>,
}

#[derive(Default)]
struct Session {
    was_reset: bool,
    is_internal: bool,
    /// `None` for a route that is withdrawn.
    routes: BTreeMap<RouteId, Option<Rc<Stored>>>,
}

#[derive(Default)]
pub struct Earlier(BTreeMap<Peer, Session>);

impl Earlier {
    pub fn apply(&mut self, event: Event<'_>) {
        let store = |attributes: Attributes<'_>| {
            let (rest, bytes) = (attributes.stored_in(&[]), attributes.bytes().into());
            Some(Rc::new(Stored { rest, bytes }))
        };
        let session = self.0.entry(event.peer).or_default();
        session.is_internal |= event.is_internal;
        let route = match event.change {
            Change::Announce(attributes) | Change::Table(attributes) => store(attributes),
            Change::Withdraw => None,
            Change::Up | Change::Down => {
                session.was_reset = true;
                return session.routes.clear();
            }
        };
        (session.routes).extend(event.routes.iter().map(|&id| (id, route.clone())));
    }

    /// Whether the updates have overtaken this entry of a table dump.
    pub fn outdates(&self, entry: Event<'_>) -> bool {
        self.0.get(&entry.peer).is_some_and(|session| {
            session.was_reset
                || entry
                    .routes
                    .iter()
                    .any(|id| session.routes.contains_key(id))
        })
    }

    pub fn into_table(
        self,
        time: Timestamp,
        mut emit: impl FnMut(Event<'_>) -> Result<()>,
    ) -> Result<()> {
        for (peer, session) in self.0 {
            for (id, stored) in session.routes {
                if let Some(Stored { rest, bytes }) = stored.as_deref() {
                    emit(Event {
                        time,
                        peer,
                        is_internal: session.is_internal,
                        change: Change::Table(rest.stored_in(bytes)),
                        routes: &[id],
                    })?;
                }
            }
        }
        Ok(())
    }
}
