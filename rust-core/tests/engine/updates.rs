//! What counts as a change, which routes are exempt, and what is absorbed.

use damping_core::{AsPath, Cause, Reach, Update, Verdict};

use crate::router::{Router, config_with_rules, numbered};

#[test]
fn only_the_neighbours_own_change_costs_a_penalty() {
    type Adjust = fn(&mut Update<'_>);
    let (same, other): (&[u32], &[u32]) = (&[1], &[1, 2]);
    let cases: [(Cause, Option<&[u32]>, Adjust, f64); 8] = [
        (Cause::Announced, Some(other), |_| {}, 500.0),
        (Cause::Withdrawn, None, |_| {}, 1000.0),
        (Cause::Announced, Some(same), |_| {}, 0.0),
        (
            Cause::Announced,
            Some(other),
            |u| u.old_is_stale = true,
            0.0,
        ),
        (
            Cause::Announced,
            Some(other),
            |u| u.policy_changed = true,
            0.0,
        ),
        (Cause::Announced, None, |_| {}, 0.0),
        (Cause::Reloaded, Some(other), |_| {}, 0.0),
        (Cause::Reloaded, None, |_| {}, 0.0),
    ];
    for (number, (cause, path, adjust, penalty)) in cases.into_iter().enumerate() {
        let (mut router, a) = (Router::new("damping_preset juniper"), numbered(1));
        router.announce(a, same);
        router.update(a, cause, path, adjust);
        assert_eq!(router.penalty(a), penalty, "case {number}");
    }
}

#[test]
fn a_route_that_returns_rejected_is_back_for_free() {
    for allowed_by in [Cause::Announced, Cause::Reloaded] {
        let (mut router, a) = (Router::new("damping_preset juniper"), numbered(1));
        router.announce(a, &[1]);
        router.withdraw(a);
        router.update(a, Cause::Announced, None, |_| {});
        assert!(!router.history(a).unwrap().withdrawn);
        router.update(a, allowed_by, Some(&[1]), |_| {});
        assert_eq!(router.penalty(a), 1000.0);
    }
}

#[test]
fn the_rules_run_on_updates_and_judgements_that_cost_nothing() {
    let ways: [fn(&mut Router) -> Verdict; 4] = [
        |r| {
            r.update(numbered(1), Cause::Announced, Some(&[2]), |u| {
                u.old_is_stale = true
            })
        },
        |r| {
            r.update(numbered(1), Cause::Announced, Some(&[2]), |u| {
                u.policy_changed = true
            })
        },
        |r| r.update(numbered(1), Cause::Reloaded, Some(&[1]), |_| {}),
        |r| r.judge(numbered(1)),
    ];
    for way in ways {
        for is_blackhole in [false, true] {
            let mut router = Router::with(config_with_rules("", &["route damping off"]));
            assert_eq!(router.flap(numbered(1), 3), Verdict::Hold);
            match is_blackhole {
                true => _ = router.table.blackholes.insert(numbered(1)),
                false => _ = router.table.rules.insert(numbered(1), 1),
            }
            assert_eq!(way(&mut router), Verdict::Pass);
            router.assert_empty();
        }
    }
}

#[test]
fn a_blackhole_is_held_only_where_the_operator_asks_for_it() {
    let (plain, ruled) = (numbered(1), numbered(2));
    let mut router = Router::with(config_with_rules(
        "session_damping on",
        &["damping_blackholes on"],
    ));
    router.table.blackholes.extend([plain, ruled]);
    router.table.rules.insert(ruled, 1);
    assert_eq!(router.flap(plain, 9), Verdict::Pass);
    assert_eq!(router.history(plain), None);
    assert_eq!(router.flap(ruled, 2), Verdict::Hold);

    (0..2).for_each(|_| router.engine.session_flapped(router.now));
    router.wait(0);
    assert!(!router.holds(plain));
    assert_eq!(router.flap(plain, 1), Verdict::Pass);

    router.reconfigure("");
    router.assert_empty();
}

#[test]
fn only_what_went_no_further_is_absorbed() {
    let (held, exempt, spared) = (numbered(1), numbered(2), numbered(3));
    for dry_run in ["off", "on"] {
        let options =
            format!("session_damping on; damping_keep_reachable on; damping_dry_run {dry_run}");
        let mut router = Router::with(config_with_rules(&options, &["route damping off"]));
        router.table.rules.insert(exempt, 1);
        router
            .table
            .others
            .extend([held, exempt].map(|route| (route.prefix, Reach::Usable)));
        (0..2).for_each(|_| router.engine.session_flapped(router.now));
        let absorbed = [held, exempt, spared].map(|route| {
            let before = router.engine.counters().absorbed;
            router.announce(route, &[1]);
            router.announce(route, &[2]);
            router.table.others.insert(route.prefix, Reach::Usable);
            router.withdraw(route);
            router.engine.counters().absorbed - before
        });
        assert_eq!(absorbed, [3, 0, 0], "dry run {dry_run}");
    }
}

#[test]
fn a_host_that_gives_no_facts_has_exempt_withdrawals_left_out_too() {
    let mut router = Router::with(config_with_rules(
        "session_damping on",
        &["route damping off"],
    ));
    router.table.rules.insert(numbered(2), 1);
    (0..2).for_each(|_| router.engine.session_flapped(router.now));
    for route in [1, 2].map(numbered) {
        router
            .engine
            .withdraw(router.now, route, AsPath::default(), &mut router.table);
    }
    assert_eq!(router.engine.counters().absorbed, 1);
}
