//! Many routes at once: memory, deadlines and listings.

use std::collections::BTreeSet;
use std::net::Ipv6Addr;

use damping_core::pacing::Verdict::{Hold, Nothing, Send};
use damping_core::pacing::{Pacer, Replaces, Scope};
use damping_core::{Prefix, RouteId, Time};

use crate::daemon::{Advert, config, id, via};

/// Spread over IPv4, IPv6, VPNs and path ids, in no order.
fn mixed_id(number: u32) -> RouteId {
    let mut route = id(number.wrapping_mul(40_503) & 0xff_ffff);
    if number % 2 == 1 {
        route.prefix =
            Prefix::new(Ipv6Addr::from_bits(u128::from(number) << 80).into(), 48).unwrap();
    }
    route.distinguisher = number.is_multiple_of(3).then_some(u64::from(number % 5));
    route.path_id = number % 7;
    route
}

/// Four changes, after which every delaying method holds the route.
fn agitate(pacer: &mut Pacer, route: RouteId, now: Time) {
    let verdicts = [2, 3, 4, 5]
        .map(|hop| pacer.offer(route, &via(&[1, hop, 9]).offer(), Replaces::Unknown, now));
    assert_eq!(verdicts[3], Hold);
}

#[test]
fn an_active_ipv4_route_takes_at_most_72_bytes_and_is_released_on_time() {
    const ROUTES: u32 = 8000;
    for method in ["mrai", "ped", "adaptive"] {
        let mut pacer = Pacer::new(config(method), 1);
        let mut deadlines = BTreeSet::new();
        // No two at one time, which would let them share a deadline list.
        for route in 0..ROUTES {
            let now = Time::from_millis(route.into());
            agitate(&mut pacer, id(route), now);
            deadlines.insert((pacer.status(id(route), now).unwrap().deadline, id(route)));
        }
        assert!(
            pacer.memory() <= 72 * ROUTES as usize,
            "{method}: {}",
            pacer.memory()
        );

        while let Some(now) = pacer.next_deadline().filter(|_| pacer.kept() > 0) {
            for route in pacer.poll(now, 100) {
                assert!(
                    deadlines.remove(&(now, route)),
                    "{method}: {route} at {now:?}"
                );
            }
        }
        assert!(deadlines.is_empty());
    }
}

/// The pacer takes a short cut for a route with the attributes of the one before.
#[test]
fn routes_in_a_row_that_differ_in_one_thing_are_told_apart() {
    let long = |last_but_one| via(&[&[1; 80][..], &[last_but_one, 9]].concat());
    let plain = via(&[1, 2, 9]);
    let adverts = [
        plain.clone(),
        via(&[1, 3, 9]),
        Advert {
            next_hop: [1],
            ..plain.clone()
        },
        Advert {
            communities: 1,
            ..plain.clone()
        },
        Advert {
            attributes: 1,
            ..plain.clone()
        },
        Advert {
            blackhole: true,
            ..plain.clone()
        },
        Advert {
            scope: Scope::new([], Some(1), 0),
            ..plain
        },
        long(2),
        long(3),
    ];
    let mut pacer = Pacer::new(config("off"), 1);
    for (old, new) in adverts
        .iter()
        .flat_map(|old| adverts.iter().map(move |new| (old, new)))
    {
        for new in [old, new] {
            let verdict = pacer.offer(
                id(0),
                &new.offer(),
                Replaces::Known(old.offer(), None),
                Time::ZERO,
            );
            assert_eq!(verdict, if old == new { Nothing } else { Send });
        }
    }
}

#[test]
fn a_listing_is_in_order_and_follows_changes_made_meanwhile() {
    let (mut pacer, mut expected) = (Pacer::new(config("ped"), 1), BTreeSet::new());
    let add = |pacer: &mut Pacer, expected: &mut BTreeSet<RouteId>, number| {
        let _ = pacer.offer(
            mixed_id(number),
            &via(&[1, 9]).offer(),
            Replaces::Unknown,
            Time::ZERO,
        );
        expected.insert(mixed_id(number));
    };
    (0..5000).for_each(|number| add(&mut pacer, &mut expected, number));
    let before = pacer.memory();
    assert!(
        pacer
            .list(None, Time::ZERO)
            .map(|status| status.route)
            .eq(expected.iter().copied())
    );
    assert_eq!(
        pacer.memory(),
        before,
        "a finished listing leaves nothing behind"
    );

    let mut after = None;
    for step in 0.. {
        let next = pacer
            .list(after, Time::ZERO)
            .next()
            .map(|status| status.route);
        let rest = after.map_or(expected.range(..), |after| expected.range(after..));
        assert_eq!(next, rest.copied().find(|&route| Some(route) > after));
        if next.is_none() {
            break;
        }
        after = next;
        if step < 2000 {
            add(&mut pacer, &mut expected, 5000 + step);
            pacer.forget(mixed_id(step));
            expected.remove(&mixed_id(step));
        }
    }
    let first = pacer.list(None, Time::ZERO).next();
    assert_eq!(first.map(|status| status.route), expected.first().copied());
}
