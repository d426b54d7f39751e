//! What the library takes from its surroundings: the daemon's callbacks, and a seed.

use std::ffi::{CString, c_void};
use std::hash::{BuildHasher, RandomState};

use damping_core::{Host, Prefix, Reach, RouteId};

use crate::{convert, pointer, sys};

/// A `damping_host` whose callbacks may be called with its context.
#[derive(Clone, Copy, Default)]
pub struct HostCallbacks {
    given: sys::damping_host,
    is_blackhole: Option<IsBlackhole>,
}

pub type IsBlackhole = unsafe extern "C" fn(*mut c_void, *const sys::damping_route) -> bool;

impl HostCallbacks {
    /// `host` is null, or its callbacks and context stay valid while the result is in use.
    pub unsafe fn new(host: *const sys::damping_host) -> Self {
        // SAFETY: the caller's promise.
        let given = unsafe { pointer::borrow(host) };
        Self {
            given: given.copied().unwrap_or_default(),
            is_blackhole: None,
        }
    }

    /// `callback` may be called with the context, as those given to `new` may.
    pub unsafe fn ask_blackhole(&mut self, callback: Option<IsBlackhole>) {
        self.is_blackhole = callback;
    }

    pub fn wants_log(&self, level: u32) -> bool {
        // SAFETY: promised to `new`.
        let ask = |wants_log: unsafe extern "C" fn(_, _) -> _| unsafe {
            wants_log(self.given.context, level)
        };
        self.given.log.is_some() && self.given.wants_log.is_none_or(ask)
    }

    pub fn log(&self, level: u32, message: &str) {
        if let (Some(log), Ok(message)) = (self.given.log, CString::new(message.replace('\0', " ")))
        {
            // SAFETY: promised to `new`; the message outlives the call.
            unsafe { log(self.given.context, level, message.as_ptr()) };
        }
    }
}

impl Host for &HostCallbacks {
    fn rule(&mut self, route: &RouteId) -> usize {
        let Some(rule) = self.given.rule else {
            return 0;
        };
        // SAFETY: promised to `new`; the route outlives the call.
        unsafe { rule(self.given.context, &convert::route_to_c(route)) as usize }
    }

    #[inline(always)]
    fn is_blackhole(&mut self, route: &RouteId) -> bool {
        let Some(ask) = self.is_blackhole else {
            return false;
        };
        // SAFETY: promised to `ask_blackhole`; the route outlives the call.
        unsafe { ask(self.given.context, &convert::route_to_c(route)) }
    }

    fn reach(&mut self, route: &RouteId, prefix: Prefix) -> Reach {
        let Some(reach) = self.given.reach else {
            return Reach::Absent;
        };
        // SAFETY: promised to `new`; the route outlives the call.
        match unsafe {
            reach(
                self.given.context,
                &convert::route_to_c(route),
                prefix.length(),
            )
        } {
            sys::DAMPING_ABSENT => Reach::Absent,
            sys::DAMPING_USABLE => Reach::Usable,
            _ => Reach::Unreachable,
        }
    }

    fn history_elsewhere(&mut self) -> usize {
        let Some(history_elsewhere) = self.given.history_elsewhere else {
            return 0;
        };
        // SAFETY: promised to `new`.
        let count = unsafe { history_elsewhere(self.given.context) };
        count.try_into().unwrap_or(usize::MAX)
    }
}

/// A secret for keying a hash table, from the operating system by way of the standard library.
pub fn random_seed() -> u128 {
    let state = RandomState::new();
    u128::from(state.hash_one(0)) << 64 | u128::from(state.hash_one(1))
}
