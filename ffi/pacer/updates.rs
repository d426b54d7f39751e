//! Telling a pacer of changes, and collecting the routes that come due.

use damping_core::Time;
use damping_core::pacing::{Pacer, Previous, Route, Verdict};

use super::handle::PacerHandle;
use crate::convert::{path_from_c, route_from_c, route_to_c};
use crate::guard::inject_fault;
use crate::pointer::{self, Handle};
use crate::sys::{
    self, damping_advertisement, damping_bytes, damping_pacer, damping_path, damping_rewrite,
    damping_route,
};

/// `None` for a null pointer or bytes that cannot be there.
///
/// `advertisement` is null or valid, and so is all that it points to.
unsafe fn advertisement_from_c<'a>(
    pacer: &Pacer,
    advertisement: *const damping_advertisement,
) -> Option<Route<'a>> {
    // SAFETY: the caller's promise.
    unsafe {
        let given = pointer::borrow(advertisement)?;
        let slice = |bytes: damping_bytes| pointer::slice(bytes.data, bytes.size);
        Some(Route {
            path: path_from_c(&given.path)?,
            next_hop: slice(given.next_hop)?,
            communities: pacer.fingerprint(slice(given.communities)?),
            attributes: pacer.fingerprint(slice(given.attributes)?),
            blackhole: given.blackhole != 0,
            graceful_shutdown: given.graceful_shutdown != 0,
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_pacer_announce(
    pacer: *mut damping_pacer,
    now: u64,
    route: *const damping_route,
    advertisement: *const damping_advertisement,
    previous: *const damping_advertisement,
    rewrite: *mut damping_rewrite,
) -> u32 {
    // SAFETY: damping.h asks for a valid route, and a live pacer that nothing else uses.
    let arguments = unsafe { PacerHandle::from_raw_mut(pacer).zip(route_from_c(route)) };
    let Some((handle, id)) = arguments.filter(|_| !rewrite.is_null()) else {
        return sys::DAMPING_SEND;
    };
    let verdict = handle.write(|pacer| {
        inject_fault(&id);
        // SAFETY: damping.h asks for valid advertisements.
        let read = |given| unsafe { advertisement_from_c(pacer, given) };
        let new = read(advertisement)?;
        let previous = read(previous).map_or(Previous::Unknown, Previous::Known);
        Some(pacer.announce(id, &new, previous, Time::from_millis(now)))
    });
    match verdict.flatten() {
        None | Some(Verdict::Send) => sys::DAMPING_SEND,
        Some(Verdict::Nothing) => sys::DAMPING_SKIP,
        Some(Verdict::Hold | Verdict::Covered) => sys::DAMPING_KEEP,
        Some(Verdict::Rewrite(aggregate)) => {
            handle.rewritten_path = aggregate.path;
            let path = damping_path {
                data: handle.rewritten_path.as_ptr(),
                size: handle.rewritten_path.len(),
            };
            let community = aggregate.community.unwrap_or(0);
            // SAFETY: damping.h asks for room for a rewrite.
            unsafe { pointer::fill(rewrite, Some(damping_rewrite { path, community })) };
            sys::DAMPING_REWRITE
        }
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_pacer_withdraw(
    pacer: *mut damping_pacer,
    now: u64,
    route: *const damping_route,
) {
    // SAFETY: damping.h asks for a valid route, and a live pacer that nothing else uses.
    let arguments = unsafe { PacerHandle::from_raw_mut(pacer).zip(route_from_c(route)) };
    if let Some((handle, id)) = arguments {
        handle.write(|pacer| {
            inject_fault(&id);
            pacer.withdraw(id, Previous::Unknown, Time::from_millis(now))
        });
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_pacer_force(
    pacer: *mut damping_pacer,
    now: u64,
    route: *const damping_route,
    advertisement: *const damping_advertisement,
) {
    // SAFETY: damping.h asks for a valid route, and a live pacer that nothing else uses.
    let arguments = unsafe { PacerHandle::from_raw_mut(pacer).zip(route_from_c(route)) };
    if let Some((handle, id)) = arguments {
        handle.write(|pacer| {
            // SAFETY: damping.h asks for a valid advertisement.
            let sent = unsafe { advertisement_from_c(pacer, advertisement) };
            pacer.force(id, sent.as_ref(), Time::from_millis(now));
        });
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_pacer_deadline(pacer: *const damping_pacer) -> u64 {
    // SAFETY: damping.h asks for a live pacer.
    let deadline = unsafe { PacerHandle::from_raw(pacer) }.and_then(PacerHandle::next_deadline);
    deadline.map_or(sys::DAMPING_NEVER, Time::as_millis)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn damping_pacer_timer_handler(
    pacer: *mut damping_pacer,
    now: u64,
    due: *mut damping_route,
    capacity: usize,
) -> usize {
    // SAFETY: damping.h asks for a live pacer that nothing else uses.
    let handle = unsafe { PacerHandle::from_raw_mut(pacer) };
    let Some(handle) = handle.filter(|_| !due.is_null() && capacity > 0) else {
        return 0;
    };
    let found = handle.poll(Time::from_millis(now), capacity);
    let routes = found.iter().map(|route| {
        // A zeroed route has the family DAMPING_ALL_ROUTES.
        route.as_ref().map(route_to_c).unwrap_or_default()
    });
    // SAFETY: damping.h asks for room for `capacity` routes.
    unsafe { pointer::fill_array(due, capacity, routes) }
}
