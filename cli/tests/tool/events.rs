//! Path exploration, and suppressions that one routing event caused (Mao et al., section 6).

use serde_json::{Value, json};

use crate::run::{replay, text};

/// One route's updates, ten seconds apart: AS paths, `W` for a withdrawal, `.` for a long pause.
fn route(updates: &str) -> String {
    let mut second = 0;
    let step = |update: &str| {
        second += if update == "." { 400 } else { 10 };
        match update {
            "." => format!("{second} 1 tick"),
            "W" => format!("{second} 1 W 10.0.0.0/8"),
            path => format!("{second} 1 A 10.0.0.0/8 {path}"),
        }
    };
    text(&updates.split(", ").map(step).collect::<Vec<_>>().join(";"))
}

#[test]
fn the_signature_is_four_ever_longer_paths_and_a_withdrawal() {
    for (updates, count) in [
        ("1 9, 1 2 9, 1 2 3 9, 1 2 3 4 9, W", 1),
        ("1 9, 1 2 9, 1 2 3 9, W", 0),
        ("1 9, 1 2 9, 1 2 3 9, 1 2 3 4 9", 0),
        ("1 9, 1 2 9, 1 2 3 9, 1 2 3 4 9, 1 9, W", 0),
        ("1 9, 1 2 9, 1 3 9, 1 2 3 9, 1 2 3 4 9, W", 0),
        ("1 9, 1 2 9, W, 1 2 3 9, 1 2 3 4 9, W", 0),
        // Prepending neither makes a path longer nor breaks the sequence.
        ("1 9, 1 9 9, 1 9 9 9, 1 9 9 9 9, W", 0),
        ("1 9 9 9 9, 1 2 9, 1 2 2 9, 1 2 3 9, 1 2 3 4 9, W", 1),
    ] {
        let json = replay(route(updates), "-p none");
        assert_eq!(json["path_explorations"]["count"], count, "{updates}");
    }
}

/// All suppressions, and those from a single event.
fn suppressions(policy: &str, updates: &str) -> Value {
    let json = replay(route(updates), &format!("-p {policy}"));
    let policy = &json["policies"][0];
    json!([policy["suppressions"], policy["single_event_suppressions"]])
}

#[test]
fn one_failure_and_its_repair_are_one_event() {
    let failure = "1 9, ., 1 2 9, 1 2 3 9, 1 2 3 4 9, W";
    assert_eq!(suppressions("cisco", failure), json!([1, 1]));
    assert_eq!(suppressions("cisco,rfd+", failure), json!([0, 0]));
    let repaired = "1 9, ., 1 2 9, W, 1 2 3 9, 1 2 9, 1 9";
    assert_eq!(suppressions("cisco", repaired), json!([1, 1]));
}

#[test]
fn flapping_and_an_earlier_penalty_are_not() {
    for updates in [
        "1 9, W, 1 9, W, 1 9, W",
        "1 9, 1 2 9, 1 3 9, 1 2 9, 1 3 9, 1 2 9",
        "1 9, 1 2 9, 1 9, 1 3 9, 1 9, 1 4 9",
        "1 9, W, 1 9, ., 1 2 9, 1 2 3 9, W",
    ] {
        assert_eq!(suppressions("cisco", updates), json!([1, 0]), "{updates}");
    }
}
