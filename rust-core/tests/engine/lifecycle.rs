//! Reconfiguration, rules, clearing, listing and memory.

use std::collections::BTreeSet;

use damping_core::{Due, Reach, Scan, Verdict};

use crate::router::{Router, config_with_rules, numbered};

#[test]
fn a_new_half_life_applies_from_the_change_on() {
    let (mut router, a) = (Router::new(""), numbered(1));
    router.flap(a, 6);
    router.wait(900);
    router.reconfigure("half_time 10");
    assert_eq!(router.penalty(a), 3000.0);
    router.assert_released_after(a, 20);
}

#[test]
fn milder_values_release_at_once_and_stricter_ones_wait_for_a_flap() {
    let (a, b) = (numbered(1), numbered(2));
    let mut router = Router::new("");
    router.flap(a, 2);
    router.flap(b, 4);
    router.wait(900);
    // b has decayed below the new cut too, but it did reach it.
    router.reconfigure("cut_threshold 3000");
    assert_eq!((router.holds(a), router.holds(b)), (false, true));
    router.reconfigure("cut_threshold 800");
    assert!(!router.holds(a));
    assert_eq!(router.flap(a, 1), Verdict::Hold);
    router.reconfigure("cut_threshold 800; tmax_hold 600");
    assert_eq!((router.holds(a), router.holds(b)), (true, false));
}

#[test]
fn a_dry_run_can_be_ended_and_begun_with_routes_suppressed() {
    let (mut router, a) = (Router::new("damping_dry_run on"), numbered(1));
    router.flap(a, 3);
    router.reconfigure("");
    assert!(router.holds(a));
    router.reconfigure("damping_dry_run on");
    assert!(!router.holds(a));
}

#[test]
fn reconfigurations_faster_than_the_sweep_lose_nothing() {
    let config = config_with_rules("route damping off", &["route damping on"]);
    let (mut router, a) = (Router::with(config.clone()), numbered(1));
    router.table.rules.insert(a, 1);
    router.flap(a, 3);
    for _ in 0..600 {
        router.engine.reconfigure(router.now, config.clone());
    }
    router.assert_released_after(a, 1800);
}

#[test]
fn rules_choose_parameters_and_are_not_run_for_stable_routes() {
    let with_rules = |rules: [&str; 2]| config_with_rules("", &rules);
    let (exempt, strict, plain) = (numbered(1), numbered(2), numbered(3));
    let mut router = Router::with(with_rules(["route damping off", "cut_threshold 1000"]));
    router.table.rules.extend([(exempt, 1), (strict, 2)]);
    router.announce(plain, &[1]);
    router.announce(plain, &[2]);
    assert_eq!(router.table.questions, 0);

    assert_eq!(router.flap(exempt, 9), Verdict::Pass);
    assert_eq!(router.flap(strict, 1), Verdict::Hold);
    assert_eq!(router.flap(plain, 2), Verdict::Hold);
    assert_eq!(router.history(exempt), None);

    // The rules swap places, and one more route becomes exempt.
    router.table.rules.extend([(strict, 1), (plain, 2)]);
    let swapped = with_rules(["cut_threshold 1000", "route damping off"]);
    router.engine.reconfigure(router.now, swapped);
    router.wait(0);
    assert_eq!(router.held, BTreeSet::from([strict]));
    assert_eq!(router.history(plain), None);
}

#[test]
fn a_withdrawn_route_follows_its_rule_through_any_edit_of_the_rules() {
    const OWN: &str = "half_time 1800; max_penalty 9000";
    const EXEMPT: &str = "route damping off";
    const QUICK: &str = "half_time 60; tmax_hold 300";
    let cases: [(&[&[&str]], usize, f64); 8] = [
        // The rules of each new configuration, and the route's rule and penalty half an hour later.
        (&[&[EXEMPT, QUICK, OWN]], 3, 1500.0),
        (&[&[OWN]], 1, 1500.0),
        (&[&[OWN, QUICK]], 1, 1500.0),
        (
            &[&[EXEMPT, QUICK, OWN], &[OWN, EXEMPT], &[QUICK, EXEMPT, OWN]],
            3,
            1500.0,
        ),
        (
            &[&[EXEMPT, QUICK, "half_time 1800; max_penalty 8000"]],
            3,
            1500.0,
        ),
        (&[&[QUICK]], 0, 750.0),
        (&[&[EXEMPT]], 0, 750.0),
        (&[&[QUICK, EXEMPT]], 0, 750.0),
    ];
    for (edits, rule, penalty) in cases {
        let (mut router, a) = (
            Router::with(config_with_rules("", &[QUICK, OWN])),
            numbered(1),
        );
        router.table.rules.insert(a, 2);
        router.flap(a, 2);
        router.withdraw(a);
        router.table.rules.insert(a, usize::MAX);
        for rules in edits {
            router
                .engine
                .reconfigure(router.now, config_with_rules("", rules));
        }
        assert_eq!(router.history(a).unwrap().rule, rule, "{edits:?}");
        router.wait(1800);
        let history = router.history(a).unwrap();
        assert_eq!(
            (history.rule, history.penalty.round()),
            (rule, penalty),
            "{edits:?}"
        );
    }
}

#[test]
fn path_ids_are_forgotten_and_the_sessions_history_is_not() {
    let (mut router, a) = (Router::new("session_damping on"), numbered(1));
    router.flap(a, 3);
    router.engine.session_flapped(router.now);
    router.engine.forget_path_ids();
    router.wait(0);
    assert_eq!((router.holds(a), router.history(a)), (false, None));
    assert_eq!(router.engine.session_history(router.now).unwrap().flaps, 1);
}

#[test]
fn a_spared_route_outlasts_its_path_id_but_not_the_loss_of_its_session() {
    let mut router = Router::new("session_damping on; damping_keep_reachable on");
    (0..3).for_each(|_| router.engine.session_flapped(router.now));
    let a = numbered(1);
    assert_eq!(router.announce(a, &[1]), Verdict::Spare);
    router.table.others.insert(a.prefix, Reach::Usable);

    router.engine.forget_path_ids();
    router.wait(0);
    assert!(!router.holds(a));
    router.engine.session_flapped(router.now);
    assert_eq!(router.judge(a), Verdict::Hold);
}

#[test]
fn clearing_leaves_what_waiting_leaves() {
    let mut router = Router::new("");
    router.flap(numbered(1), 3);
    router.flap(numbered(2), 3);
    assert!(router.engine.clear_route(numbered(1)));
    assert!(!router.engine.clear_route(numbered(1)));
    assert_eq!(router.judge(numbered(1)), Verdict::Pass);
    assert!(router.holds(numbered(2)));
    router.engine.clear();
    router.wait(0);
    router.assert_empty();
}

#[test]
fn a_host_may_ask_to_hear_of_forgotten_routes() {
    for (options, expected) in [("", 0), ("damping_report_forgotten on", 1)] {
        let mut router = Router::new(options);
        router.flap(numbered(1), 1);
        let (later, mut due) = (router.now.plus_millis(1_300_000), Vec::new());
        router.engine.poll(later, 9, &mut due, &mut ());
        assert_eq!(due, vec![Due::Route(numbered(1)); expected]);
    }
}

#[test]
fn a_scan_meets_each_lasting_route_once_while_others_come_and_go() {
    let mut router = Router::new("");
    for number in 0..20_000 {
        router.flap(numbered(number), 1);
    }
    let (mut scan, mut met, mut step) = (Scan::default(), Vec::new(), 0);
    while let Some(route) = router.engine.next_route(&mut scan) {
        met.push(route);
        if step < 10_000 {
            router.engine.clear_route(numbered(step));
            router.flap(numbered(20_000 + step), 1);
        }
        step += 1;
    }
    let lasting = Vec::from_iter((10_000..20_000).map(numbered));
    met.retain(|route| lasting.binary_search(route).is_ok());
    met.sort();
    assert_eq!(met, lasting);
}

#[test]
fn memory_follows_the_history_down() {
    let mut router = Router::new("");
    for number in 0..30_000 {
        router.flap(numbered(number), if number % 10 == 0 { 4 } else { 1 });
    }
    let full = router.engine.memory();
    router.wait(1300);
    assert_eq!(router.engine.counters().history, 3000);
    assert!(router.engine.memory() < full / 5);
    router.wait(3000);
    router.assert_empty();
}
