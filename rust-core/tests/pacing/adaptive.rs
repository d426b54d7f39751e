//! Adaptive pacing: bad news goes at once, and an active route's good news may wait.

use damping_core::pacing::Verdict::{Hold, Nothing, Send};

use crate::daemon::{Daemon, id};

const SHORT: &[u32] = &[1, 9];
const LONG: &[u32] = &[1, 2, 9];
const LONGER: &[u32] = &[1, 2, 3, 9];

/// The neighbour has `LONG`, after so many changes that a wait is the whole interval.
fn active() -> Daemon {
    let mut daemon = Daemon::settled("adaptive", SHORT);
    for path in [SHORT, LONG].repeat(10) {
        let _ = daemon.path(path);
    }
    assert_eq!(daemon.advertised(), "1 2 9");
    daemon
}

#[test]
fn a_longer_path_goes_at_once_and_any_other_waits() {
    for (path, verdict) in [
        (LONGER, Send),
        (&[1, 2, 9, 9], Send),
        (&[1, 3, 9], Hold),
        (SHORT, Hold),
    ] {
        assert_eq!(active().path(path), verdict, "{path:?}");
    }
}

#[test]
fn a_path_is_measured_against_the_neighbours_and_not_the_held_one() {
    let mut daemon = active();
    assert_eq!(daemon.path(SHORT), Hold);
    assert_eq!(daemon.at(500).path(&[1, 3, 9]), Hold);
    assert_eq!(
        daemon.at(999).releases,
        [900_000],
        "the wait runs from the first of them"
    );
    assert_eq!(daemon.path(SHORT), Hold);
    assert_eq!(daemon.path(LONGER), Send);
    assert_eq!(daemon.pacer.kept(), 0);
}

#[test]
fn a_route_that_changes_now_and_then_is_never_delayed() {
    let mut daemon = Daemon::settled("adaptive", LONG);
    for step in 0..100 {
        assert_eq!(daemon.at(step * 3000).path(&[1, 10 + step as u32, 9]), Send);
    }
}

#[test]
fn the_wait_grows_as_a_route_keeps_changing() {
    let mut daemon = Daemon::settled("adaptive", LONG);
    let mut waits = Vec::new();
    for step in 0..40 {
        let start = daemon.now;
        if daemon.path(&[1, 10 + step, 9]) == Hold {
            daemon.run_until(daemon.pacer.status(id(0), start).unwrap().deadline);
        }
        waits.push(daemon.now.millis_since(start));
    }
    assert!(waits.is_sorted(), "{waits:?}");
    assert_eq!([waits[1], waits[2], waits[39]], [0, 450_000, 900_000]);
}

#[test]
fn a_quiet_routes_failure_and_repair_pass_and_are_then_forgotten() {
    for failure in [Some(LONG), Some(&[1, 2, 3, 4, 9][..]), None] {
        // The first announcement comes just before, and does not count.
        let mut daemon = Daemon::new("adaptive");
        assert_eq!(daemon.path(LONG), Send);
        let failure = failure.map(|path| crate::daemon::via(&[&[3], &path[1..]].concat()));
        assert_eq!(
            [daemon.update(id(0), failure), daemon.path(LONG)],
            [Send, Send]
        );
        // 2000 falls to 750 in 10,189 s.
        assert_eq!(daemon.at(10_189).pacer.memory(), 0);
    }
}

#[test]
fn an_active_route_that_keeps_coming_back_sends_nothing() {
    let mut daemon = active();
    for minute in 0..100 {
        let away = daemon.at(minute * 60).path(SHORT);
        let back = daemon.at(minute * 60 + 30).path(LONG);
        assert_eq!([away, back], [Hold, Nothing]);
    }
    assert_eq!(daemon.releases, []);
}

#[test]
fn a_lower_reuse_threshold_remembers_longer() {
    for (reuse, third) in [(2000, Send), (750, Hold)] {
        let mut daemon = Daemon::settled(&format!("adaptive reuse_threshold={reuse}"), LONG);
        let verdicts = [3, 4, 5].map(|step| daemon.at(step * 1000).path(&[1, step as u32, 9]));
        assert_eq!(verdicts, [Send, Send, third]);
    }
}
