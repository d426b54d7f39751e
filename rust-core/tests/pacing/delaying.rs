//! The methods that delay: mrai, ped and adaptive.

use damping_core::pacing::Verdict::{Hold, Nothing, Send};

use crate::daemon::{Advert, Daemon, id, via};

#[test]
fn mrai_sends_only_the_last_change_of_an_interval() {
    let mut daemon = Daemon::settled("mrai jitter=off", &[1, 9]);
    assert_eq!(daemon.path(&[1, 2, 9]), Send);
    assert_eq!(daemon.at(1).path(&[1, 3, 9]), Hold);
    assert_eq!(daemon.at(29).path(&[1, 9]), Hold);
    assert_eq!(daemon.at(30).advertised(), "1 9");
    assert_eq!(daemon.at(31).path(&[1, 4, 9]), Hold);
    assert_eq!(daemon.at(90).path(&[1, 5, 9]), Send);
    assert_eq!(daemon.releases, [30_000, 60_000]);
}

#[test]
fn mrai_drops_a_change_that_is_undone_and_keeps_its_timer() {
    let mut daemon = Daemon::new("mrai jitter=off");
    assert_eq!(daemon.path(&[1, 9]), Send);
    assert_eq!(daemon.at(1).path(&[1, 2, 9]), Hold);
    assert_eq!(daemon.at(2).path(&[1, 9]), Nothing);
    assert_eq!(daemon.at(3).path(&[1, 3, 9]), Hold);
    assert_eq!(daemon.at(99).releases, [30_000]);
}

#[test]
fn mrai_jitter_spreads_over_the_last_quarter_of_the_interval() {
    let mut daemon = Daemon::new("mrai");
    for route in 0..500 {
        assert_eq!(daemon.update(id(route), Some(via(&[1, 9]))), Send);
        assert_eq!(daemon.update(id(route), Some(via(&[1, 2, 9]))), Hold);
    }
    daemon.run_until_quiet();
    assert!((22_500..22_700).contains(&daemon.releases[0]));
    assert!((29_800..=30_000).contains(&daemon.releases[499]));
}

#[test]
fn ped_holds_longer_and_equal_paths_and_restarts_its_timer() {
    let mut daemon = Daemon::settled("ped", &[1, 2, 9]);
    assert_eq!(daemon.path(&[1, 3, 9]), Hold);
    assert_eq!(daemon.at(20).path(&[1, 3, 4, 9]), Hold);
    assert_eq!(
        daemon.at(30).path(&[1, 3, 4, 9]),
        Hold,
        "a duplicate restarts nothing"
    );
    assert_eq!(daemon.at(99).releases, [55_000]);
    assert_eq!(daemon.advertised(), "1 3 4 9");
}

#[test]
fn ped_sends_a_shorter_path_at_once_and_cancels_what_is_held() {
    let mut daemon = Daemon::settled("ped", &[1, 2, 9]);
    assert_eq!(daemon.path(&[1, 3, 4, 5, 9]), Hold);
    assert_eq!(
        daemon.path(&[1, 3, 4, 9]),
        Hold,
        "still longer than what was sent"
    );
    assert_eq!(daemon.path(&[1, 9]), Send);
    assert_eq!(daemon.at(999).releases, []);
}

#[test]
fn ped_sends_new_attributes_on_the_same_path_at_once() {
    let mut daemon = Daemon::settled("ped", &[1, 9]);
    let changed = Advert {
        attributes: 1,
        ..via(&[1, 9])
    };
    assert_eq!(daemon.update(id(0), Some(changed)), Send);
}

#[test]
fn ped_caps_the_total_delay() {
    let mut daemon = Daemon::settled("ped max_delay=50", &[1, 9]);
    for step in 0..5 {
        assert_eq!(daemon.at(step * 10).path(&[1, 10 + step as u32, 9]), Hold);
    }
    assert_eq!(daemon.at(999).releases, [50_000]);
}

#[test]
fn a_change_from_an_unknown_route_goes_at_once_and_the_next_is_paced() {
    let mut daemon = Daemon::settled("ped", &[1, 9]);
    daemon.knows_previous = false;
    assert_eq!(daemon.path(&[1, 2, 9]), Send);
    assert_eq!(daemon.at(1).path(&[1, 2, 3, 9]), Hold);
}

#[test]
fn adaptive_never_delays_a_quiet_route() {
    let mut daemon = Daemon::settled("adaptive", &[1, 9]);
    for step in 0..100 {
        assert_eq!(daemon.at(step * 301).path(&[1, 10 + step as u32, 9]), Send);
    }
}

#[test]
fn adaptive_waits_longer_as_a_route_keeps_changing() {
    let mut daemon = Daemon::settled("adaptive", &[1, 9]);
    let mut waits = Vec::new();
    for step in 0..40 {
        let start = daemon.now;
        if daemon.path(&[1, 10 + step, 9]) == Hold {
            daemon.run_until(daemon.pacer.next_deadline().unwrap());
        }
        waits.push(daemon.now.millis_since(start));
    }
    assert_eq!(waits[0], 0);
    assert!(waits.is_sorted(), "{waits:?}");
    assert!(waits.iter().any(|wait| (1..200_000).contains(wait)));
    assert!((200_000..=300_000).contains(&waits[39]), "{waits:?}");
}

#[test]
fn adaptive_lets_a_failure_and_its_repair_pass_and_then_forgets_them() {
    let mut daemon = Daemon::settled("adaptive", &[1, 9]);
    assert_eq!(
        [&[1, 2, 9][..], &[1, 9]].map(|path| daemon.path(path)),
        [Send, Send]
    );
    assert_eq!(daemon.at(300).pacer.memory(), 0);
}

#[test]
fn adaptive_sends_nothing_for_an_active_route_that_keeps_coming_back() {
    let mut daemon = Daemon::settled("adaptive", &[1, 9]);
    for minute in 0..100 {
        let away = daemon.at(minute * 60).path(&[1, 2, 9]);
        let back = daemon.at(minute * 60 + 30).path(&[1, 9]);
        assert_eq!(
            [away, back],
            if minute == 0 {
                [Send, Send]
            } else {
                [Hold, Nothing]
            }
        );
    }
    assert_eq!(daemon.releases, []);
}

#[test]
fn adaptive_remembers_longer_with_a_lower_reuse_threshold() {
    for (settings, third) in [("adaptive", Send), ("adaptive reuse_threshold=500", Hold)] {
        let mut daemon = Daemon::settled(settings, &[1, 9]);
        let verdicts = [2, 3, 4].map(|step| daemon.at(step * 400).path(&[1, step as u32, 9]));
        assert_eq!(verdicts, [Send, Send, third]);
    }
}

#[test]
fn adaptive_cuts_the_wait_short_for_a_path_that_looks_like_exploration() {
    let wait = |path: &[u32]| {
        let mut daemon = Daemon::settled("adaptive", &[1, 9]);
        for _ in 0..10 {
            let _ = [&[1, 2, 9][..], &[1, 9]].map(|path| daemon.path(path));
        }
        assert_eq!(daemon.path(path), Hold);
        daemon.at(999).releases[0]
    };
    assert_eq!(wait(&[1, 3, 9]), 300_000);
    assert_eq!(wait(&[1, 3, 9, 9, 9]), 300_000, "prepending adds no hop");
    assert_eq!(wait(&[1, 3, 4, 9]), 30_000);
}
