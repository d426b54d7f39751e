//! A quick walk over the penalties in any number of pacers, to find the highest.

use std::collections::BTreeMap;

use super::Pacer;
use crate::store::Cursor;
use crate::{RouteId, Time};

/// One route's penalty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Penalty {
    /// Which route it is.
    pub route: RouteId,
    /// Zero under `mrai` and `ped`, which keep none.
    pub penalty: u32,
    /// When the penalty was last brought up to date, which each change does.
    pub changed: Time,
}

/// Goes through pacers one after another, in no order. They may change between steps.
///
/// A route may be met twice, but is never missed. Shared records are met only with the
/// first pacer that shares them.
#[derive(Debug, Default)]
pub struct Walk {
    source: u32,
    entries: Cursor,
    penalties: Cursor,
    /// For each group met so far, the source that it was met with.
    groups: BTreeMap<usize, u32>,
}

impl Walk {
    /// The next route of `pacer`, or `None` after its last. `source` is the caller's
    /// number for the pacer; a new number starts on a new pacer.
    pub fn next(&mut self, pacer: &Pacer, source: u32, now: Time) -> Option<Penalty> {
        if std::mem::replace(&mut self.source, source) != source {
            (self.entries, self.penalties) = Default::default();
        }
        let (route, entry) = match &pacer.seat {
            None => pacer.own.store.get(self.entries.next(&pacer.own.store)?),
            Some(seat) => seat.next_entry(&mut self.entries).or_else(|| {
                let first = *self.groups.entry(seat.group_id()).or_insert(source);
                (first == source).then(|| seat.next_penalty(&mut self.penalties))?
            })?,
        };
        Some(Penalty {
            route,
            penalty: entry.penalty_at(now, pacer.config().half_time).round() as u32,
            changed: entry.time.min(now),
        })
    }
}
