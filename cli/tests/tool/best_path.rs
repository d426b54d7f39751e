//! `replay --best-path`, on traces small enough to work out by hand.

use serde_json::{Value, json};

use crate::mrt;
use crate::run::{TWO_FLAPS, churn, merged, over_ibgp, replay, text};

/// The customer's updates with no policy, and the figures of `policy`.
fn under(policy: &str, trace: String) -> (Value, Value) {
    let trace = trace + &text("5000 9 tick");
    let mut json = replay(trace, &format!("--best-path -p {policy}"));
    let without = json["best_path"]["updates_without_policy"].take();
    (without, json["policies"][0].take())
}

/// Whether neighbour 2's route takes the place of neighbour 1's. Each is given as the fields
/// `path|origin|next hop|local pref|med|communities`.
fn takes_over(first: &str, second: &str) -> bool {
    let line =
        |n, fields| format!("BGP4MP|1600000000|A|192.0.2.{n}|6450{n}|10.0.0.0/8|{fields}|NAG||\n");
    under("none", line(1, first) + &line(2, second)).0 == 2
}

#[test]
fn the_decision_process_takes_its_steps_in_order() {
    let route = |path, origin, med| format!("{path}|{origin}|192.0.2.9|0|{med}|");
    let plain = route("1 5 9", "IGP", 10);
    assert!(takes_over(&plain, &route("2 9", "INCOMPLETE", 99)));
    assert!(!takes_over(&plain, &route("1 1 5 9", "IGP", 1)));
    assert!(takes_over(&route("1 5 9", "EGP", 1), &plain));
    // MED counts only between routes from one AS; after that the lower address wins.
    assert!(takes_over(&plain, &route("1 6 9", "IGP", 9)));
    assert!(!takes_over(&plain, &route("2 6 9", "IGP", 9)));
    assert!(!takes_over(&plain, &plain));
    let stale = route("1 9", "IGP", 0) + "65535:6";
    assert!(takes_over(&stale, &plain));
}

#[test]
fn the_churn_of_a_route_that_is_not_the_best_reaches_no_customer() {
    let trace = merged(&["0 2 A 10.0.0.0/8 2 9", &churn(1, "10.0.0.0/8", 50)]);
    let (without, cisco) = under("cisco", trace);
    assert_eq!((without, &cisco["updates_out"]), (json!(1), &json!(1)));
    assert_eq!(cisco["routes_suppressed"], 1);
}

#[test]
fn a_held_route_gives_way_to_the_next_best_until_its_release() {
    let more = "50 1 W 10.0.0.0/8; 60 1 A 10.0.0.0/8 64501 9";
    let trace = text(&format!("0 2 A 10.0.0.0/8 2 8 9; {TWO_FLAPS}; {more}"));
    // The backup, then seven switches. With damping: the backup, four switches and the release.
    let (without, epfl) = under("epfl", trace);
    assert_eq!((without, &epfl["updates_out"]), (json!(8), &json!(6)));
    assert_eq!(epfl["saved_share"], 0.25);
    assert_eq!(epfl["worst_prefixes"][0]["updates_in"], 8);
}

#[test]
fn a_lost_session_and_no_export_reach_the_customer() {
    let two = "0 1 A 10.0.0.0/8 1 9; 0 2 A 10.0.0.0/8 2 8 9";
    let (without, none) = under("none", text(&format!("{two}; 1 1 down; 2 2 down")));
    assert_eq!((without, &none["updates_out"]), (json!(3), &json!(3)));

    let local = text(&churn(1, "10.0.0.0/8", 9)).replace("||NAG", "|65535:65281|NAG");
    assert_eq!(
        under("none", text("0 2 A 10.0.0.0/8 2 7 8 9") + &local).0,
        2
    );
}

#[test]
fn with_the_next_hop_self_a_switch_between_neighbours_can_be_paced() {
    let flap = |n| format!("{n}0 1 A 10.0.0.0/8 1 9; {n}5 1 W 10.0.0.0/8");
    let flaps = (1..=2).map(flap).collect::<Vec<_>>().join(";");
    let trace = text(&format!(
        "0 2 A 10.0.0.0/8 2 9; {flaps}; 28 1 A 10.0.0.0/8 1 9"
    ));
    let policy = "mrai,export_jitter=off";
    let alone = replay(&trace, &format!("-p {policy}"));
    assert_eq!(alone["policies"][0]["saved_share"], 0.0);
    // Out at seconds 0 and 30.
    let (without, mrai) = under(policy, trace);
    assert_eq!((without, &mrai["updates_out"]), (json!(6), &json!(2)));
}

#[test]
fn an_internal_route_wins_by_its_local_preference_and_loses_a_tie() {
    // From 192.0.2.0, which would win a tie by its address.
    let updates = |path: &[u32], local_pref: u32| {
        let local_pref = mrt::attribute(0x40, 5, &local_pref.to_be_bytes());
        let attributes = [mrt::attributes(path, 4), local_pref].concat();
        let update = mrt::update(1, mrt::MESSAGE_AS4, [&[], &attributes, mrt::TEN]);
        let mut internal = over_ibgp(update);
        internal[27] = 0;
        let json = replay([mrt::announce(0), internal].concat(), "--best-path -p none");
        json["policies"][0]["updates_out"].clone()
    };
    assert_eq!(updates(&[7, 8, 9], 101), 2);
    assert_eq!(updates(&[9], 99), 1);
    assert_eq!(updates(&[8, 9], 100), 1);
}
