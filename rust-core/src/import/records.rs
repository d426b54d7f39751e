//! How records are kept in memory.
//!
//! Most routes with history flap a few times and are never suppressed, so their
//! records are kept short. One that is suppressed, or whose counts outgrow a byte,
//! has an extension as well.

use super::detector::DetectorMemory;
use super::record::Record;
use crate::store::{Compact, Cursor, Scan, Slab, Slot, Stamp, Store, Vacancy};
use crate::{RouteId, Time};

const SUPPRESSED: u8 = 1;
const WITHDRAWN: u8 = 2;
const HELD: u8 = 4;
const SPARED: u8 = 8;
const DISPUTED: u8 = 16;
const EXTENDED: u8 = 128;

#[derive(Clone, Copy, Debug)]
#[repr(C, packed)]
struct Short {
    penalty: f32,
    updated: Stamp,
    /// With `EXTENDED`, the number of the extension. Otherwise the milliseconds from the
    /// last penalty to `updated` in the three high bytes, and the flaps in the low one.
    word: u32,
    /// With `EXTENDED`, the flaps. Otherwise the withdrawals and the changes.
    counts: [u8; 2],
    rule: u8,
    epoch: u8,
    flags: u8,
}

// With the key and the links, that makes 36 bytes for IPv4 and 48 for IPv6.
const _: () = assert!(size_of::<Short>() == 19);

impl Short {
    #[inline]
    fn extension(&self) -> Option<u32> {
        (self.flags & EXTENDED != 0).then_some(self.word)
    }
}

impl Compact for Short {}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed)]
struct Extension {
    /// Milliseconds from the last penalty to `updated`. It saturates long after any hold has ended.
    unpenalised_for: u32,
    wait_millis: u32,
    suppressed_since: Stamp,
    withdrawals: u16,
    changes: u16,
}

/// The records of one engine, by route and by deadline.
#[derive(Debug)]
pub(crate) struct Records {
    store: Store<Short, DetectorMemory>,
    extensions: Extensions,
}

impl Records {
    /// As [`Store::new`].
    pub fn new(seed: u128, tick_millis: u64) -> Self {
        Self {
            store: Store::new(seed, tick_millis),
            extensions: Extensions::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.store.len()
    }

    /// How many routes are waiting out their return delay.
    pub fn waiting(&self) -> usize {
        self.extensions.waiting
    }

    /// When the last return delay ends, at the latest; `None` if no route is waiting.
    pub fn last_wait_end(&self) -> Option<Time> {
        (self.extensions.waiting > 0).then_some(self.extensions.last_wait_end)
    }

    pub fn memory(&self) -> usize {
        self.store.memory() + self.extensions.slab.memory()
    }

    pub fn clear(&mut self) {
        self.store.clear();
        self.extensions = Extensions::default();
    }

    #[inline(always)]
    pub fn find(&self, route: &RouteId) -> Result<(Slot, Record), Vacancy> {
        let (slot, short) = self.store.find(route)?;
        Ok((slot, self.extensions.unpack(short)))
    }

    pub fn get(&self, slot: Slot) -> (RouteId, Record) {
        let (route, short) = self.store.get(slot);
        (route, self.extensions.unpack(short))
    }

    #[inline]
    pub fn insert(&mut self, route: &RouteId, at: Vacancy, record: &Record, due: Time) -> Slot {
        let short = self.extensions.pack(record, None);
        self.store.insert(route, at, &short, due)
    }

    /// With no `due`, the record keeps its deadline.
    #[inline(always)]
    pub fn update(&mut self, slot: Slot, record: &Record, due: Option<Time>) {
        let short = self.store.packed_mut(slot, due);
        *short = self.extensions.pack(record, short.extension());
    }

    pub fn remove(&mut self, slot: Slot) {
        self.extensions
            .free(self.store.packed_mut(slot, None).extension());
        self.store.remove(slot);
    }

    #[inline]
    pub fn detector(&self, slot: Slot) -> DetectorMemory {
        self.store.side(slot)
    }

    #[inline]
    pub fn set_detector(&mut self, slot: Slot, memory: DetectorMemory) {
        self.store.set_side(slot, memory);
    }

    #[inline]
    pub fn earliest(&self) -> Option<(Time, Slot)> {
        self.store.earliest()
    }

    pub fn next_route(&self, scan: &mut Scan) -> Option<RouteId> {
        scan.next(&self.store)
    }

    pub fn next_slot(&self, cursor: &mut Cursor) -> Option<Slot> {
        cursor.next(&self.store)
    }
}

/// The extensions of one engine's records. Only a record that has one can be waiting.
#[derive(Debug, Default)]
struct Extensions {
    slab: Slab<Extension>,
    waiting: usize,
    /// A time by which every running return delay will have ended.
    last_wait_end: Time,
}

impl Extensions {
    fn free(&mut self, extension: Option<u32>) {
        if let Some(number) = extension {
            self.waiting -= usize::from(self.slab.remove(number).wait_millis > 0);
        }
    }

    /// `extension` is the one that the record has had so far.
    #[inline(always)]
    fn pack(&mut self, record: &Record, extension: Option<u32>) -> Short {
        debug_assert!(record.suppressed || !record.is_waiting());
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        let unpenalised_for = record.updated.millis_since(record.penalised);
        let is_short = !record.suppressed
            && unpenalised_for < 1 << 24
            && (record.flaps | record.withdrawals | record.changes) < 1 << 8;
        let (word, counts) = if is_short {
            self.free(extension);
            let word = (unpenalised_for as u32) << 8 | u32::from(record.flaps);
            (word, [record.withdrawals as u8, record.changes as u8])
        } else {
            let number = extension.unwrap_or_else(|| self.slab.insert(Extension::default()));
            let stored = self.slab.get_mut(number);
            if record.is_waiting() {
                let end = record.updated.plus_millis(record.wait_millis.into());
                self.last_wait_end = match self.waiting {
                    0 => end,
                    _ => end.max(self.last_wait_end),
                };
                self.waiting += 1;
            }
            self.waiting -= usize::from(stored.wait_millis > 0);
            *stored = Extension {
                unpenalised_for: unpenalised_for.try_into().unwrap_or(u32::MAX),
                wait_millis: record.wait_millis,
                suppressed_since: record.suppressed_since.into(),
                withdrawals: record.withdrawals,
                changes: record.changes,
            };
            (number, record.flaps.to_le_bytes())
        };
        Short {
            penalty: record.penalty as f32,
            updated: record.updated.into(),
            word,
            counts,
            rule: record.rule,
            epoch: record.epoch,
            flags: flag(record.suppressed, SUPPRESSED)
                | flag(record.withdrawn, WITHDRAWN)
                | flag(record.held, HELD)
                | flag(record.spared, SPARED)
                | flag(record.disputed, DISPUTED)
                | flag(!is_short, EXTENDED),
        }
    }

    #[inline(always)]
    fn unpack(&self, short: Short) -> Record {
        let (flaps, rest) = match short.extension() {
            Some(number) => (u16::from_le_bytes(short.counts), *self.slab.get(number)),
            None => (
                u16::from(short.word as u8),
                Extension {
                    unpenalised_for: short.word >> 8,
                    withdrawals: short.counts[0].into(),
                    changes: short.counts[1].into(),
                    ..Extension::default()
                },
            ),
        };
        let updated = Time::from(short.updated);
        Record {
            penalty: short.penalty.into(),
            updated,
            penalised: Time::from_millis(updated.as_millis() - u64::from(rest.unpenalised_for)),
            suppressed_since: rest.suppressed_since.into(),
            wait_millis: rest.wait_millis,
            flaps,
            withdrawals: rest.withdrawals,
            changes: rest.changes,
            rule: short.rule,
            epoch: short.epoch,
            suppressed: short.flags & SUPPRESSED != 0,
            withdrawn: short.flags & WITHDRAWN != 0,
            held: short.flags & HELD != 0,
            spared: short.flags & SPARED != 0,
            disputed: short.flags & DISPUTED != 0,
        }
    }
}
