//! Figure 4 and table 3 of Wang et al.

use damping_core::pacing::State;
use damping_core::pacing::Verdict::{Covered, Rewrite, Send};

use crate::daemon::{Advert, Daemon, Recall, id, via};

const A: &[u32] = &[1, 2, 8, 9];
const B: &[u32] = &[1, 3, 8, 9];
const C: &[u32] = &[1, 4, 5, 6, 9];

/// Each of `paths` is a change, the first one too.
fn after(settings: &str, paths: &[&[u32]]) -> Daemon {
    let mut daemon = Daemon::settled(settings, &[1, 9]);
    for path in paths {
        let _ = daemon.path(path);
    }
    daemon
}

fn penalty(daemon: &Daemon) -> u32 {
    daemon.pacer.status(id(0), daemon.now).unwrap().penalty
}

#[test]
fn only_a_new_path_or_a_return_is_penalised() {
    let mut daemon = after("pea", &[A, A]);
    assert_eq!(
        daemon.update(
            id(0),
            Some(Advert {
                attributes: 1,
                ..via(A)
            })
        ),
        Send
    );
    assert_eq!(daemon.update(id(0), None), Send);
    assert_eq!(penalty(&daemon), 1000);
    assert_eq!(daemon.path(A), Send);
    assert_eq!(penalty(&daemon), 2000);
    assert_eq!(penalty(daemon.at(1800)), 1000);
}

#[test]
fn the_penalty_outlasts_the_history() {
    let mut daemon = after("pea", &[]);
    for step in 0..14 {
        let _ = daemon.at(step * 900).path([A, B][step as usize % 2]);
    }
    assert_eq!(penalty(&daemon), 3388);
    assert_eq!(daemon.advertised(), "1 3 2 8 9");
}

#[test]
fn a_quiet_routes_return_is_penalised() {
    let mut daemon = after("pea", &[]);
    assert_eq!(daemon.update(id(0), None), Send);
    assert_eq!(daemon.at(60).path(A), Send);
    assert_eq!(penalty(&daemon), 1000);
}

#[test]
fn triggers_at_the_cut_covers_its_members_and_releases_at_reuse() {
    let mut daemon = after("pea", &[A, B]);
    assert_eq!(daemon.advertised(), "1 3 8 9");
    assert!(matches!(daemon.path(A), Rewrite(_)));
    assert_eq!(daemon.advertised(), "1 2 3 8 9");
    assert_eq!(
        [B, A, B].map(|path| daemon.path(path)),
        [Covered, Covered, Covered]
    );
    let state = daemon.pacer.status(id(0), daemon.now).unwrap().state;
    assert_eq!(state, State::Aggregated { paths: 2 });

    // 6000 falls to 750 in three half-times.
    daemon.run_until_quiet();
    assert_eq!(daemon.releases, [3 * 1_800_000]);
    assert_eq!(daemon.advertised(), "1 3 8 9");
}

#[test]
fn a_change_below_the_cut_ends_the_aggregate() {
    let mut daemon = after("pea", &[A, B, A]);
    assert_eq!(daemon.at(1800).path(B), Send);
}

#[test]
fn the_three_selections_choose_differently() {
    let paths = [A, C, A, C, A, C, A, C, B];
    let advertised = |settings| after(settings, &paths).advertised();
    // The history has held two paths on average, and B is the third most frequent.
    assert_eq!(advertised("pea"), "1 3 8 9");
    assert_eq!(advertised("pea selection=ctp paths=2"), "1 3 8 9");
    assert_eq!(advertised("pea selection=ctp"), "1 2 8 4 5 6 3 9");
    assert_eq!(advertised("pea selection=mps"), "1 2 3 8 9");
    let grown = after("pea", &[A, B, C, A, B, C]);
    assert_eq!(grown.advertised(), "1 2 8 3 4 5 6 9");
}

#[test]
fn an_as_set_is_sent_only_on_request() {
    let daemon = after("pea as_set=on", &[A, C, A]);
    assert_eq!(daemon.advertised(), "1 1 1 1 {2 8 4 5 6} 9");
}

#[test]
fn a_community_can_leave_the_prepending_to_the_border() {
    let (plain, padded): (&[u32], &[u32]) = (&[1, 2, 9], &[1, 2, 2, 2, 9]);
    assert_eq!(
        after("pea", &[plain, padded, plain]).advertised(),
        "1 1 1 1 2 9"
    );

    let mut daemon = after("pea prepend_community=65636", &[plain, padded]);
    let Rewrite(rewrite) = daemon.path(plain) else {
        panic!("not aggregated")
    };
    assert_eq!(
        (rewrite.prepend, rewrite.community),
        (3, Some(1 << 16 | 103))
    );
    assert_eq!(daemon.advertised(), "1 2 9");
}

#[test]
fn a_new_member_that_leaves_the_aggregate_as_it_is_sends_nothing() {
    let mut daemon = after("pea selection=ctp", &[A, B, A]);
    assert_eq!(daemon.path(&[1, 8, 9]), Covered);
}

#[test]
fn different_origins_first_ases_and_overlong_paths_are_not_aggregated() {
    let long: Vec<u32> = [1].into_iter().chain(100..137).chain([9]).collect();
    for other in [&[1, 2, 8, 7][..], &[7, 2, 8, 9], &long] {
        let mut daemon = after("pea", &[A, other, A, other]);
        assert_eq!([A, other].map(|path| daemon.path(path)), [Send, Send]);
    }
}

#[test]
fn new_communities_go_out_unless_the_operator_waives_them() {
    let tagged = Some(Advert {
        communities: 1,
        ..via(B)
    });
    let verdict = |settings| after(settings, &[A, B, A]).update(id(0), tagged.clone());
    assert!(matches!(verdict("pea"), Rewrite(_)));
    assert_eq!(verdict("pea match_communities=off"), Covered);
}

#[test]
fn routes_on_the_same_path_share_its_storage() {
    let memory = |distinct: u32| {
        let mut daemon = Daemon::new("pea");
        daemon.recall = Recall::Unknown;
        for route in 0..100 {
            assert_eq!(
                daemon.update(id(route), Some(via(&[route % distinct; 30]))),
                Send
            );
        }
        daemon.pacer.memory()
    };
    assert!(memory(100) - memory(1) >= 99 * 30 * 4);
}

#[test]
fn history_is_bounded_however_many_paths_a_route_takes() {
    let memory = |paths: u32| {
        let mut daemon = Daemon::new("pea");
        for middle in 1000..1000 + paths {
            let _ = daemon.path(&[1, middle, 9]);
        }
        daemon.pacer.memory()
    };
    // By 200 paths the aggregate too has reached its full size.
    assert_eq!(memory(600), memory(200));
    assert!(memory(200) - memory(2) < 2000);
}
