//! The records of one address family: a dense array, an index into it, and deadline lists.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashTable;

use super::deadlines::{Deadlines, Links};
use super::paged::Paged;
use super::record::{Key, Record};
use crate::hash::KeyedHash;
use crate::{RouteId, Time};

/// The index is split so that growing it rehashes only a small part at a time.
pub(super) const SHARDS: usize = 64;

/// Spreads hashes unevenly on purpose, so that the fullest shard has twice the routes of the
/// emptiest. The shards then double one after another instead of all at once, and the index as a
/// whole stays evenly loaded.
#[inline]
fn shard_of(hash: u64) -> usize {
    // Use the middle of the hash, because hashbrown uses both its ends.
    let even = (hash >> 32) as usize & 0xffff;
    let skewed = even + ((even * (0xffff - even)) >> 16) / 3;
    skewed * SHARDS / 0x10000
}

/// Keys of `N` bytes, packed values `P` and side values `S`. Slots stay valid until the next removal.
#[derive(Debug)]
pub(super) struct Family<const N: usize, P, S> {
    hash: KeyedHash,
    index: [HashTable<u32>; SHARDS],
    records: Paged<Record<N, P>>,
    /// Side values have an array of their own, so that only the algorithms that use them pay for
    /// the memory.
    sides: Paged<S>,
    pub deadlines: Deadlines,
    len: u32,
    /// The slot to try first. Routes that failed together lie side by side and tend to come
    /// again in the same order, and a right guess saves the hash and three cache misses.
    /// It is atomic only so that a search can set it through a shared reference.
    guess: AtomicU32,
}

impl<const N: usize, P: Copy, S: Default> Family<N, P, S> {
    pub fn new(hash: KeyedHash) -> Self {
        Self {
            hash,
            index: std::array::from_fn(|_| HashTable::new()),
            records: Paged::new(),
            sides: Paged::new(),
            deadlines: Deadlines::default(),
            len: 0,
            guess: AtomicU32::new(0),
        }
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    pub fn memory(&self) -> usize {
        let index: usize = self.index.iter().map(HashTable::allocation_size).sum();
        size_of::<Self>()
            + index
            + self.records.memory()
            + self.sides.memory()
            + self.deadlines.memory()
    }

    /// The route's slot and value, or else its hash, for [`insert`](Self::insert).
    /// The next search first tries the record `step` slots further on.
    #[inline(always)]
    pub fn find(&self, route: &RouteId, step: u32) -> Result<(u32, &P), u64> {
        let key = Key::<N>::pack(route);
        let guess = self.guess.load(Relaxed);
        let (slot, record) = match self.records.get(guess) {
            Some(record) if record.key == key => (guess, record),
            _ => {
                let slot = self.look_up(key)?;
                (slot, &self.records[slot])
            }
        };
        self.guess.store(slot + step, Relaxed);
        Ok((slot, &record.value))
    }

    #[inline(never)]
    fn look_up(&self, key: Key<N>) -> Result<u32, u64> {
        let hash = self.hash.of(&key.0);
        let has_key = |&slot: &u32| self.records[slot].key == key;
        self.index[shard_of(hash)]
            .find(hash, has_key)
            .copied()
            .ok_or(hash)
    }

    pub fn get(&self, slot: u32) -> (RouteId, P) {
        let record = &self.records[slot];
        (record.key.unpack(), record.value)
    }

    pub fn insert(&mut self, route: &RouteId, hash: Option<u64>, value: P, due: Time) -> u32 {
        let slot = self.len;
        let (key, links) = (Key::pack(route), Links::default());
        self.records
            .get_or_fill(slot, || Record { key, value, links });
        self.len += 1;
        self.deadlines.link(&mut self.records, slot, due);
        let hash = hash.unwrap_or_else(|| self.hash_at(slot));
        let rehash = |&slot: &u32| self.hash.of(&self.records[slot].key.0);
        self.index[shard_of(hash)].insert_unique(hash, slot, rehash);
        slot
    }

    #[inline(always)]
    pub fn value(&self, slot: u32) -> &P {
        &self.records[slot].value
    }

    #[inline(always)]
    pub fn value_mut(&mut self, slot: u32) -> &mut P {
        &mut self.records[slot].value
    }

    pub fn refile(&mut self, slot: u32, due: Time) {
        self.deadlines.unlink(&mut self.records, slot);
        self.deadlines.link(&mut self.records, slot, due);
    }

    pub fn remove(&mut self, slot: u32) {
        self.deadlines.unlink(&mut self.records, slot);
        self.unindex(slot);
        self.len -= 1;
        if slot != self.len {
            self.relocate(self.len, slot);
        }
        self.records.truncate(self.len);
        self.sides.truncate(self.len);
    }

    #[inline]
    pub fn side(&self, slot: u32) -> Option<&S> {
        self.sides.get(slot)
    }

    /// `None` unless the slot's page of side values exists, or `create` is set.
    #[inline]
    pub fn side_mut(&mut self, slot: u32, create: bool) -> Option<&mut S> {
        match create {
            true => Some(self.sides.get_or_fill(slot, S::default)),
            false => self.sides.get_mut(slot),
        }
    }

    pub fn list_shard(&self, shard: usize, routes: &mut Vec<RouteId>) {
        let slots = self.index[shard].iter();
        routes.extend(slots.map(|&slot| self.records[slot].key.unpack()));
    }

    pub fn for_each_route(&self, visit: impl FnMut(RouteId)) {
        (0..self.len)
            .map(|slot| self.records[slot].key.unpack())
            .for_each(visit);
    }

    fn hash_at(&self, slot: u32) -> u64 {
        self.hash.of(&self.records[slot].key.0)
    }

    fn unindex(&mut self, slot: u32) {
        let hash = self.hash_at(slot);
        let shard = &mut self.index[shard_of(hash)];
        let entry = shard.find_entry(hash, |&found| found == slot);
        entry.expect("every record is indexed").remove();
        if shard.len() < shard.capacity() / 4 {
            shard.shrink_to_fit(|&slot| self.hash.of(&self.records[slot].key.0));
        }
    }

    /// Keeps the array dense, so that memory goes back as the store shrinks.
    fn relocate(&mut self, from: u32, to: u32) {
        let hash = self.hash_at(from);
        let entry = self.index[shard_of(hash)].find_mut(hash, |&found| found == from);
        *entry.expect("every record is indexed") = to;
        self.records[to] = self.records[from];
        self.deadlines.point_at(&mut self.records, to);
        let moved = self.sides.get_mut(from).map(std::mem::take);
        if let Some(side) = self.side_mut(to, moved.is_some()) {
            *side = moved.unwrap_or_default();
        }
    }
}
