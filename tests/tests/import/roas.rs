//! Filters and conditions whose result changes with the ROAs, while the configuration does not.

use crate::common::*;

both_birds!(
    a_route_that_a_roa_exempts_is_released,
    a_route_returns_when_a_roa_invalidates_its_alternative,
    a_duplicate_after_a_new_roa_is_free,
);

const IS_VALID: &str = "roa_check(roas, net, bgp_path.last) = ROA_VALID";
const IS_INVALID: &str = "roa_check(roas, net, bgp_path.last) = ROA_INVALID";

/// A ROA for the route of `up`, which [`publish`] puts in the table.
fn with_roa(damping: &str) -> Setup {
    Setup::edge(damping).global(
        "roa4 table roas;
         protocol static authority { disabled; roa4; route 203.0.113.0/24 max 24 as 65001; }",
    )
}

fn publish(bird: &Bird) {
    bird.command("enable authority");
    wait_equal("the ROAs", 1, || bird.count_routes("table roas"));
}

fn a_route_that_a_roa_exempts_is_released(build: Build) {
    let rule = format!("damping_rule where {IS_VALID} {{ route damping off; }};");
    let edge = Edge::start(build.asan(), with_roa(&rule));
    edge.suppress(&flapping());
    publish(&edge.router);
    edge.sink.wait_route(&flapping());
    assert_eq!(edge.histories(), []);
}

fn a_route_returns_when_a_roa_invalidates_its_alternative(build: Build) {
    let options = format!("{GUARD} damping_alternative where !({IS_INVALID});");
    let edge = Edge::start(build.asan(), with_roa(&options));
    let backup = edge.router.connect("backup");
    backup.announce_via(&flapping(), &[1]);
    backup.barrier(&edge.sink);
    edge.up.flap(&flapping(), 3);
    edge.settle();
    assert_eq!(edge.sink.path(&flapping()), Some(vec![backup.asn(), 1]));

    publish(&edge.router);
    edge.sink.wait_path(&flapping(), &[edge.up.asn()]);
}

fn a_duplicate_after_a_new_roa_is_free(build: Build) {
    let policy = filter(&format!("if {IS_VALID} then bgp_local_pref = 200;"));
    let up = |n: Neighbour| {
        n.families(&[Family::IPV4])
            .channel(&format!("rpki reload off; {policy}"))
    };
    let edge = Edge::start(build, with_roa("attribute_penalty 500;").with("up", up));
    edge.up.announce(&flapping());
    edge.sink.wait_route(&flapping());

    publish(&edge.router);
    // BIRD 3's filters see a ROA a little later than `show route` does.
    wait_until("the new preference", || {
        edge.up.announce(&flapping());
        edge.settle();
        let shown = edge.router.command("show route 203.0.113.0/24 all");
        shown.contains("local_pref: 200")
    });
    assert_eq!(edge.histories(), []);

    edge.up.announce_via(&flapping(), &[9]);
    edge.assert_penalty(&flapping(), 500);
}
