//! The prefixes of one UPDATE share their final attributes, and each must still get its own.

use flapdamp_tests::speaker::Family;
use flapdamp_tests::{Build, Edge, Neighbour, Router, both_birds, numbered_routes};

use crate::support::*;

both_birds!(
    a_paced_neighbour_gets_what_an_unpaced_one_does,
    the_table_of_the_last_next_hop_can_be_removed,
);

fn a_paced_neighbour_gets_what_an_unpaced_one_does(build: Build) {
    const FILTER: &str = "export filter {
        if net = 10.0.3.0/24 then bgp_path.prepend(7);
        if net = 10.0.5.0/24 then bgp_next_hop = 198.18.0.99;
        if net = 10.0.6.0/24 then reject;
        accept;
    };";
    let mut setup = setup(ADAPTIVE).with("sink", |sink| sink.channel(FILTER));
    setup.add(Neighbour::downstream("plain").channel(FILTER));
    let lab = Edge::start(build, setup);
    let [plain, backup] = ["plain", "backup"].map(|name| lab.router.connect(name));
    let routes = numbered_routes(12);
    let assert_same = || {
        for from in [&lab.up, &backup] {
            from.barrier(&lab.sink);
            from.barrier(&plain);
        }
        for route in &routes {
            assert_eq!(lab.sink.get(route), plain.get(route), "{route:?}");
        }
    };

    let attributes = backup.attributes(Family::IPV4, LONG);
    backup.session.announce(&attributes, &routes).unwrap();
    assert_same();
    let mut updates = lab.up.session.updates();
    for (part, rest) in routes.chunks(4).zip([LEFT, RIGHT, LEFT]) {
        let attributes = lab.up.attributes(Family::IPV4, rest);
        updates.announce(&attributes, part).unwrap();
    }
    lab.up.session.send(&updates).unwrap();
    assert_same();
    assert_eq!(lab.sink.path(&routes[4]), via_up(RIGHT));
}

/// The shared attributes refer to a host entry, which goes with its table.
fn the_table_of_the_last_next_hop_can_be_removed(build: Build) {
    const IGP: &str = r#"ipv4 table own_igp;
        protocol static own_hops { ipv4 { table own_igp; }; route 198.18.0.0/24 via "lo"; }"#;
    let setup = setup(ADAPTIVE).with("backup", |backup| {
        let backup = backup.families(&[Family::IPV4]);
        backup.channel("igp table own_igp;")
    });
    let mut lab = Edge::start(build.asan(), setup.global(IGP));
    let (backup, routes) = (lab.router.connect("backup"), numbered_routes(8));
    backup.announce_all(&routes);
    lab.sink.wait_route(&routes[7]);

    lab.router.reconfigure(|setup| {
        setup.remove("backup");
        setup.global.clear();
    });
    lab.router.wait_output("show status", "Daemon is up");
    lab.sink.wait_withdrawn(&routes[7]);
    assert_eq!(offer(&lab, &prefix(), LEFT), via_up(LEFT));
}
