//! Entries by route and by deadline.
//!
//! B-trees grow and shrink a node at a time, so there is no rehash to stall on
//! and no choice of prefixes that makes them slow.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use super::entry::Entry;
use crate::{RouteId, Time};

/// The heap that a B-tree takes for `count` items of type `T`. Nodes have 11
/// slots, of which insertion in order, the common case, fills 6.
pub(super) fn tree_bytes<T>(count: usize) -> usize {
    count * size_of::<T>() * 11 / 6
}

#[derive(Debug, Default)]
pub(super) struct Table {
    entries: BTreeMap<RouteId, Entry>,
    deadlines: BTreeSet<(Time, RouteId)>,
    kept: usize,
}

impl Table {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// How many entries have a route waiting with the caller.
    pub fn kept(&self) -> usize {
        self.kept
    }

    pub fn get(&self, id: RouteId) -> Option<&Entry> {
        self.entries.get(&id)
    }

    pub fn take(&mut self, id: RouteId) -> Option<Entry> {
        let entry = self.entries.remove(&id)?;
        self.deadlines.remove(&(entry.deadline, id));
        self.kept -= usize::from(entry.is_kept_by_caller());
        if self.entries.is_empty() {
            // An emptied tree holds on to its root node.
            *self = Self::default();
        }
        Some(entry)
    }

    /// `id` must not be in the table.
    pub fn put(&mut self, id: RouteId, entry: Entry) {
        self.kept += usize::from(entry.is_kept_by_caller());
        self.deadlines.insert((entry.deadline, id));
        self.entries.insert(id, entry);
    }

    pub fn earliest(&self) -> Option<(Time, RouteId)> {
        self.deadlines.first().copied()
    }

    pub fn after(&self, id: Option<RouteId>) -> impl Iterator<Item = (&RouteId, &Entry)> {
        let start = id.map_or(Bound::Unbounded, Bound::Excluded);
        self.entries.range((start, Bound::Unbounded))
    }

    pub fn bytes(&self) -> usize {
        tree_bytes::<(RouteId, Entry)>(self.len()) + tree_bytes::<(Time, RouteId)>(self.len())
    }
}
