//! An engine as C holds it: guarded against panics, and mindful of the heap.

use std::cell::Cell;

use damping_core::{Config, Due, Engine, Time};

use crate::guard::guard;
use crate::heap;
use crate::host::{HostCallbacks, random_seed};
use crate::pointer::Handle;
use crate::sys::damping_engine;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Health {
    Sound,
    /// It panicked, and the host has yet to be told to release its routes.
    JustFailed,
    Failed,
}

pub struct EngineHandle {
    engine: Engine,
    pub host: HostCallbacks,
    /// In a cell, because a query can panic too.
    health: Cell<Health>,
    heap: heap::HighWater,
}

impl Handle for EngineHandle {
    type Raw = damping_engine;
}

impl EngineHandle {
    pub fn new(config: &Config, host: HostCallbacks) -> Self {
        Self {
            engine: Engine::new(config.clone(), random_seed()),
            host,
            health: Cell::new(Health::Sound),
            heap: heap::HighWater::default(),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.health.get() != Health::Sound
    }

    /// `None` if the engine has failed, now or before.
    #[inline]
    pub fn read<T>(&self, body: impl FnOnce(&Engine) -> T) -> Option<T> {
        if self.has_failed() {
            return None;
        }
        guard(&self.host, || body(&self.engine)).or_else(|| self.fail())
    }

    /// `None` if the engine has failed, now or before.
    #[inline]
    pub fn write<T>(
        &mut self,
        body: impl FnOnce(&mut Engine, &mut &HostCallbacks) -> T,
    ) -> Option<T> {
        if self.has_failed() {
            return None;
        }
        guard(&self.host, || body(&mut self.engine, &mut &self.host)).or_else(|| self.fail())
    }

    #[cold]
    fn fail<T>(&self) -> Option<T> {
        self.health.set(Health::JustFailed);
        guard(&self.host, || {
            tracing::error!(
                "Damping has failed and all routes are released; clear damping to start it again"
            );
        });
        None
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let deadline = self.read(Engine::next_deadline).flatten();
        deadline.or((self.health.get() == Health::JustFailed).then_some(Time::ZERO))
    }

    pub fn poll(&mut self, now: Time, limit: usize) -> Vec<Due> {
        let mut due = Vec::new();
        self.write(|engine, host| engine.poll(now, limit, &mut due, host));
        if self.health.get() == Health::JustFailed {
            self.replace_engine();
            self.health.set(Health::Failed);
            due = vec![Due::AllRoutes];
        }
        self.heap.note(self.engine.memory());
        due
    }

    /// Lets a failed engine work again, with no history.
    pub fn revive(&mut self) {
        if self.health.replace(Health::Sound) == Health::JustFailed {
            self.replace_engine();
            self.engine.make_all_routes_due();
        }
    }

    /// Runs a call that frees much, and hands the memory back.
    pub fn shrink(&mut self, body: impl FnOnce(&mut Engine)) {
        self.heap.note(self.engine.memory());
        self.write(|engine, _| body(engine));
        self.heap.note(self.engine.memory());
    }

    fn replace_engine(&mut self) {
        self.engine = Engine::new(self.engine.config().clone(), random_seed());
    }
}
