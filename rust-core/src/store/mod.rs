//! Where the history of flapping routes is kept. Stable routes are not in it.

mod paged;
mod record;
mod reuse_lists;
mod table;

use siphasher::sip::SipHasher13;

use crate::import::detector::Notes;
use crate::import::suppressor::Merit;
use crate::{RouteId, Time};
pub(crate) use record::Stamp;
use record::{IPV4, IPV6, VPN4, VPN6};
use table::{AnyTable, SHARDS, Table};

const FAMILIES: usize = 4;

fn family_of(route: &RouteId) -> usize {
    usize::from(route.prefix.address().is_ipv6()) + 2 * usize::from(route.distinguisher.is_some())
}

/// Where a record is. Valid until the next removal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    family: usize,
    index: u32,
}

/// What a failed search learned, so that an insertion need not hash again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vacancy(Option<u64>);

#[derive(Debug)]
pub(crate) struct Store {
    hasher: SipHasher13,
    /// A table exists only while it has records.
    tables: [Option<Box<dyn AnyTable>>; FAMILIES],
    len: usize,
}

impl Store {
    pub fn new(hasher: SipHasher13) -> Self {
        Self {
            hasher,
            tables: Default::default(),
            len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn memory(&self) -> usize {
        self.tables.iter().flatten().map(|t| t.memory()).sum()
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.hasher);
    }

    fn table(&self, slot: Slot) -> &dyn AnyTable {
        let table = self.tables[slot.family].as_deref();
        table.expect("a slot lies in a table")
    }

    fn table_mut(&mut self, slot: Slot) -> &mut dyn AnyTable {
        let table = self.tables[slot.family].as_deref_mut();
        table.expect("a slot lies in a table")
    }

    #[inline]
    pub fn find(&self, route: &RouteId) -> Result<(Slot, Merit), Vacancy> {
        let family = family_of(route);
        let table = self.tables[family].as_ref().ok_or(Vacancy(None))?;
        let (index, merit) = table.find(route).map_err(|hash| Vacancy(Some(hash)))?;
        Ok((Slot { family, index }, merit))
    }

    pub fn get(&self, slot: Slot) -> (RouteId, Merit) {
        self.table(slot).get(slot.index)
    }

    pub fn insert(&mut self, route: &RouteId, vacancy: Vacancy, merit: &Merit, due: Time) -> Slot {
        let family = family_of(route);
        let table = self.tables[family].get_or_insert_with(|| match family {
            0 => Box::new(Table::<IPV4>::new(self.hasher)),
            1 => Box::new(Table::<IPV6>::new(self.hasher)),
            2 => Box::new(Table::<VPN4>::new(self.hasher)),
            _ => Box::new(Table::<VPN6>::new(self.hasher)),
        });
        self.len += 1;
        let index = table.insert(route, vacancy.0, merit, due);
        Slot { family, index }
    }

    /// With no `due`, the record stays in its reuse list.
    pub fn update(&mut self, slot: Slot, merit: &Merit, due: Option<Time>) {
        self.table_mut(slot).update(slot.index, merit, due);
    }

    pub fn remove(&mut self, slot: Slot) {
        self.len -= 1;
        match self.table(slot).len() {
            1 => self.tables[slot.family] = None,
            _ => self.table_mut(slot).remove(slot.index),
        }
    }

    pub fn notes(&self, slot: Slot) -> Notes {
        self.table(slot).notes(slot.index)
    }

    pub fn set_notes(&mut self, slot: Slot, notes: Notes) {
        self.table_mut(slot).set_notes(slot.index, notes);
    }

    /// The earliest deadline, and a record that has it.
    pub fn earliest(&self) -> Option<(Time, Slot)> {
        let tables = self.tables.iter().enumerate();
        tables
            .filter_map(|(family, table)| {
                let (due, index) = table.as_ref()?.earliest()?;
                Some((due, Slot { family, index }))
            })
            .min_by_key(|&(due, _)| due)
    }
}

/// A walk over an engine's history that may pause while the history changes.
///
/// A route that has history throughout is met exactly once. A short history
/// comes in the order of its prefixes.
#[derive(Clone, Debug, Default)]
pub struct Scan {
    next_shard: usize,
    batch: Vec<RouteId>,
}

impl Scan {
    /// Shards are listed until this many routes are at hand.
    const BATCH: usize = 2048;

    pub(crate) fn next(&mut self, store: &Store) -> Option<RouteId> {
        if self.batch.is_empty() {
            while self.batch.len() < Self::BATCH && self.next_shard < FAMILIES * SHARDS {
                if let Some(table) = &store.tables[self.next_shard / SHARDS] {
                    table.list_shard(self.next_shard % SHARDS, &mut self.batch);
                }
                self.next_shard += 1;
            }
            if self.batch.len() <= Self::BATCH {
                self.batch.sort_unstable_by(|a, b| b.cmp(a));
            }
        }
        self.batch.pop()
    }
}
