//! The records of one address family: a dense array, an index into it, and reuse lists.

use std::cell::Cell;
use std::fmt::Debug;

use hashbrown::HashTable;
use siphasher::sip::SipHasher13;

use super::paged::Paged;
use super::record::{Key, Record};
use super::reuse_lists::{Links, ReuseLists};
use crate::import::detector::Notes;
use crate::import::suppressor::Merit;
use crate::{RouteId, Time};

/// The index is split so that growing it rehashes only a small part at a time.
pub(super) const SHARDS: usize = 64;

/// Shards fill at rates that span a factor of two. They then double one after
/// another and not all at once, and the index as a whole stays evenly loaded.
fn shard_of(hash: u64) -> usize {
    // hashbrown takes its bits from both ends of the hash.
    let even = (hash >> 32) as usize & 0xffff;
    let skewed = even + ((even * (0xffff - even)) >> 16) / 3;
    skewed * SHARDS / 0x10000
}

/// A [`Table`] of any key width. Slots stay valid until the next removal.
pub(super) trait AnyTable: Debug + Send {
    fn len(&self) -> usize;
    fn memory(&self) -> usize;
    /// The route's slot and merit, or else its hash, for [`insert`](Self::insert).
    fn find(&self, route: &RouteId) -> Result<(u32, Merit), u64>;
    fn get(&self, slot: u32) -> (RouteId, Merit);
    fn insert(&mut self, route: &RouteId, hash: Option<u64>, merit: &Merit, due: Time) -> u32;
    fn update(&mut self, slot: u32, merit: &Merit, due: Option<Time>);
    fn remove(&mut self, slot: u32);
    fn notes(&self, slot: u32) -> Notes;
    fn set_notes(&mut self, slot: u32, notes: Notes);
    fn earliest(&self) -> Option<(Time, u32)>;
    fn list_shard(&self, shard: usize, routes: &mut Vec<RouteId>);
}

#[derive(Debug)]
pub(super) struct Table<const N: usize> {
    /// Keyed, because neighbours choose the prefixes.
    hasher: SipHasher13,
    index: [HashTable<u32>; SHARDS],
    records: Paged<Record<N>>,
    /// Beside the records, so that only the algorithms that keep notes pay for them.
    notes: Paged<Notes>,
    reuse_lists: ReuseLists,
    len: u32,
    /// The slot after the last one found. Routes that failed together lie side by side and tend to
    /// come again in the same order, and a right guess saves the hash and three cache misses.
    guess: Cell<u32>,
}

impl<const N: usize> Table<N> {
    pub fn new(hasher: SipHasher13) -> Self {
        Self {
            hasher,
            index: std::array::from_fn(|_| HashTable::new()),
            records: Paged::new(),
            notes: Paged::new(),
            reuse_lists: ReuseLists::default(),
            len: 0,
            guess: Cell::new(0),
        }
    }

    fn hash_at(&self, slot: u32) -> u64 {
        self.hasher.hash(&self.records[slot].key.0)
    }

    fn unindex(&mut self, slot: u32) {
        let hash = self.hash_at(slot);
        let shard = &mut self.index[shard_of(hash)];
        let entry = shard.find_entry(hash, |&found| found == slot);
        entry.expect("every record is indexed").remove();
        if shard.len() < shard.capacity() / 4 {
            shard.shrink_to_fit(|&slot| self.hasher.hash(&self.records[slot].key.0));
        }
    }

    /// Keeps the array dense, so that memory goes back as history shrinks.
    fn relocate(&mut self, from: u32, to: u32) {
        let hash = self.hash_at(from);
        let entry = self.index[shard_of(hash)].find_mut(hash, |&found| found == from);
        *entry.expect("every record is indexed") = to;
        self.records[to] = self.records[from];
        self.reuse_lists.point_at(&mut self.records, to);
        self.set_notes(to, self.notes(from));
    }
}

impl<const N: usize> AnyTable for Table<N> {
    fn len(&self) -> usize {
        self.len as usize
    }

    fn memory(&self) -> usize {
        let index: usize = self.index.iter().map(HashTable::allocation_size).sum();
        size_of::<Self>()
            + index
            + self.records.memory()
            + self.notes.memory()
            + self.reuse_lists.memory()
    }

    fn find(&self, route: &RouteId) -> Result<(u32, Merit), u64> {
        let key = Key::<N>::pack(route);
        let has_key = |&slot: &u32| self.records[slot].key == key;
        let mut slot = self.guess.get();
        if slot >= self.len || !has_key(&slot) {
            let hash = self.hasher.hash(&key.0);
            slot = *self.index[shard_of(hash)].find(hash, has_key).ok_or(hash)?;
        }
        self.guess.set(slot + 1);
        Ok((slot, self.records[slot].merit()))
    }

    fn get(&self, slot: u32) -> (RouteId, Merit) {
        let record = &self.records[slot];
        (record.key.unpack(), record.merit())
    }

    fn insert(&mut self, route: &RouteId, hash: Option<u64>, merit: &Merit, due: Time) -> u32 {
        let slot = self.len;
        let record = Record::pack(Key::pack(route), Links::default(), merit);
        self.records.set(slot, record, record);
        self.len += 1;
        self.reuse_lists.link(&mut self.records, slot, due);
        let hash = hash.unwrap_or_else(|| self.hash_at(slot));
        let rehash = |&slot: &u32| self.hasher.hash(&self.records[slot].key.0);
        self.index[shard_of(hash)].insert_unique(hash, slot, rehash);
        slot
    }

    fn update(&mut self, slot: u32, merit: &Merit, due: Option<Time>) {
        let record = &mut self.records[slot];
        *record = Record::pack(record.key, record.links, merit);
        if let Some(due) = due {
            self.reuse_lists.unlink(&mut self.records, slot);
            self.reuse_lists.link(&mut self.records, slot, due);
        }
    }

    fn remove(&mut self, slot: u32) {
        self.reuse_lists.unlink(&mut self.records, slot);
        self.unindex(slot);
        self.len -= 1;
        if slot != self.len {
            self.relocate(self.len, slot);
        }
        self.records.truncate(self.len);
        self.notes.truncate(self.len);
    }

    fn notes(&self, slot: u32) -> Notes {
        self.notes.get(slot).copied().unwrap_or_default()
    }

    fn set_notes(&mut self, slot: u32, notes: Notes) {
        if self.notes.get(slot).is_some() || notes != Notes::default() {
            self.notes.set(slot, notes, Notes::default());
        }
    }

    fn earliest(&self) -> Option<(Time, u32)> {
        self.reuse_lists.earliest()
    }

    fn list_shard(&self, shard: usize, routes: &mut Vec<RouteId>) {
        let slots = self.index[shard].iter();
        routes.extend(slots.map(|&slot| self.records[slot].key.unpack()));
    }
}
