//! bgpd sends its table again while it is still selecting. A held route must take over first.

use flapdamp_tests::frr::{FRR, Frr};
use flapdamp_tests::speaker::{Event, Family, GracefulRestart, Nlri};
use flapdamp_tests::{Edge, Peer, Router, Setup, numbered_routes, wait_equal};

use crate::{KEEP, NO_EXPORT, other};

const LLGR_STALE: (u16, u16) = (65535, 6);

/// So many routes are held, with `backup` as their alternative, that selection takes a while.
struct Crowd {
    edge: Edge<Frr>,
    routes: Vec<Nlri>,
    heard_before: usize,
}

impl Crowd {
    fn hold(edge: Edge<Frr>, backup: &Peer) -> Self {
        let routes = numbered_routes(60_000);
        let longer = backup.attributes(Family::IPV4, &[1, 2]);
        backup.session.announce(&longer, &routes).unwrap();
        backup.announce(&other());
        backup.end_of_rib();
        backup.barrier(&edge.sink);
        edge.up.flap_all(&routes, 3);
        edge.settle();
        let mut crowd = Self {
            edge,
            routes,
            heard_before: 0,
        };
        crowd.wait_all_from(backup.asn());
        crowd.heard_before = crowd.edge.sink.session.received().log.len();
        crowd
    }

    fn wait_all_from(&self, asn: u32) {
        wait_equal("the routes from that AS", self.routes.len(), || {
            let table = self.edge.sink.table();
            let paths = self.routes.iter().filter_map(|route| table.get(route));
            paths.filter(|got| got.flat_path().contains(&asn)).count()
        });
    }

    fn assert_takeover_with_no_detour(&self) {
        self.wait_all_from(self.edge.up.asn());
        let is_ours = |route: &Nlri| self.routes.binary_search(route).is_ok();
        let is_detour = |event: &Event| match event {
            Event::Withdraw(route) => is_ours(route),
            Event::Announce(route, got) => is_ours(route) && got.communities.contains(&LLGR_STALE),
            _ => false,
        };
        let received = self.edge.sink.session.received();
        let since = received.log[self.heard_before..].iter();
        assert_eq!(since.filter(|(_, event)| is_detour(event)).count(), 0);
    }
}

#[test]
fn when_the_alternatives_become_long_lived_stale() {
    let llgr = "bgp long-lived-graceful-restart stale-time 600";
    let setup = Setup::edge(KEEP).with("backup", |backup| backup.options(llgr));
    let edge = Edge::start(FRR, setup);
    let backup = edge.router.connect_with("backup", |config| {
        config.graceful_restart = Some(GracefulRestart {
            restart_time: 1,
            restarting: false,
            long_lived_stale_time: Some(600),
        })
    });
    let crowd = Crowd::hold(edge, &backup);

    drop(backup);
    crowd.assert_takeover_with_no_detour();
    // A stale route that has no successor must still be announced as stale.
    let communities = || Some(crowd.edge.sink.get(&other())?.communities.clone());
    wait_equal("its communities", Some(vec![LLGR_STALE]), communities);
}

#[test]
fn when_a_neighbour_asks_for_a_refresh_as_the_alternatives_become_no_export() {
    let edge = Edge::damped(FRR, KEEP);
    let backup = edge.router.connect("backup");
    let crowd = Crowd::hold(edge, &backup);

    let mut restricted = backup.attributes(Family::IPV4, &[1, 2]);
    restricted.communities.push(NO_EXPORT);
    let mut refresh = crowd.edge.sink.session.updates();
    refresh.request_refresh(Family::IPV4);
    for part in crowd.routes.chunks(15_000) {
        backup.session.announce(&restricted, part).unwrap();
        crowd.edge.sink.session.send(&refresh).unwrap();
    }
    crowd.assert_takeover_with_no_detour();
}
