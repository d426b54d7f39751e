//! `damping_rule`.

use crate::common::*;

both_birds!(
    the_first_matching_rule_wins_and_inherits_the_rest,
    rules_see_the_attributes_of_a_withdrawn_route,
    rules_run_only_when_a_penalty_is_due,
    a_failing_rule_matches_nothing,
    editing_rules_judges_the_routes_that_are_held,
    a_withdrawn_route_follows_its_rule_to_a_new_place,
);

fn the_first_matching_rule_wins_and_inherits_the_rest(build: Build) {
    let rules = "
        cut_threshold 2500;
        damping_rule where net ~ GOLDEN { route damping off; };
        damping_rule where net.type = NET_IP6 { damping_dry_run; };
        damping_rule where net.len >= 24 { cut_threshold 1000; };
        damping_rule where net.len >= 20 { cut_threshold 7000; };
        withdraw_penalty 1100;";
    let setup = Setup::edge(rules).global("define GOLDEN = [ 198.51.100.0/24+ ];");
    let edge = Edge::start(build, setup);
    for (prefix, flaps) in [("10.0.0.0/24", 1), ("10.0.0.0/20", 7), ("10.0.0.0/16", 3)] {
        edge.up.flap(&route(prefix), flaps - 1);
        assert!(edge.passes(&route(prefix)), "{prefix}");
        edge.up.flap(&route(prefix), 1);
        assert!(!edge.passes(&route(prefix)), "{prefix}");
        edge.assert_penalty(&route(prefix), flaps * 1100);
    }
    edge.up.flap_all(&[other(), six()], 5);
    assert!(edge.passes(&other()) && edge.passes(&six()));
    edge.assert_penalty(&other(), 0);
    edge.assert_penalty(&six(), 5500);
}

fn rules_see_the_attributes_of_a_withdrawn_route(build: Build) {
    let rules = "
        damping_rule where bgp_path.last = 7 { route damping off; };
        damping_rule where (65001, 1) ~ bgp_community { withdraw_penalty 400; };";
    let edge = Edge::damped(build, rules);
    let exempt = edge.up.attributes(Family::IPV4, &[7]);
    let mut tagged = edge.up.attributes(Family::IPV4, &[]);
    tagged.communities.push((65001, 1));
    for (route, attributes, penalty) in [(flapping(), exempt, 0), (other(), tagged, 1200)] {
        edge.up.announce_with(&route, &attributes);
        for _ in 0..3 {
            edge.up.withdraw(&route);
            edge.up.announce_with(&route, &attributes);
        }
        assert!(edge.passes(&route));
        edge.assert_penalty(&route, penalty);
    }
}

fn rules_run_only_when_a_penalty_is_due(build: Build) {
    let function = r#"function noted() { print "rule ran for ", net; return false; }"#;
    let setup = Setup::edge("damping_rule where noted() { route damping off; };").global(function);
    let edge = Edge::start(build, setup);
    edge.up.announce(&other());
    edge.up.announce(&other());
    edge.up.announce_via(&other(), &[1]);
    edge.suppress(&flapping());
    edge.router.wait_log(&["rule ran for 203.0.113.0/24"]);
    assert!(!edge.router.log().contains("rule ran for 198.51.100.0/24"));
}

fn a_failing_rule_matches_nothing(build: Build) {
    // Comparing an attribute that the route lacks is a run-time error.
    let rules = "
        damping_rule where bgp_med > 5 { route damping off; };
        damping_rule where true { withdraw_penalty 2000; };";
    let edge = Edge::damped(build.asan(), rules);
    edge.suppress(&flapping());
    edge.assert_penalty(&flapping(), 6000);
}

fn editing_rules_judges_the_routes_that_are_held(build: Build) {
    let rule = "damping_rule where net ~ GOLDEN || bgp_path.last = 7 { route damping off; };";
    let golden = |prefix: &str| format!("define GOLDEN = [ {prefix} ];\n");
    let mut edge = Edge::start(build.asan(), Setup::edge("").global(&golden("10.9.0.0/16")));
    let [by_path, withdrawn] = [route("10.0.0.0/24"), route("10.0.1.0/24")];
    for route in [&flapping(), &other(), &by_path, &withdrawn] {
        edge.suppress(route);
    }
    edge.up.announce_via(&by_path, &[7]);
    edge.up.withdraw(&withdrawn);
    edge.settle();

    edge.router.set_damping("up", rule);
    edge.sink.wait_route(&by_path);
    // Only a constant changes, not the text of the rule.
    edge.router
        .reconfigure(|setup| setup.global = golden("203.0.113.0/24"));
    edge.sink.wait_route(&flapping());
    assert!(!edge.passes(&other()));
    edge.assert_penalty(&withdrawn, 4000);

    // Nothing changes, but the configuration that the rule was compiled in is freed.
    for _ in 0..3 {
        edge.router.reconfigure(|_| {});
    }
    edge.up.flap(&flapping(), 3);
    assert!(edge.passes(&flapping()));
    edge.router.set_damping("up", "");
    edge.suppress(&flapping());
}

fn a_withdrawn_route_follows_its_rule_to_a_new_place(build: Build) {
    let own = "damping_rule where net = 203.0.113.0/24 { withdraw_penalty 1100; };";
    let unrelated = "damping_rule where net = 192.0.2.0/24 { route damping off; };";
    let mut edge = Edge::damped(build, own);
    edge.suppress(&flapping());
    edge.up.withdraw(&flapping());
    edge.settle();
    edge.router.set_damping("up", &format!("{unrelated} {own}"));
    edge.assert_penalty(&flapping(), 4400);
    edge.up.announce(&flapping());
    assert!(!edge.passes(&flapping()));
}
