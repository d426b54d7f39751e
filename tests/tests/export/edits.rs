//! What the operator changes goes out at once, under every method.

use flapdamp_tests::{Build, Edge, Router, Setup, both_birds};

use crate::support::*;

both_birds!(
    edits_of_a_static_route_never_wait,
    edits_of_an_import_filter_never_wait,
    a_soft_edit_goes_out_with_its_reload,
    edits_of_a_pipe_never_wait,
    what_the_operator_releases_from_import_damping_never_waits,
);

const PREPENDS: [usize; 6] = [3, 1, 3, 1, 3, 1];

fn prepending(count: usize) -> String {
    "bgp_path.prepend(65001); ".repeat(count)
}

#[track_caller]
fn wait_prepended(lab: &Lab, count: usize, path: &[u32]) {
    let expected = [&vec![65001; count], path].concat();
    lab.sink.wait_path(&prefix(), &expected);
}

fn edits_of_a_static_route_never_wait(build: Build) {
    for method in METHODS {
        let own = |count| {
            let route = format!(
                "192.0.2.0/24 blackhole {{ bgp_path = +empty+; {} }}",
                prepending(count)
            );
            setup(method).global(&format!("protocol static own {{ ipv4; route {route}; }}"))
        };
        let mut lab = Edge::start(build, own(1));
        for count in PREPENDS {
            lab.router.apply(own(count));
            wait_prepended(&lab, count, &[]);
        }
        assert_eq!(counter(&lab.router, "Routes tracked"), 0);
    }
}

fn importing(method: &str, count: usize) -> Setup {
    let filter = format!(
        "import table; import filter {{ {} accept; }};",
        prepending(count)
    );
    setup(method).with("up", |up| up.channel(&filter))
}

fn edits_of_an_import_filter_never_wait(build: Build) {
    for method in METHODS {
        let mut lab = Edge::start(build, importing(method, 0));
        agitate(&lab, &prefix());
        offer(&lab, &prefix(), LEFT);
        for count in PREPENDS {
            lab.router.apply(importing(method, count));
            wait_prepended(&lab, count, &via_up(LEFT).unwrap());
        }
    }
}

/// Between the edit and the reload, another neighbour's route comes and goes.
fn a_soft_edit_goes_out_with_its_reload(build: Build) {
    let mut lab = Edge::start(build, importing(MRAI, 0));
    let backup = lab.router.connect("backup");
    offer(&lab, &prefix(), LEFT);
    let reply = lab.router.configure("configure soft", importing(MRAI, 2));
    assert!(!reply.is_error());
    backup.announce_via(&prefix(), SHORT);
    lab.sink.wait_path(&prefix(), &[65003, 9]);
    backup.withdraw(&prefix());
    backup.barrier(&lab.sink);

    let reload = ["reload in up", "reload filters in up"];
    lab.router.command(reload[usize::from(build.major() >= 3)]);
    wait_prepended(&lab, 2, &via_up(LEFT).unwrap());
}

fn edits_of_a_pipe_never_wait(build: Build) {
    let piped = |count| {
        let pipe = format!(
            "ipv4 table behind;
             protocol pipe {{
               table master4; peer table behind;
               import none; export filter {{ {} accept; }};
             }}",
            prepending(count)
        );
        let families = [prefix().family];
        setup(MRAI).global(&pipe).with("sink", |sink| {
            sink.families(&families).channel("table behind;")
        })
    };
    let mut lab = Edge::start(build, piped(0));
    hold(&lab, &prefix());
    for count in PREPENDS {
        lab.router.apply(piped(count));
        wait_prepended(&lab, count, &via_up(LONG).unwrap());
    }
}

fn what_the_operator_releases_from_import_damping_never_waits(build: Build) {
    let releases: [fn(&mut Lab); 3] = [
        |lab| drop(lab.router.command("clear damping")),
        |lab| drop(lab.router.command("clear damping up for 192.0.2.0/24")),
        |lab| lab.router.set_damping("up", "cut_threshold 7000;"),
    ];
    for release in releases {
        let mut lab = Edge::start(build, setup(MRAI).with("up", |up| up.damping("")));
        let backup = lab.router.connect("backup");
        lab.suppress(&prefix());
        backup.announce_via(&prefix(), LONG);
        lab.sink.wait_path(&prefix(), &[65003, 1, 2, 3, 9]);
        release(&mut lab);
        lab.sink.wait_path(&prefix(), &[65001]);
    }
}
