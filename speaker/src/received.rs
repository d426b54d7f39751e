//! What a session has heard from its neighbour.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use crate::{Attributes, Family, Nlri};

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    Announce(Nlri, Arc<Attributes>),
    Withdraw(Nlri),
    EndOfRib(Family),
    RefreshRequest(Family),
    BeginRefresh(Family),
    EndRefresh(Family),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    pub update_messages: u64,
    /// Routes, not messages.
    pub announcements: u64,
    /// Routes, not messages.
    pub withdrawals: u64,
    pub ends_of_rib: u64,
    pub refresh_requests: u64,
    /// Refresh requests whose answer has been written in full.
    pub refreshes_answered: u64,
}

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Received {
    pub counts: Counts,
    /// The routes announced and not withdrawn. Neither a refresh nor the session's end sweeps it.
    pub table: BTreeMap<Nlri, Arc<Attributes>>,
    /// Every event in order, with the time of its arrival.
    pub log: Vec<(Instant, Event)>,
    /// The route announced last, kept in count-only mode too so that a marker can be awaited.
    pub last_announced: Option<Nlri>,
    /// Why the session ended, once it has.
    pub closed: Option<String>,
}

impl Received {
    pub(crate) fn count(&mut self, event: &Event) {
        match event {
            Event::Announce(route, _) => {
                self.counts.announcements += 1;
                self.last_announced = Some(route.clone());
            }
            Event::Withdraw(_) => self.counts.withdrawals += 1,
            Event::EndOfRib(_) => self.counts.ends_of_rib += 1,
            Event::RefreshRequest(_) => self.counts.refresh_requests += 1,
            Event::BeginRefresh(_) | Event::EndRefresh(_) => {}
        }
    }

    pub(crate) fn record(&mut self, at: Instant, event: Event) {
        match &event {
            Event::Announce(route, attributes) => {
                self.table.insert(route.clone(), Arc::clone(attributes));
            }
            Event::Withdraw(route) => {
                self.table.remove(route);
            }
            _ => {}
        }
        self.log.push((at, event));
    }
}
