//! FRR's bgpd on the engine, over real sessions.

mod algorithms;
mod alternatives;
mod blackholes;
mod churn;
mod commands;
mod conditions;
mod configuration;
mod differential;
mod lifecycle;
mod monitoring;
mod patching;
mod policy;
mod reachability;
mod resending;
mod restart;
mod return_delay;
mod rib;
mod rules;
mod sessions;

use flapdamp_tests::frr::{Build, FRR, Frr};
use flapdamp_tests::scenarios::{flapping, other, six};
use flapdamp_tests::speaker::{Family, Nlri};
use flapdamp_tests::{Edge, Neighbour, Setup};
use serde_json::Value;

/// The values of a bare `bgp dampening`.
const CLASSIC: &str = r#"damping_preset "frr";"#;

const KEEP: &str = "damping_keep_reachable;";

const NO_EXPORT: (u16, u16) = (65535, 65281);

/// Stock FRR with no dampening, and FRR on the engine with the setup as it is.
fn twins(setup: Setup) -> [(Build, Setup); 2] {
    let undamped = setup.clone().with("up", Neighbour::undamped);
    [(FRR.stock(), undamped), (FRR, setup)]
}

/// An edge whose only dampening is these lines, typed in both families of the instance.
fn instance_setup(lines: &str) -> Setup {
    let family = |name| format!("address-family {name}\n{lines}\nexit-address-family\n");
    let options = family("ipv4 unicast") + &family("ipv6 unicast");
    Setup::edge("").with("up", |up| up.undamped().options(&options))
}

/// An edge whose `up` is a dynamic neighbour in the damped group `anyone`.
fn dynamic_setup() -> Setup {
    let group = "neighbor anyone peer-group
        neighbor anyone remote-as external
        neighbor anyone ebgp-multihop
        neighbor anyone activate
        neighbor anyone dampening
        bgp listen range {network} peer-group anyone";
    Setup::edge("")
        .with("up", |up| up.dynamic().families(&[Family::IPV4]))
        .with("sink", |sink| sink.options(group))
}

/// An edge whose `up` has these options, and after them these IPv4 lines, less their
/// `neighbor ADDRESS dampening`. `maps` goes ahead of `router bgp`, after the route-map `markers`.
fn setup_with_lines(options: &str, lines: &[&str], maps: &str) -> Setup {
    let markers = "ip prefix-list markers seq 5 permit 198.19.0.0/16 ge 32
        route-map markers permit 1\nmatch ip address prefix-list markers\nexit\n";
    let lines = lines.iter();
    let lines = lines.map(|line| format!("neighbor {{address}} dampening {line}\n"));
    let lines = String::from_iter(lines);
    Setup::edge(options)
        .global(&format!("{markers}{maps}"))
        .with("up", |up| up.families(&[Family::IPV4]).options(&lines))
}

/// The path from `up` in the detailed view of the route.
fn path_of_up(edge: &Edge<Frr>, route: &Nlri) -> Value {
    let command = format!("show ip bgp {}", route.prefix().unwrap());
    let (shown, up) = (edge.router.json(&command), edge.router.address("up"));
    let mut paths = shown["paths"].as_array().into_iter().flatten();
    let path = paths.find(|path| path["peer"]["peerId"] == up);
    path.cloned().unwrap_or_default()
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

    flapdamp_tests::each_scenario!(scenarios);
}
