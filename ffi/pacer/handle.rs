//! A pacer as C holds it: guarded against panics, and mindful of the heap.

use std::cell::Cell;

use damping_core::pacing::{Config, Pacer};
use damping_core::{RouteId, Time};

use crate::guard::guard;
use crate::heap;
use crate::host::{HostCallbacks, random_seed};
use crate::pointer::Handle;
use crate::sys::damping_pacer;

pub struct PacerHandle {
    pacer: Pacer,
    host: HostCallbacks,
    neighbour_as: u32,
    /// In cells, because a query can panic too.
    failed: Cell<bool>,
    /// The host has yet to be told to send every route that it keeps.
    all_due: Cell<bool>,
    heap: heap::HighWater,
    /// What the last `damping_rewrite` points to.
    pub rewritten_path: Vec<u8>,
}

impl Handle for PacerHandle {
    type Raw = damping_pacer;
}

fn empty_pacer(config: Config, neighbour_as: u32) -> Pacer {
    let pacer = Pacer::new(config, random_seed() as u64);
    match neighbour_as {
        0 => pacer,
        _ => pacer.towards(neighbour_as),
    }
}

impl PacerHandle {
    pub fn new(config: Config, host: HostCallbacks) -> Self {
        Self {
            pacer: empty_pacer(config, 0),
            host,
            neighbour_as: 0,
            failed: Cell::new(false),
            all_due: Cell::new(false),
            heap: heap::HighWater::default(),
            rewritten_path: Vec::new(),
        }
    }

    pub fn config(&self) -> &Config {
        self.pacer.config()
    }

    pub fn has_failed(&self) -> bool {
        self.failed.get()
    }

    /// `None` if the pacer has failed, now or before.
    pub fn read<T>(&self, body: impl FnOnce(&Pacer) -> T) -> Option<T> {
        if self.has_failed() {
            return None;
        }
        guard(&self.host, || body(&self.pacer)).or_else(|| self.fail())
    }

    /// `None` if the pacer has failed, now or before.
    pub fn write<T>(&mut self, body: impl FnOnce(&mut Pacer) -> T) -> Option<T> {
        if self.has_failed() {
            return None;
        }
        guard(&self.host, || body(&mut self.pacer)).or_else(|| self.fail())
    }

    #[cold]
    fn fail<T>(&self) -> Option<T> {
        self.failed.set(true);
        self.all_due.set(true);
        guard(&self.host, || {
            tracing::error!(
                "Export damping has failed and all routes are sent; clear damping to start it again"
            );
        });
        None
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let deadline = self.read(Pacer::next_deadline).flatten();
        self.all_due.get().then_some(Time::ZERO).or(deadline)
    }

    /// `None` stands for every kept route.
    pub fn poll(&mut self, now: Time, limit: usize) -> Vec<Option<RouteId>> {
        if self.all_due.take() {
            if self.has_failed() {
                self.replace_pacer();
            }
            return vec![None];
        }
        self.heap.note(self.pacer.memory());
        let due = self.write(|pacer| pacer.poll(now, limit));
        self.heap.note(self.pacer.memory());
        due.into_iter().flatten().map(Some).collect()
    }

    /// Lets a failed pacer work again, with no history.
    pub fn revive(&mut self) {
        if self.failed.take() {
            self.replace_pacer();
        }
    }

    pub fn reset(&mut self, neighbour_as: u32) {
        self.neighbour_as = neighbour_as;
        self.failed.set(false);
        self.all_due.set(false);
        self.replace_pacer();
    }

    fn replace_pacer(&mut self) {
        self.heap.note(self.pacer.memory());
        self.pacer = empty_pacer(*self.config(), self.neighbour_as);
        self.heap.note(0);
    }
}
