//! The published methods that delay: mrai and ped.

use damping_core::pacing::Verdict::{Hold, Nothing, Send};

use damping_core::Time;
use damping_core::pacing::{Pacer, Previous};

use crate::daemon::{Advert, Daemon, Recall, config, id, via};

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
    daemon.recall = Recall::Unknown;
    assert_eq!(daemon.path(&[1, 2, 9]), Send);
    assert_eq!(daemon.at(1).path(&[1, 2, 3, 9]), Hold);
}

#[test]
fn ped_keeps_to_wangs_bound_with_a_longest_delay_of_one_interval() {
    let mut daemon = Daemon::settled("ped max_delay=35", &[1, 9]);
    assert_eq!(daemon.path(&[1, 2, 9]), Hold);
    assert_eq!(daemon.at(30).path(&[1, 2, 3, 9]), Hold);
    assert_eq!(daemon.at(999).releases, [35_000]);
}

#[test]
fn mrai_times_a_first_announcement_for_a_host_that_gives_no_times() {
    let mut pacer = Pacer::new(config("mrai jitter=off"), 1);
    let (first, second) = (via(&[1, 9]), via(&[1, 2, 9]));
    assert_eq!(
        pacer.announce(id(0), &first.route(), Previous::Absent, Time::ZERO),
        Send
    );
    let previous = Previous::Known(first.route());
    assert_eq!(
        pacer.announce(id(0), &second.route(), previous, Time::from_secs(1)),
        Hold
    );
    assert_eq!(pacer.next_deadline(), Some(Time::from_secs(30)));
}

#[test]
fn a_return_to_a_guessed_route_is_sent() {
    for (method, on_return) in [("ped", Send), ("mrai", Hold)] {
        let mut daemon = Daemon::new(method);
        let dead = Advert {
            next_hop: [7],
            ..via(&[1, 9])
        };
        assert_eq!(daemon.update(id(0), Some(dead)), Send);
        daemon.recall = Recall::Guess(via(&[1, 9]));
        assert_eq!(daemon.path(&[1, 2, 9]), Hold);
        assert_eq!(daemon.path(&[1, 9]), on_return);
        assert_eq!(daemon.at(30).neighbour, [(id(0), via(&[1, 9]))].into());
    }
}
