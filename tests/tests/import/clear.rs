//! `clear damping`.

use crate::common::*;

both_birds!(
    clearing_one_protocol_leaves_the_others,
    clearing_a_prefix_covers_all_its_paths,
    clearing_what_is_not_held_is_harmless,
    a_restricted_client_may_look_but_not_clear,
    history_can_be_cleared_while_the_session_is_down,
);

fn clearing_one_protocol_leaves_the_others(build: Build) {
    let edge = Edge::start(build, Setup::edge("").with("backup", |n| n.damping("")));
    let backup = edge.router.connect("backup");
    let routes = [flapping(), other(), six()];
    backup.flap_all(&routes, 3);
    backup.barrier(&edge.sink);
    edge.up.flap_all(&routes, 3);
    edge.settle();

    edge.router
        .command("clear damping backup for 203.0.113.0/24");
    edge.sink.wait_path(&flapping(), &[backup.asn()]);
    assert_eq!(edge.router.dampened("").len(), 5);
    edge.router.command("clear damping backup");
    for route in &routes {
        edge.sink.wait_path(route, &[backup.asn()]);
    }
    assert_eq!(edge.router.history("backup"), []);
    assert_eq!(edge.router.dampened("up").len(), 3);
    assert_eq!(backup.session.received().counts.refresh_requests, 0);
}

fn clearing_a_prefix_covers_all_its_paths(build: Build) {
    let setup = Setup::edge("")
        .with("up", Neighbour::add_path)
        .with("sink", Neighbour::add_path);
    let edge = Edge::start(build, setup);
    let paths = [0, 1, 77, u32::MAX].map(|id| flapping().with_path_id(id));
    edge.up.flap_all(&paths, 3);
    edge.up.withdraw(&paths[2]);
    edge.suppress(&other());
    assert_eq!(edge.router.history("up for 203.0.113.0/24").len(), 4);

    edge.router.clear_damping(flapping().prefix());
    wait_equal("the paths advertised", 3, || edge.sink.table().len());
    assert_eq!(
        edge.histories().len(),
        1,
        "the withdrawn path is forgotten too"
    );
}

fn clearing_what_is_not_held_is_harmless(build: Build) {
    let edge = Edge::damped(build.asan(), "");
    let bird = &edge.router;
    bird.clear_damping(None);
    edge.suppress(&flapping());
    edge.suppress(&other());
    edge.up.withdraw(&other());
    edge.settle();
    let absent = [
        "203.0.113.0/25",
        "203.0.0.0/16",
        "0.0.0.0/0",
        "::/0",
        "10.0.0.0/8",
    ];
    for prefix in absent.into_iter().chain(["198.51.100.0/24"; 2]) {
        bird.clear_damping(route(prefix).prefix());
    }
    assert!(!edge.passes(&flapping()) && !edge.passes(&other()));
    assert_eq!(edge.histories().len(), 1);

    bird.clear_damping(None);
    edge.sink.wait_route(&flapping());
    let updates = edge.sink.updates(&flapping()).len();
    bird.clear_damping(None);
    bird.clear_damping(flapping().prefix());
    edge.settle();
    assert_eq!(edge.sink.updates(&flapping()).len(), updates);
    assert_counts_add_up(bird, "up", "ipv4", "master4");
}

fn a_restricted_client_may_look_but_not_clear(build: Build) {
    let edge = Edge::damped(build, "");
    edge.suppress(&flapping());
    for command in [
        "clear damping",
        "clear damping up",
        "clear damping for 203.0.113.0/24",
    ] {
        assert_mentions(&edge.router.birdc(&["-r", command]), &["Access denied"]);
    }
    for command in ["show dampened paths", "show damping"] {
        assert_mentions(&edge.router.birdc(&["-r", command]), &["203.0.113.0/24"]);
    }
    assert!(!edge.passes(&flapping()));
}

fn history_can_be_cleared_while_the_session_is_down(build: Build) {
    let mut edge = Edge::damped(build.asan(), "");
    edge.suppress(&flapping());
    edge.suppress(&other());
    drop(edge.up);
    edge.router.wait_output("show protocols up", "Passive");
    assert_eq!(edge.router.history("up").len(), 2);
    edge.router.clear_damping(flapping().prefix());

    edge.up = edge.router.connect("up");
    assert!(!edge.passes(&flapping()));
    edge.up.announce_all(&[flapping(), other()]);
    assert!(edge.passes(&flapping()) && !edge.passes(&other()));
}
