//! FRR's bgpd on the engine, over real sessions.

mod algorithms;
mod churn;
mod commands;
mod configuration;
mod differential;
mod lifecycle;
mod policy;
mod reachability;
mod rib;

use flapdamp_tests::frr::Frr;
use flapdamp_tests::speaker::Nlri;
use flapdamp_tests::{Edge, Setup, route};
use serde_json::Value;

/// The values of a bare `bgp dampening`.
const CLASSIC: &str = r#"damping_preset "frr";"#;

fn flapping() -> Nlri {
    route("203.0.113.0/24")
}

fn other() -> Nlri {
    route("198.51.100.0/24")
}

fn six() -> Nlri {
    route("2001:db8:1::/48")
}

/// An edge whose only dampening is these lines, typed in both families of the instance.
fn instance_setup(lines: &str) -> Setup {
    let family = |name| format!("address-family {name}\n{lines}\nexit-address-family\n");
    let options = family("ipv4 unicast") + &family("ipv6 unicast");
    Setup::edge("").with("up", |up| up.undamped().options(&options))
}

/// The counters of `up` for IPv4.
fn statistics(edge: &Edge<Frr>) -> Value {
    edge.router.json("show ip bgp dampening statistics")[edge.router.address("up")].take()
}

/// How many paths the IPv4 table has for the prefix, history entries included.
fn paths_in_table(router: &Frr, prefix: &str) -> usize {
    let table = router.json("show bgp ipv4 unicast");
    table["routes"][prefix].as_array().map_or(0, Vec::len)
}

/// The suite that the BIRDs pass too.
mod shared {
    macro_rules! scenarios {
        ($($name:ident),+ $(,)?) => {$(
            #[test]
            fn $name() {
                flapdamp_tests::scenarios::$name(flapdamp_tests::frr::FRR)
            }
        )+};
    }

    scenarios!(
        one_flap_passes_and_three_suppress,
        a_suppressed_route_causes_no_updates,
        a_backup_route_takes_over,
        release_is_on_time_with_the_newest_attributes,
        a_route_withdrawn_while_suppressed_never_returns,
        duplicates_are_free,
        attribute_changes_suppress_a_route_that_was_never_withdrawn,
        add_path_ids_are_independent,
        neighbours_are_independent,
        clearing_a_prefix_releases_only_that_prefix,
        a_dry_run_calculates_and_holds_nothing,
        session_loss_adds_no_penalty_and_keeps_history,
        turning_damping_off_releases_everything,
        new_parameters_judge_the_history_that_is_there,
        keep_reachable_holds_a_route_only_while_there_is_another,
    );
}
