//! Reading the routes that a host describes.

use damping_core::Time;
use damping_core::pacing::{Offer, Pacer, Replaces, Route, Scope};

use crate::convert::path_from_c;
use crate::pointer;
use crate::sys::{self, damping_advertisement, damping_bytes, damping_offer, damping_replaced};

/// `None` for a null pointer or bytes that cannot be there.
///
/// `advertisement` is null or valid, and so is all that it points to.
pub unsafe fn advertisement_from_c<'a>(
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

/// `None` for a null pointer or bytes that cannot be there.
///
/// `offer` is null or valid, and so is all that it points to.
#[inline(always)]
pub unsafe fn offer_from_c<'a>(pacer: &Pacer, offer: *const damping_offer) -> Option<Offer<'a>> {
    // SAFETY: the caller's promise. Any number can be read as its bytes.
    unsafe {
        let given = pointer::borrow(offer)?;
        let slice = |bytes: damping_bytes| pointer::slice(bytes.data, bytes.size);
        let plain = pointer::slice(given.communities, given.community_count)?;
        let plain_bytes = pointer::slice(given.communities.cast::<u8>(), size_of_val(plain))?;
        let others = pacer.fingerprint(slice(given.other_communities)?);
        let route = Route {
            path: path_from_c(&given.path)?,
            next_hop: slice(given.next_hop)?,
            // Rotated, so that the two kinds cannot cancel or stand in for each other.
            communities: pacer.fingerprint(plain_bytes) ^ others.rotate_left(1),
            attributes: pacer.fingerprint(slice(given.attributes)?),
            ..Route::default()
        };
        let otc = (given.has_otc != 0).then_some(given.otc);
        Some(Offer::new(
            route,
            Scope::new(plain.iter().copied(), otc, given.urgent),
        ))
    }
}

/// Whatever cannot be read is unknown.
///
/// `replaced` is null or valid, and so is all that it points to.
#[inline(always)]
pub unsafe fn replaces_from_c<'a>(
    pacer: &Pacer,
    replaced: *const damping_replaced,
) -> Replaces<'a> {
    // SAFETY: the caller's promise.
    let Some(given) = (unsafe { pointer::borrow(replaced) }) else {
        return Replaces::Unknown;
    };
    let variant = match given.has {
        sys::DAMPING_HAS_NOTHING => return Replaces::Nothing,
        sys::DAMPING_HAS_KNOWN => Replaces::Known,
        sys::DAMPING_HAS_GUESSED => Replaces::Guessed,
        _ => return Replaces::Unknown,
    };
    let sent_at = (given.sent_at != sys::DAMPING_NEVER).then(|| Time::from_millis(given.sent_at));
    // SAFETY: the caller's promise.
    let offer = unsafe { offer_from_c(pacer, given.offer) };
    offer.map_or(Replaces::Unknown, |offer| variant(offer, sent_at))
}
