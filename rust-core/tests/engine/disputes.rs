//! `dispute_damping`.

use damping_core::{AsPath, Reach, RouteId};

use crate::router::{Router, config_with_rules, numbered};

const DISPUTES_ALONE: &str = "damping_algorithm lrfd; dispute_damping on";

/// The route is the best, and is withdrawn from two neighbours that it runs through.
fn report(router: &mut Router, route: RouteId) {
    let path = router.routes[&route].clone();
    for _ in 0..2 {
        router
            .engine
            .disputed(router.now, route, AsPath(&path), &mut router.table);
    }
    router.wait(0);
}

/// The neighbour swings between two paths, of which we prefer the first.
fn turn(router: &mut Router, route: RouteId, times: usize) {
    for _ in 0..times {
        router.announce(route, &[1, 2, 9]);
        router.announce(route, &[1, 9]);
        report(router, route);
    }
}

#[test]
fn each_repeat_costs_one_penalty_and_the_route_is_held_like_any_other() {
    let (mut router, a) = (Router::new(DISPUTES_ALONE), numbered(1));
    turn(&mut router, a, 2);
    assert_eq!((router.penalty(a), router.holds(a)), (1000.0, false));
    router.withdraw(a);
    router.announce(a, &[1, 9]);
    report(&mut router, a);
    assert_eq!((router.penalty(a), router.holds(a)), (2000.0, true));
    assert_eq!(router.engine.counters().disputes, 2);
    router.assert_released_after(a, 1273);

    // The release makes it the best again, which is not the neighbour's doing.
    report(&mut router, a);
    assert_eq!(router.flaps(a), 2);
    router.wait(1000);
    router.assert_empty();
}

#[test]
fn a_backup_is_not_blamed_for_failovers_to_it() {
    let (mut router, a) = (Router::new(DISPUTES_ALONE), numbered(1));
    turn(&mut router, a, 1);
    for _ in 0..3 {
        report(&mut router, a);
    }
    // A change of its own, well before the next failover.
    router.announce(a, &[1, 2, 9]);
    router.announce(a, &[1, 9]);
    router.wait(5);
    report(&mut router, a);
    // A new session.
    router.routes.clear();
    router.announce(a, &[1, 9]);
    report(&mut router, a);
    assert_eq!(router.history(a), None);
}

#[test]
fn rules_blackholes_the_guard_and_clearing_apply() {
    let options = format!("{DISPUTES_ALONE}; damping_keep_reachable on");
    let mut router = Router::with(config_with_rules(&options, &["route damping off"]));
    let routes @ [exempt, blackhole, _alone, held] = [1, 2, 3, 4].map(numbered);
    router.table.rules.insert(exempt, 1);
    router.table.blackholes.insert(blackhole);
    router
        .table
        .others
        .extend([exempt, blackhole, held].map(|route| (route.prefix, Reach::Usable)));
    for route in routes {
        turn(&mut router, route, 3);
    }
    assert_eq!(routes.map(|route| router.flaps(route)), [0, 0, 2, 2]);
    assert_eq!(
        routes.map(|route| router.holds(route)),
        [false, false, false, true]
    );

    router.engine.clear_route(held);
    turn(&mut router, held, 1);
    assert_eq!((router.holds(held), router.history(held)), (false, None));
    router.engine.clear();
    router.wait(0);
    router.assert_empty();
}

#[test]
fn nothing_is_noted_without_the_option() {
    let mut router = Router::new("session_damping on");
    turn(&mut router, numbered(1), 5);
    router.assert_empty();
}
