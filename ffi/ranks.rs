//! `struct damping_ranks`.

use damping_core::{Time, WithdrawnRanks};

use crate::convert::route_from_c;
use crate::guard::install_hooks;
use crate::host::{HostCallbacks, random_seed};
use crate::pointer::Handle;
use crate::supervised::{Supervisable, Supervised};
use crate::sys::{DAMPING_NEVER, damping_ranks, damping_route};

/// Ranks forgotten in one call.
const EXPIRY_SLICE: usize = 1024;

type RanksHandle = Supervised<WithdrawnRanks>;

impl Handle for RanksHandle {
    type Raw = damping_ranks;
}

impl Supervisable for WithdrawnRanks {
    const FAILURE: &str = "The ranks of withdrawn routes are lost";

    fn emptied(&self) -> Self {
        Self::new(random_seed())
    }

    fn memory(&self) -> usize {
        self.memory()
    }

    fn next_deadline(&self) -> Option<Time> {
        self.next_deadline()
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_ranks_new() -> *mut damping_ranks {
    install_hooks();
    RanksHandle::new(WithdrawnRanks::new(random_seed()), HostCallbacks::default()).into_raw()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_ranks_withdrawn(
    ranks: *mut damping_ranks,
    now: u64,
    route: *const damping_route,
    rank: u64,
) {
    // SAFETY: damping.h asks for a valid route, and live ranks that nothing else uses.
    let arguments = unsafe { RanksHandle::from_raw_mut(ranks).zip(route_from_c(route)) };
    if let Some((handle, route)) = arguments {
        handle.write(|ranks, _| ranks.withdrawn(Time::from_millis(now), route, rank));
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_ranks_is_better(
    ranks: *const damping_ranks,
    route: *const damping_route,
    rank: u64,
) -> bool {
    // SAFETY: damping.h asks for a valid route and live ranks.
    let arguments = unsafe { RanksHandle::from_raw(ranks).zip(route_from_c(route)) };
    arguments
        .and_then(|(handle, route)| handle.read(|ranks| ranks.is_better(route, rank)))
        .unwrap_or(true)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_ranks_expire(ranks: *mut damping_ranks, now: u64) -> u64 {
    // SAFETY: damping.h asks for live ranks that nothing else uses.
    let handle = unsafe { RanksHandle::from_raw_mut(ranks) };
    let now = Time::from_millis(now);
    let deadline = handle.and_then(|handle| {
        if handle.next_deadline()? <= now {
            handle.poll(|ranks, _| ranks.expire(now, EXPIRY_SLICE));
        }
        handle.next_deadline()
    });
    deadline.map_or(DAMPING_NEVER, Time::as_millis)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_ranks_memory(ranks: *const damping_ranks) -> usize {
    // SAFETY: damping.h asks for live ranks.
    let handle = unsafe { RanksHandle::from_raw(ranks) };
    let in_use = handle.and_then(|handle| handle.read(WithdrawnRanks::memory));
    in_use.map_or(0, |bytes| bytes + size_of::<RanksHandle>())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_ranks_free(ranks: *mut damping_ranks) {
    // SAFETY: damping.h has the caller give the ranks up.
    unsafe { RanksHandle::free(ranks) }
}
