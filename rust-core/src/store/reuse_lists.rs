//! Reuse lists (RFC 2439, section 4.8.6): records filed by when they next need a look.
//!
//! There is one list per tick that has any records, so an idle engine has no
//! timer to run and a far deadline costs nothing until it comes.

use std::collections::BTreeMap;

use super::paged::Paged;
use super::record::Record;
use crate::Time;

/// Deadlines are rounded up to this, which leaves the host most of a second to act in.
const TICK_MILLIS: u64 = 250;

const END: u32 = u32::MAX;
/// Marks a `previous` link that names the list instead of a record.
const LIST: u32 = 1 << 31;

/// A record's place in its list.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Links {
    previous: u32,
    next: u32,
}

#[derive(Clone, Copy, Debug)]
struct List {
    tick: u64,
    first: u32,
}

#[derive(Debug, Default)]
pub(super) struct ReuseLists {
    by_tick: BTreeMap<u64, u32>,
    lists: Vec<List>,
    unused: Vec<u32>,
}

type Records<const N: usize> = Paged<Record<N>>;

impl ReuseLists {
    /// The earliest deadline, and a record that has it.
    pub fn earliest(&self) -> Option<(Time, u32)> {
        let (&tick, &list) = self.by_tick.first_key_value()?;
        let time = Time::from_millis(tick * TICK_MILLIS);
        Some((time, self.lists[list as usize].first))
    }

    pub fn link<const N: usize>(&mut self, records: &mut Records<N>, slot: u32, deadline: Time) {
        let tick = deadline.as_millis().div_ceil(TICK_MILLIS);
        let list = *self.by_tick.entry(tick).or_insert_with(|| {
            let empty = List { tick, first: END };
            let list = self.unused.pop().unwrap_or_else(|| {
                self.lists.push(empty);
                self.lists.len() as u32 - 1
            });
            self.lists[list as usize] = empty;
            list
        });
        records[slot].links = Links {
            previous: LIST | list,
            next: self.lists[list as usize].first,
        };
        self.point_at(records, slot);
    }

    pub fn unlink<const N: usize>(&mut self, records: &mut Records<N>, slot: u32) {
        let Links { previous, next } = records[slot].links;
        self.join(records, previous, next);
        if previous & LIST != 0 && next == END {
            let list = previous & !LIST;
            self.by_tick.remove(&self.lists[list as usize].tick);
            self.unused.push(list);
        }
    }

    /// Makes the neighbours named by the record in `slot` point back at it.
    pub fn point_at<const N: usize>(&mut self, records: &mut Records<N>, slot: u32) {
        let Links { previous, next } = records[slot].links;
        self.join(records, previous, slot);
        self.join(records, slot, next);
    }

    fn join<const N: usize>(&mut self, records: &mut Records<N>, previous: u32, next: u32) {
        if previous & LIST != 0 {
            self.lists[(previous & !LIST) as usize].first = next;
        } else {
            records[previous].links.next = next;
        }
        if next != END {
            records[next].links.previous = previous;
        }
    }

    pub fn memory(&self) -> usize {
        // A B-tree does not tell its size; its nodes are at least half full.
        self.by_tick.len() * 2 * size_of::<(u64, u32)>()
            + self.lists.capacity() * size_of::<List>()
            + self.unused.capacity() * size_of::<u32>()
    }
}
