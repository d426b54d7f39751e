//! Stale routes: graceful restart, long-lived graceful restart and enhanced route refresh.

use flapdamp_tests::speaker::Updates;

use crate::common::*;

both_birds!(
    graceful_restart_sweeps_or_keeps_a_held_route,
    long_lived_restart_sweeps_or_keeps_a_held_route,
    a_release_during_a_restart_does_not_refresh_the_route,
    a_release_during_a_long_lived_restart_never_looks_fresh,
    a_restart_that_times_out_leaves_nothing_to_release,
    a_refresh_sweeps_a_held_route_that_is_left_out,
    a_release_during_a_refresh_does_not_refresh_the_route,
    a_session_reset_does_not_stop_the_clock,
    a_release_during_a_restart_takes_effect_at_once,
    a_path_id_takes_no_history_into_the_next_session,
);

fn stable() -> Nlri {
    route("10.0.0.0/24")
}

/// A neighbour that has gone away gracefully, leaving [`stable`] in use and two routes held.
struct Restarting {
    bird: Bird,
    sink: Peer,
    restart: GracefulRestart,
}

impl Restarting {
    fn begin(build: Build, restart: GracefulRestart, channel: &str) -> Self {
        let helper = |n: Neighbour| n.options(RESTART_HELPER);
        let setup = Setup::edge(JUNIPER)
            .with("up", |n| helper(n).channel(channel))
            .with("sink", helper);
        let bird = build.start(setup);
        let up = bird.connect_with("up", |config| config.graceful_restart = Some(restart));
        // Only a neighbour that understands long-lived stale routes is sent them.
        let sink = bird.connect_with("sink", |config| config.graceful_restart = Some(LONG_LIVED));
        sink.end_of_rib();
        up.announce(&stable());
        up.end_of_rib();
        up.flap_all(&[flapping(), other()], 3);
        up.barrier(&sink);
        assert_eq!(sink.table().len(), 1);
        drop(up);
        bird.wait_output("show protocols up", "Passive");
        if restart.long_lived_stale_time.is_some() {
            wait_until("the long-lived phase", || {
                bird.control();
                sink.wait_route(&stable()).communities.contains(&LLGR_STALE)
            });
        }
        Self {
            bird,
            sink,
            restart,
        }
    }

    /// The neighbour comes back with all routes but [`other`], which is then swept.
    fn finish(self) -> Edge<Bird> {
        let restart = GracefulRestart {
            restarting: true,
            ..self.restart
        };
        let up = self
            .bird
            .connect_with("up", |config| config.graceful_restart = Some(restart));
        up.announce_all(&[stable(), flapping()]);
        up.end_of_rib();
        let edge = Edge {
            router: self.bird,
            up,
            sink: self.sink,
        };
        wait_swept(&edge, "198.51.100.0/24");
        edge
    }
}

#[track_caller]
fn wait_swept(edge: &Edge<Bird>, prefix: &str) {
    wait_equal("the stale routes", [0, 0], || {
        ["", "filtered"].map(|view| {
            edge.router
                .count_routes(&format!("where net = {prefix} {view}"))
        })
    });
    assert!(!edge.passes(&route(prefix)));
    assert_counts_add_up(&edge.router, "up", "ipv4", "master4");
}

#[track_caller]
fn expect_only_the_repeated_route_to_stay_held(edge: &Edge<Bird>) {
    assert!(edge.passes(&stable()) && !edge.passes(&flapping()));
    edge.assert_penalty(&stable(), 0);
    edge.assert_penalty(&flapping(), 6000);
    edge.assert_penalty(&other(), 6000);
    edge.router.clear_damping(None);
    assert_eq!(edge.sink.wait_route(&flapping()).communities, []);
    assert!(!edge.passes(&other()));
}

fn graceful_restart_sweeps_or_keeps_a_held_route(build: Build) {
    for channel in ["", IMPORT_TABLE] {
        let edge = Restarting::begin(build, GRACEFUL, channel).finish();
        expect_only_the_repeated_route_to_stay_held(&edge);
        assert_never_changed(&edge.sink, &stable());
    }
}

fn long_lived_restart_sweeps_or_keeps_a_held_route(build: Build) {
    for channel in ["", IMPORT_TABLE] {
        let edge = Restarting::begin(build, LONG_LIVED, channel).finish();
        expect_only_the_repeated_route_to_stay_held(&edge);
    }
}

fn a_release_during_a_restart_does_not_refresh_the_route(build: Build) {
    for (release, channel) in Release::ALL.into_iter().zip(["", IMPORT_TABLE, ""]) {
        let mut restarting = Restarting::begin(build, GRACEFUL, channel);
        release.apply(&mut restarting.bird);
        restarting.finish().sink.wait_route(&flapping());
    }
}

fn a_release_during_a_long_lived_restart_never_looks_fresh(build: Build) {
    for release in [Release::Clear, Release::DampingOff] {
        let mut restarting = Restarting::begin(build, LONG_LIVED, "");
        let before = restarting.sink.updates(&other()).len();
        release.apply(&mut restarting.bird);
        let edge = restarting.finish();
        wait_until("the fresh route", || {
            edge.sink.wait_route(&flapping()).communities.is_empty()
        });
        for (_, attributes) in edge.sink.updates(&other()).split_off(before) {
            assert!(attributes.is_none_or(|sent| sent.communities.contains(&LLGR_STALE)));
        }
    }
}

fn a_restart_that_times_out_leaves_nothing_to_release(build: Build) {
    let brief = GracefulRestart {
        restart_time: 1,
        ..GRACEFUL
    };
    let Restarting { bird, sink, .. } = Restarting::begin(build.asan(), brief, "");
    wait_equal("the held routes", 0, || bird.count_routes("filtered"));
    assert_eq!(bird.history("up").len(), 2);
    bird.clear_damping(None);
    bird.connect("up").barrier(&sink);
    assert_eq!(sink.table().len(), 0);
}

/// Holds two routes, calls `meanwhile` inside a refresh, and leaves [`other`] out of it.
fn refresh(build: Build, channel: &str, meanwhile: impl FnOnce(&mut Bird)) -> Edge<Bird> {
    let mut edge = edge_with_channel(build, JUNIPER, channel);
    let send = |up: &Peer, put: fn(&mut Updates, Family)| {
        let mut updates = Updates::new();
        put(&mut updates, Family::IPV4);
        up.session.send(&updates).unwrap();
    };
    edge.up.end_of_rib();
    edge.up.flap_all(&[flapping(), other()], 3);
    send(&edge.up, Updates::begin_refresh);
    edge.settle();
    meanwhile(&mut edge.router);
    edge.up.announce_all(&[stable(), flapping()]);
    send(&edge.up, Updates::end_refresh);
    wait_swept(&edge, "198.51.100.0/24");
    edge
}

fn a_refresh_sweeps_a_held_route_that_is_left_out(build: Build) {
    for channel in ["", IMPORT_TABLE] {
        expect_only_the_repeated_route_to_stay_held(&refresh(build, channel, |_| {}));
    }
}

fn a_release_during_a_refresh_does_not_refresh_the_route(build: Build) {
    for (release, channel) in Release::ALL
        .into_iter()
        .zip(["", IMPORT_TABLE, IMPORT_TABLE])
    {
        let edge = refresh(build, channel, |bird| release.apply(bird));
        edge.sink.wait_route(&flapping());
    }
}

fn a_session_reset_does_not_stop_the_clock(build: Build) {
    let mut edge = Edge::damped(build.asan(), "");
    edge.suppress(&flapping());
    drop(edge.up);
    edge.router.wait_output("show protocols up", "Passive");
    edge.router.set_damping("up", BRIEF);
    wait_equal("the history size", 0, || {
        edge.router.counters("up", "ipv4").history
    });

    // A hold that began in one session ends on time in the next.
    edge.router
        .set_damping("up", "tmax_hold 2; max_penalty 50000;");
    edge.up = edge.router.connect("up");
    edge.up.flap(&flapping(), 3);
    edge.settle();
    drop(edge.up);
    edge.up = edge.router.connect("up");
    edge.up.announce_via(&flapping(), &[7]);
    edge.sink.wait_path(&flapping(), &[65001, 7]);
}

fn a_release_during_a_restart_takes_effect_at_once(build: Build) {
    for release in Release::ALL {
        let mut restarting = Restarting::begin(build, GRACEFUL, "");
        release.apply(&mut restarting.bird);
        restarting.sink.wait_route(&other());
    }
}

fn a_path_id_takes_no_history_into_the_next_session(build: Build) {
    let mut edge = Edge::start(build, Setup::edge("").with("up", Neighbour::add_path));
    let first = flapping().with_path_id(1);
    edge.suppress(&first);
    edge.up.withdraw(&first);
    edge.settle();
    lose(&edge.router, edge.up);
    edge.up = edge.router.connect("up");
    edge.up.announce_via(&first, &[2]);
    assert!(edge.passes(&flapping()));
    assert_eq!(edge.histories(), []);
}
