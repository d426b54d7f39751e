//! What the pacers save and cost across a network.

use crate::simulate;

const PACERS: &str = "--mrai 0 --jitter -p none -p mrai -p ped -p pea -p adaptive";

#[test]
fn every_pacer_cuts_the_churn_of_a_flapping_link_and_tells_the_truth_in_the_end() {
    let results = simulate(&format!(
        "long-backup.txt --flaps 10 --down 60 --up 60 {PACERS}"
    ));
    let [plain, paced @ ..] = results.of::<5>("updates");
    assert!(
        paced.iter().all(|&paced| paced < 0.7 * plain),
        "{plain} {paced:?}"
    );
    assert_eq!(results.of("settled"), [1.0; 5]);
    assert_eq!(results.of("suppressing_routers"), [0.0; 5]);
}

#[test]
fn no_pacer_delays_a_withdrawal_or_a_repair() {
    // Only the observer's neighbour paces, so its own route is the same under all.
    let results =
        simulate("fork --at 1 --mrai 0 --flaps 5 -p none -p mrai -p ped -p pea -p adaptive");
    assert_eq!(results.of("observer_outage_seconds"), [5.0 * 3.0; 5]);
}

#[test]
fn stale_paths_show_as_loops() {
    let results = simulate(&format!("long-backup.txt --runs 5 {PACERS}"));
    let [plain, _, ped, _, _] = results.of("looping_seconds");
    assert!(ped > 5.0 * plain, "{plain} {ped}");
}

#[test]
fn adaptive_clears_a_withdrawn_route_about_as_fast_as_mrai() {
    let results = simulate("random:24 --mrai 0 --jitter --runs 5 --down 7200 -p mrai -p adaptive");
    let [mrai, adaptive] = results.of("convergence_seconds");
    assert!(adaptive < 2.0 * mrai, "{mrai} {adaptive}");
}

#[test]
fn aggregates_with_an_as_set_travel_through_the_network() {
    let results =
        simulate("long-backup.txt --mrai 0 --flaps 3 --down 60 --up 60 --log -p pea,export_as_set");
    let log = results.0[0]["runs"][0]["log"].as_array().unwrap();
    let paths: Vec<&str> = log
        .iter()
        .filter_map(|update| update["path"].as_str())
        .collect();
    assert!(paths.iter().any(|path| path.contains('{')), "{paths:?}");
    assert_eq!(paths.last(), Some(&"3 1 d"));
}
