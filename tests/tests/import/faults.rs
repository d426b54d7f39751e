//! A panic in the engine, injected in the sanitizer builds.

use crate::common::*;

both_birds!(a_panic_releases_the_routes_and_the_daemon_lives);

fn a_panic_releases_the_routes_and_the_daemon_lives(build: Build) {
    let setup = Setup::edge("").with("backup", |n| n.damping(""));
    let mut edge = Edge::start(
        build.asan(),
        setup.env("FLAPDAMP_PANIC_ON", "203.0.113.0/24"),
    );
    let (held, elsewhere) = (numbered_routes(300), other());
    let backup = edge.router.connect("backup");
    backup.flap(&elsewhere, 3);
    backup.barrier(&edge.sink);
    edge.up.flap_all(&held, 3);
    edge.settle();
    assert_eq!(edge.sink.table().len(), 0);

    edge.up.flap(&flapping(), 3);
    wait_equal("the routes advertised", held.len() + 1, || {
        edge.sink.table().len()
    });
    assert!(edge.passes(&flapping()));
    assert!(
        !edge.passes(&elsewhere),
        "another neighbour's engine was hit"
    );
    edge.router.wait_log(&["<ERR> up", "released"]);
    assert_counts_add_up(&edge.router, "up", "ipv4", "master4");

    for command in [
        "show damping",
        "show dampened paths",
        "show memory",
        "clear damping",
    ] {
        edge.router.command(command);
    }
    edge.router.set_damping("up", CISCO);
    edge.suppress(&held[0]);
}
