//! Neighbours that keep one penalty for a route between them.

use std::sync::Barrier;

use damping_core::Time;
use damping_core::pacing::Verdict::{Hold, Nothing, Send};
use damping_core::pacing::{Activity, State, Verdict, Walk};

use crate::daemon::{Advert, Daemon, Recall, config, id, via};

/// With route 0 advertised. Like BIRD, they have to guess what a change replaces.
fn neighbours(count: usize, activity: &Activity) -> Vec<Daemon> {
    let neighbour = |_| {
        let mut daemon = Daemon::settled("adaptive", &[1, 2, 9]).sharing(activity, 0);
        daemon.recall = Recall::RightGuess;
        daemon
    };
    (0..count).map(neighbour).collect()
}

#[track_caller]
fn all(daemons: &mut [Daemon], route: Option<Advert>, expected: Verdict) {
    for daemon in daemons {
        assert_eq!(daemon.update(id(0), route.clone()), expected);
    }
}

fn hop(hop: u32) -> Option<Advert> {
    Some(via(&[1, hop, 9]))
}

fn penalty(daemon: &Daemon) -> u32 {
    let status = daemon.pacer.status(id(0), daemon.now);
    status.map_or(0, |status| status.penalty)
}

#[test]
fn a_change_counts_once_however_many_see_it_and_in_whatever_order() {
    for count in [1, 2, 64, 65, 200] {
        let mut daemons = neighbours(count, &Activity::new(1));
        for (step, verdict) in [(1, Send), (2, Send), (3, Hold), (4, Hold)] {
            all(&mut daemons, hop(10 + step), verdict);
            assert!(
                daemons.iter().all(|it| penalty(it) == step * 1000),
                "{count}"
            );
            assert!(daemons.iter().all(|it| it.pacer.tracked() == 1), "{count}");
            daemons.reverse();
        }
        for daemon in &mut daemons {
            assert_eq!(daemon.at(999).releases, [600_000]);
        }
        daemons.iter_mut().for_each(Daemon::run_until_quiet);
        assert!(daemons.iter().all(|it| it.pacer.memory() == 0));
    }
}

#[test]
fn each_neighbour_decides_on_its_own_route() {
    let mut daemons = neighbours(3, &Activity::new(1));
    all(&mut daemons, hop(3), Send);
    all(&mut daemons, hop(4), Send);
    let longer = Some(via(&[1, 5, 5, 9]));
    let verdicts = (daemons.iter_mut().zip([hop(5), longer, None]))
        .map(|(daemon, route)| daemon.update(id(0), route));
    assert_eq!(Vec::from_iter(verdicts), [Hold, Send, Send]);
}

#[test]
fn a_route_that_only_comes_and_goes_takes_no_entry_and_its_returns_count() {
    let mut daemons = neighbours(2, &Activity::new(1));
    for _ in 0..3 {
        all(&mut daemons, None, Send);
        all(&mut daemons, hop(2), Send);
    }
    assert!(!daemons[0].pacer.tracks(id(0)));
    assert_eq!(
        (penalty(&daemons[1]), daemons[1].pacer.counters().sent),
        (6000, 6)
    );
    all(&mut daemons, hop(3), Hold);
}

#[test]
fn an_active_routes_duplicates_are_skipped_once_one_has_been_seen() {
    let mut daemons = neighbours(2, &Activity::new(1));
    for verdict in [Send, Send, Send, Nothing, Nothing] {
        all(&mut daemons, hop(2), verdict);
    }
}

#[test]
fn one_upstream_reset_takes_under_five_bytes_for_each_route_and_neighbour() {
    const ROUTES: u32 = 2000;
    let mut daemons = neighbours(20, &Activity::new(1));
    for route in [hop(2), None, hop(2)] {
        for daemon in &mut daemons {
            (1..=ROUTES).for_each(|number| drop(daemon.update(id(number), route.clone())));
        }
    }
    for daemon in &daemons {
        assert_eq!(daemon.pacer.tracked(), ROUTES as usize);
        assert!(daemon.pacer.memory() < 5 * ROUTES as usize);
    }
}

#[test]
fn neighbours_that_agree_share_an_entry_though_their_clocks_differ() {
    const ROUTES: u32 = 500;
    let mut daemons = neighbours(64, &Activity::new(1));
    for (lag, daemon) in (0..).zip(&mut daemons) {
        daemon.now = Time::from_millis(lag * 100);
    }
    for step in 2..8 {
        for daemon in &mut daemons {
            (1..=ROUTES).for_each(|number| drop(daemon.update(id(number), hop(step))));
        }
    }
    for daemon in &mut daemons {
        assert_eq!(daemon.pacer.delayed(), ROUTES as usize);
        assert!(daemon.pacer.memory() < 5 * ROUTES as usize);
    }
    for daemon in &mut daemons {
        assert_eq!(daemon.at(999).releases.len(), ROUTES as usize);
    }
}

#[test]
fn a_neighbour_that_leaves_takes_only_its_own_delayed_update_along() {
    let activity = Activity::new(1);
    let mut daemons = neighbours(5, &activity);
    for (step, verdict) in [(3, Send), (4, Send), (5, Hold)] {
        all(&mut daemons, hop(step), verdict);
    }
    drop(daemons.pop());
    daemons[0].pacer.reconfigure(config("ped"));
    daemons[1].pacer.share(&activity, 1);
    daemons[2].pacer.flush();
    let releases = daemons.iter_mut().map(|it| it.at(999).releases.clone());
    assert_eq!(Vec::from_iter(releases), [[0], [0], [0], [450_000]]);

    // It takes a seat that was given up, and must find no entry there.
    let newcomer = &mut neighbours(1, &activity)[0];
    assert_eq!(newcomer.at(999).update(id(0), hop(5)), Send);
}

#[test]
fn an_active_route_stays_active_for_those_who_were_not_cleared() {
    let mut daemons = neighbours(2, &Activity::new(1));
    for (step, verdict) in [(3, Send), (4, Send), (5, Hold)] {
        all(&mut daemons, hop(step), verdict);
    }
    daemons[0].pacer.flush();
    daemons[0].at(0);
    let verdicts = daemons.iter_mut().map(|it| it.update(id(0), hop(6)));
    assert_eq!(Vec::from_iter(verdicts), [Send, Hold]);
}

#[test]
fn another_table_or_other_options_share_nothing() {
    let activity = Activity::new(1);
    let mut daemons = neighbours(4, &activity);
    daemons[2].pacer.share(&activity, 1);
    daemons[3].pacer.reconfigure(config("adaptive interval=60"));
    all(&mut daemons, hop(3), Send);
    all(&mut daemons[..1], hop(4), Send);
    assert_eq!(
        Vec::from_iter(daemons.iter().map(penalty)),
        [2000, 2000, 1000, 1000]
    );
}

#[test]
fn penalties_outlast_one_neighbours_session_and_options_but_not_a_clear() {
    let mut daemons = neighbours(4, &Activity::new(1));
    all(&mut daemons, hop(3), Send);
    daemons[0].pacer.reset();
    daemons[1].pacer.reconfigure(config("ped"));
    assert_eq!(
        Vec::from_iter(daemons.iter().map(penalty)),
        [0, 0, 1000, 1000]
    );
    daemons[2].pacer.flush();
    assert_eq!((penalty(&daemons[3]), daemons[3].pacer.memory()), (0, 0));
}

#[test]
fn a_listing_has_each_route_once_whoever_keeps_its_record() {
    let daemon = &mut neighbours(1, &Activity::new(1))[0];
    for (number, routes) in [
        (3, &[hop(2), None][..]),
        (2, &[hop(2), hop(3), hop(4), hop(5)]),
        (1, &[hop(2), hop(3)]),
    ] {
        (routes.iter()).for_each(|route| drop(daemon.update(id(number), route.clone())));
    }
    let rows = daemon.pacer.list(None, daemon.now);
    let delayed = State::Held { since: daemon.now };
    assert_eq!(
        Vec::from_iter(rows.map(|row| (row.route, row.state))),
        [
            (id(1), State::Current),
            (id(2), delayed),
            (id(3), State::Withdrawn)
        ]
    );
}

#[test]
fn a_walk_meets_shared_penalties_once_and_active_routes_with_each_neighbour() {
    let mut daemons = neighbours(2, &Activity::new(1));
    for step in 3..7 {
        for daemon in &mut daemons {
            let _ = daemon.update(id(0), hop(step));
            let _ = daemon.update(id(1), hop(2).filter(|_| step % 2 == 1));
        }
    }
    let (mut walk, mut met) = (Walk::default(), Vec::new());
    for (source, daemon) in (0..).zip(&daemons) {
        while let Some(next) = walk.next(&daemon.pacer, source, daemon.now) {
            met.push((source, next.route, next.penalty));
        }
    }
    assert_eq!(met, [(0, id(0), 4000), (0, id(1), 3000), (1, id(0), 4000)]);
}

#[test]
fn the_shared_records_are_limited() {
    let mut daemon = Daemon::new("adaptive max_history=3").sharing(&Activity::new(1), 0);
    for route in [hop(2), hop(3)] {
        (0..5).for_each(|number| drop(daemon.update(id(number), route.clone())));
    }
    assert_eq!(
        (daemon.pacer.tracked(), daemon.pacer.counters().overflows),
        (3, 2)
    );
}

#[test]
fn neighbours_on_their_own_threads_count_a_change_once() {
    let (mut daemons, barrier) = (neighbours(4, &Activity::new(1)), Barrier::new(4));
    std::thread::scope(|scope| {
        for daemon in &mut daemons {
            scope.spawn(|| {
                for route in [hop(2), hop(3), hop(4)] {
                    (1..500).for_each(|number| drop(daemon.update(id(number), route.clone())));
                    barrier.wait();
                }
            });
        }
    });
    let penalties = daemons[0].pacer.list(None, daemons[0].now);
    assert_eq!(
        Vec::from_iter(penalties.map(|row| row.penalty)),
        [2000; 499]
    );
}
