//! What the operator or the router does never adds penalty, and never frees a held route.

use crate::common::*;

both_birds!(
    filter_edits_are_free,
    filter_edits_are_free_with_an_import_table,
    filter_edits_in_quick_succession_are_free,
    a_duplicate_after_a_soft_filter_edit_is_free,
    reloads_are_free_and_hide_no_real_change,
    roa_changes_are_free,
    a_held_route_stays_held_through_a_filter_edit,
    a_rejected_route_is_never_released,
    rejected_routes_gather_no_history,
    next_hop_resolution_is_free_and_frees_nothing,
    duplicates_are_free_after_any_number_of_soft_edits,
    allowing_a_route_that_came_back_rejected_is_free,
);

const COSTLY_CHANGES: &str = "attribute_penalty 500; readvertise_penalty 500;";
const SHOW: &str = "show route where net = 203.0.113.0/24 all";

/// The action of the filter's nth edit, and its mark on the route unless it rejects it.
fn edit(number: u32) -> (String, Option<String>) {
    match number % 3 {
        0 => (
            format!("bgp_local_pref = 2{number:02};"),
            Some(format!("local_pref: 2{number:02}")),
        ),
        1 => ("reject;".into(), None),
        _ => (
            format!("bgp_path.prepend({number});"),
            Some(format!("path: {number} 65001")),
        ),
    }
}

/// Ends with no history, and with a real change costing what it should.
#[track_caller]
fn assert_unpenalised(edge: &Edge<Bird>) {
    assert!(edge.passes(&flapping()));
    assert_eq!(edge.histories(), []);
    assert_eq!(edge.router.counters("up", "ipv4").penalised, 0);
    edge.up.announce_via(&flapping(), &[9]);
    edge.assert_penalty(&flapping(), 500);
}

fn twelve_filter_edits(build: Build, channel: &str) {
    let mut edge = edge_with_channel(build, COSTLY_CHANGES, channel);
    edge.up.announce(&flapping());
    edge.sink.wait_route(&flapping());
    for (action, mark) in (0..12).map(edit) {
        set_channel(
            &mut edge.router,
            "up",
            &format!("{channel} {}", filter(&action)),
        );
        match mark {
            Some(mark) => drop(edge.router.wait_output(SHOW, &mark)),
            None => wait_until("the rejection", || !edge.passes(&flapping())),
        }
    }
    assert_unpenalised(&edge);
}

fn filter_edits_are_free(build: Build) {
    twelve_filter_edits(build, "");
}

fn filter_edits_are_free_with_an_import_table(build: Build) {
    twelve_filter_edits(build, IMPORT_TABLE);
}

/// The answer to one refresh request is still on its way when the next edit comes.
fn filter_edits_in_quick_succession_are_free(build: Build) {
    let mut bird = build.start(Setup::edge(COSTLY_CHANGES));
    let up = bird.connect_with("up", |config| {
        config.answer_refresh = false;
        config.enhanced_refresh = false;
    });
    let sink = bird.connect("sink");
    up.announce(&flapping());
    for number in [0, 2, 3, 5] {
        set_channel(&mut bird, "up", &filter(&edit(number).0));
        for _answer in 0..2 {
            up.announce(&flapping());
        }
        up.barrier(&sink);
    }
    assert_unpenalised(&Edge {
        router: bird,
        up,
        sink,
    });
}

fn a_duplicate_after_a_soft_filter_edit_is_free(build: Build) {
    let mut edge = Edge::damped(build, COSTLY_CHANGES);
    edge.up.announce(&flapping());
    edge.settle();
    for (action, mark) in [0, 2].map(edit) {
        let setup = Setup::edge(COSTLY_CHANGES).with("up", |n| n.channel(&filter(&action)));
        assert!(!edge.router.configure("configure soft", setup).is_error());
        edge.up.announce(&flapping());
        edge.router.wait_output(SHOW, &mark.unwrap());
    }
    assert_unpenalised(&edge);
}

fn reloads_are_free_and_hide_no_real_change(build: Build) {
    let edge = Edge::damped(build, COSTLY_CHANGES);
    edge.up.announce(&flapping());
    for round in 1..=4 {
        edge.settle();
        reload(build, &edge.router);
        edge.up.wait("refresh requests", |got| {
            got.counts.refreshes_answered >= 2 * round
        });
    }
    assert_unpenalised(&edge);
}

/// ROAs for 203.0.113.0/24, and a filter that lowers the preference of a route that lacks one.
fn validating(origin: Option<u32>) -> Setup {
    let roa = origin.map(|asn| format!("route 203.0.113.0/24 max 24 as {asn};"));
    let roas = format!(
        "roa4 table roas; protocol static authorities {{ roa4; {} }}",
        roa.unwrap_or_default()
    );
    let policy = filter(
        "if roa_check(roas) = ROA_INVALID then reject;
         if roa_check(roas) = ROA_VALID then bgp_local_pref = 200; else bgp_local_pref = 50;",
    );
    let up = |n: Neighbour| {
        n.families(&[Family::IPV4])
            .channel(&format!("{IMPORT_TABLE} {policy}"))
    };
    Setup::edge(COSTLY_CHANGES).global(&roas).with("up", up)
}

fn roa_changes_are_free(build: Build) {
    let mut edge = Edge::start(build, validating(None));
    edge.up.announce(&flapping());
    edge.router.wait_output(SHOW, "local_pref: 50");
    edge.router.apply(validating(Some(65001)));
    edge.router.wait_output(SHOW, "local_pref: 200");
    edge.router.apply(validating(Some(7)));
    wait_until("the rejection", || !edge.passes(&flapping()));
    edge.router.apply(validating(None));
    edge.router.wait_output(SHOW, "local_pref: 50");
    assert_unpenalised(&edge);
}

fn a_held_route_stays_held_through_a_filter_edit(build: Build) {
    for channel in ["", IMPORT_TABLE] {
        let mut edge = edge_with_channel(build, CISCO, channel);
        edge.suppress(&flapping());
        let updates = edge.sink.updates(&flapping()).len();
        for action in ["bgp_local_pref = 5;", "reject;", "bgp_path.prepend(7);"] {
            set_channel(
                &mut edge.router,
                "up",
                &format!("{channel} {}", filter(action)),
            );
            let held = u64::from(action != "reject;");
            wait_equal("the held routes", held, || {
                edge.router.count_damped_routes("")
            });
        }
        edge.router
            .wait_output(&format!("{SHOW} filtered"), "path: 7 65001");
        edge.assert_penalty(&flapping(), 3000);
        assert_eq!(edge.sink.updates(&flapping()).len(), updates);

        edge.router.clear_damping(None);
        edge.sink.wait_path(&flapping(), &[7, 65001]);
    }
}

fn a_rejected_route_is_never_released(build: Build) {
    let policy = "import where bgp_path.last != 666;";
    for (release, channel) in Release::ALL
        .into_iter()
        .zip([KEEP_FILTERED; 3])
        .chain([(Release::Clear, ""), (Release::Clear, IMPORT_TABLE)])
    {
        let mut edge = edge_with_channel(build, "", &format!("{channel} {policy}"));
        edge.suppress(&flapping());
        edge.suppress(&other());
        edge.up.announce_via(&flapping(), &[666]);
        edge.settle();
        assert_eq!(edge.router.count_damped_routes(""), 1);

        release.apply(&mut edge.router);
        edge.sink.wait_route(&other());
        assert!(!edge.passes(&flapping()), "{release:?} {channel}");
        assert_counts_add_up(&edge.router, "up", "ipv4", "master4");
    }
}

fn rejected_routes_gather_no_history(build: Build) {
    for channel in ["", KEEP_FILTERED, IMPORT_TABLE] {
        let edge = edge_with_channel(build, JUNIPER, &format!("{channel} {}", filter("reject;")));
        edge.up.flap(&flapping(), 3);
        edge.up.announce_via(&flapping(), &[1]);
        assert_eq!(edge.histories(), [], "{channel}");
    }
}

fn next_hop_resolution_is_free_and_frees_nothing(build: Build) {
    let edge = Edge::damped(build, CISCO);
    let bird = &edge.router;
    edge.up.announce(&other());
    edge.suppress(&flapping());
    let updates = edge.sink.updates(&flapping()).len();
    for (command, state) in [
        ("disable", "unreachable"),
        ("enable", "unicast"),
        ("disable", "unreachable"),
    ] {
        bird.command(&format!("{command} hops4"));
        bird.wait_output("show route 198.51.100.0/24", state);
        edge.up.announce_all(&[flapping(), other()]);
        edge.assert_penalty(&other(), 0);
        edge.assert_penalty(&flapping(), 3000);
    }
    assert_eq!(edge.sink.updates(&flapping()).len(), updates);

    bird.clear_damping(None);
    bird.wait_output("show route 203.0.113.0/24", "unreachable");
    bird.command("enable hops4");
    bird.wait_output("show route 203.0.113.0/24", "unicast");
    assert_counts_add_up(bird, "up", "ipv4", "master4");
}

fn duplicates_are_free_after_any_number_of_soft_edits(build: Build) {
    let mut edge = Edge::damped(build, COSTLY_CHANGES);
    // One route last passed each of the filters.
    let routes = numbered_routes(66);
    for (number, route) in routes.iter().enumerate() {
        edge.up.announce(route);
        edge.settle();
        let filter = format!("import filter {{ bgp_med = {number}; accept; }};");
        let setup = Setup::edge(COSTLY_CHANGES).with("up", |n| n.channel(&filter));
        assert!(!edge.router.configure("configure soft", setup).is_error());
    }
    edge.up.announce_all(&routes);
    edge.up.announce(&flapping());
    assert_unpenalised(&edge);
}

fn allowing_a_route_that_came_back_rejected_is_free(build: Build) {
    // After a reset, the table no longer has even the network.
    for (channel, reset) in [
        ("", false),
        ("", true),
        (KEEP_FILTERED, false),
        (IMPORT_TABLE, false),
    ] {
        let rejecting = format!("{channel} import where bgp_path.last != 7;");
        let mut edge = edge_with_channel(build, JUNIPER, &rejecting);
        edge.up.announce(&flapping());
        edge.up.withdraw(&flapping());
        edge.settle();
        if reset {
            lose(&edge.router, edge.up);
            edge.up = edge.router.connect("up");
        }
        edge.up.announce_via(&flapping(), &[7]);
        assert!(!edge.passes(&flapping()));
        set_channel(&mut edge.router, "up", channel);
        edge.sink.wait_route(&flapping());
        edge.assert_penalty(&flapping(), 1000);
    }
}
