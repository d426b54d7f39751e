//! Records by route and by deadline, for import history, pacing and disputes.
//!
//! Only routes that have lately changed are in a store, and an empty one uses no heap.

mod deadlines;
mod family;
mod paged;
mod record;
mod scan;
mod slab;

use crate::hash::KeyedHash;
use crate::{RouteId, Time};
use family::Family;
pub(crate) use record::{Compact, Pack, Stamp};
use record::{IPV4, IPV6, VPN4, VPN6};
pub use scan::Scan;
pub(crate) use scan::{Cursor, OrderedScan};
pub(crate) use slab::Slab;

const FAMILIES: u8 = 4;

#[inline]
fn family_of(route: &RouteId) -> u8 {
    u8::from(route.prefix.address().is_ipv6()) + 2 * u8::from(route.distinguisher.is_some())
}

/// Evaluates `$body` with `$family` bound to the field for family `$number`. The
/// fields differ in type, so the body is compiled once for each width of key.
macro_rules! with_family {
    (&mut $store:ident, $($rest:tt)*) => { with_family!([&mut] $store, $($rest)*) };
    (&$store:ident, $($rest:tt)*) => { with_family!([&] $store, $($rest)*) };
    ([$($borrow:tt)*] $store:ident, $number:expr, |$family:ident| $body:expr) => {
        match $number {
            0 => { let $family = $($borrow)* $store.ipv4; $body }
            1 => { let $family = $($borrow)* $store.ipv6; $body }
            2 => { let $family = $($borrow)* $store.vpn4; $body }
            _ => { let $family = $($borrow)* $store.vpn6; $body }
        }
    };
}
use with_family;

/// Where a record is. Valid until the next removal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    family: u8,
    index: u32,
}

/// What a failed search learned, so that an insertion need not hash again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vacancy(Option<u64>);

/// A family exists only while it has records.
type Lazy<const N: usize, V, S> = Option<Box<Family<N, <V as Pack>::Packed, S>>>;

const OCCUPIED: &str = "a slot lies in a family";

/// For each route a value `V` and a deadline, and for those that need one a side value `S`.
#[derive(Debug)]
pub(crate) struct Store<V: Pack, S = ()> {
    hash: KeyedHash,
    tick_millis: u64,
    ipv4: Lazy<IPV4, V, S>,
    ipv6: Lazy<IPV6, V, S>,
    vpn4: Lazy<VPN4, V, S>,
    vpn6: Lazy<VPN6, V, S>,
    len: usize,
}

impl<V: Pack, S: Default> Store<V, S> {
    /// `seed` keys the index. Deadlines are rounded up to `tick_millis`.
    pub fn new(seed: u128, tick_millis: u64) -> Self {
        Self {
            hash: KeyedHash::new(seed, "index"),
            tick_millis,
            ipv4: None,
            ipv6: None,
            vpn4: None,
            vpn6: None,
            len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn memory(&self) -> usize {
        let of = |number| with_family!(&self, number, |family| Some(family.as_ref()?.memory()));
        (0..FAMILIES).filter_map(of).sum()
    }

    pub fn clear(&mut self) {
        (self.ipv4, self.ipv6, self.vpn4, self.vpn6) = (None, None, None, None);
        self.len = 0;
    }

    #[inline(always)]
    pub fn find(&self, route: &RouteId) -> Result<(Slot, V), Vacancy> {
        let (slot, packed) = self.search(route, 1)?;
        Ok((slot, V::unpack(*packed)))
    }

    /// As [`find`](Self::find), for a store that is asked for one route several times in a row.
    #[inline(always)]
    pub fn find_for_repeats(&self, route: &RouteId) -> Result<(Slot, V), Vacancy> {
        let (slot, packed) = self.search(route, 0)?;
        Ok((slot, V::unpack(*packed)))
    }

    /// As [`find`](Self::find), for a user who may not need the [value](Self::value).
    #[inline(always)]
    pub fn slot_of(&self, route: &RouteId) -> Result<Slot, Vacancy> {
        self.search(route, 1).map(|(slot, _)| slot)
    }

    /// A [`find`](Self::find) of the same route straight afterwards is quick.
    #[inline]
    pub fn contains(&self, route: &RouteId) -> bool {
        self.search(route, 0).is_ok()
    }

    #[inline(always)]
    fn search(&self, route: &RouteId, step: u32) -> Result<(Slot, &V::Packed), Vacancy> {
        let family = family_of(route);
        let found = with_family!(&self, family, |records| {
            records.as_ref().ok_or(Vacancy(None))?.find(route, step)
        });
        let (index, packed) = found.map_err(|hash| Vacancy(Some(hash)))?;
        Ok((Slot { family, index }, packed))
    }

    pub fn get(&self, slot: Slot) -> (RouteId, V) {
        let (route, packed) = with_family!(&self, slot.family, |family| {
            family.as_ref().expect(OCCUPIED).get(slot.index)
        });
        (route, V::unpack(packed))
    }

    #[inline(always)]
    pub fn value(&self, slot: Slot) -> V {
        V::unpack(with_family!(&self, slot.family, |family| {
            *family.as_ref().expect(OCCUPIED).value(slot.index)
        }))
    }

    pub fn insert(&mut self, route: &RouteId, vacancy: Vacancy, value: &V, due: Time) -> Slot {
        let (family, packed, due) = (family_of(route), value.pack(), self.on_tick(due));
        let index = with_family!(&mut self, family, |records| {
            let records = records.get_or_insert_with(|| Box::new(Family::new(self.hash.clone())));
            records.insert(route, vacancy.0, packed, due)
        });
        self.len += 1;
        Slot { family, index }
    }

    /// With no `due`, the record keeps its deadline.
    #[inline(always)]
    pub fn update(&mut self, slot: Slot, value: &V, due: Option<Time>) {
        *self.packed_mut(slot, due) = value.pack();
    }

    /// The same, for a user who needs the old value to make the new one.
    #[inline(always)]
    pub fn packed_mut(&mut self, slot: Slot, due: Option<Time>) -> &mut V::Packed {
        let due = due.map(|due| self.on_tick(due));
        with_family!(&mut self, slot.family, |family| {
            let family = family.as_mut().expect(OCCUPIED);
            if let Some(due) = due {
                family.refile(slot.index, due);
            }
            family.value_mut(slot.index)
        })
    }

    pub fn remove(&mut self, slot: Slot) {
        self.len -= 1;
        with_family!(&mut self, slot.family, |family| {
            match family.as_mut().expect(OCCUPIED) {
                records if records.len() > 1 => records.remove(slot.index),
                _ => *family = None,
            }
        });
    }

    /// The record's side value; `None` if none is stored, which means the default.
    #[inline]
    pub fn side_ref(&self, slot: Slot) -> Option<&S> {
        with_family!(&self, slot.family, |family| family
            .as_ref()?
            .side(slot.index))
    }

    #[inline]
    pub fn side(&self, slot: Slot) -> S
    where
        S: Copy,
    {
        self.side_ref(slot).copied().unwrap_or_default()
    }

    /// Takes the record's side value, and leaves the default in its place.
    #[inline]
    pub fn take_side(&mut self, slot: Slot) -> S {
        self.side_mut(slot, false)
            .map(std::mem::take)
            .unwrap_or_default()
    }

    #[inline]
    pub fn side_or_default(&mut self, slot: Slot) -> &mut S {
        self.side_mut(slot, true).expect(OCCUPIED)
    }

    /// The default takes no memory, unless a record nearby has another value.
    #[inline]
    pub fn set_side(&mut self, slot: Slot, value: S)
    where
        S: PartialEq,
    {
        if let Some(side) = self.side_mut(slot, value != S::default()) {
            *side = value;
        }
    }

    #[inline]
    fn side_mut(&mut self, slot: Slot, create: bool) -> Option<&mut S> {
        with_family!(&mut self, slot.family, |family| {
            family.as_mut()?.side_mut(slot.index, create)
        })
    }

    /// The earliest deadline, and a record that has it.
    #[inline]
    pub fn earliest(&self) -> Option<(Time, Slot)> {
        let mut earliest: Option<(Time, Slot)> = None;
        for family in 0..FAMILIES {
            let first = with_family!(&self, family, |records| {
                records
                    .as_ref()
                    .and_then(|records| records.deadlines.earliest())
            });
            if let Some((due, index)) = first
                && earliest.is_none_or(|(best, _)| due < best)
            {
                earliest = Some((due, Slot { family, index }));
            }
        }
        earliest
    }

    /// The deadline under which to file a record that is due at `due`, in a store that does not
    /// round deadlines to a tick.
    ///
    /// A list takes as much memory as a record. Once there are many, a far deadline is brought
    /// forward to one that others share. So the record may come up early, and the caller must check
    /// its real deadline and file it again.
    #[inline]
    pub fn shared_deadline(&self, due: Time, now: Time) -> Time {
        const FREE_LISTS: usize = 64;
        const RECORDS_PER_LIST: usize = 32;
        /// A deadline is brought forward by at most this part of the wait.
        const SHARE: u64 = 16;

        let lists_of = |number| {
            with_family!(&self, number, |family| Some(
                family.as_ref()?.deadlines.list_count()
            ))
        };
        let lists: usize = (0..FAMILIES).filter_map(lists_of).sum();
        if lists < FREE_LISTS + self.len / RECORDS_PER_LIST {
            return due;
        }
        let bits = (due.millis_since(now) / SHARE).checked_ilog2().unwrap_or(0);
        Time::from_millis(due.as_millis() >> bits << bits)
    }

    #[inline]
    fn on_tick(&self, due: Time) -> Time {
        match self.tick_millis {
            1 => due,
            tick => Time::from_millis(due.as_millis().next_multiple_of(tick)),
        }
    }
}
