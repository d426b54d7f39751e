//! Flaps, changes, resets, clears and reconfiguration, at random and under Valgrind.

use std::collections::BTreeMap;

use flapdamp_tests::frr::{FRR, Frr};
use flapdamp_tests::speaker::Nlri;
use flapdamp_tests::{Edge, Neighbour, Peer, Router, Setup, numbered_routes, route, wait_equal};

const OPTIONS: [Option<&str>; 7] = [
    None,
    Some("half_time 1; tmax_hold 3;"),
    Some(r#"damping_preset "juniper";"#),
    Some(r#"damping_algorithm "srfd"; damping_keep_reachable;"#),
    Some(r#"damping_algorithm "rfd+"; damping_keep_reachable covering;"#),
    Some("damping_dry_run;"),
    Some("damping_max_history 10;"),
];

const COMMANDS: [&str; 6] = [
    "show ip bgp dampening flap-statistics",
    "show bgp ipv6 unicast dampening dampened-paths json",
    "show ip bgp json detail",
    "show ip bgp dampening statistics",
    "clear bgp dampening",
    "clear bgp * in",
];

struct Sender {
    peer: Peer,
    /// The origin that each route was last announced with.
    announced: BTreeMap<Nlri, u32>,
}

impl Sender {
    fn connect(router: &Frr, name: &str) -> Self {
        // An answer from the speaker's own thread could overtake a newer update.
        let peer = router.connect_with(name, |config| config.answer_refresh = false);
        let announced = BTreeMap::new();
        Self { peer, announced }
    }

    fn announce(&mut self, route: &Nlri, origin: u32) {
        // The longer path makes `backup` the second choice.
        let length = usize::from(self.peer.neighbour.number);
        self.peer.announce_via(route, &vec![origin; length]);
        self.announced.insert(route.clone(), origin);
    }

    fn withdraw(&mut self, route: &Nlri) {
        self.peer.withdraw(route);
        self.announced.remove(route);
    }
}

fn set_options(router: &mut Frr, name: &str, options: Option<&str>) {
    match options {
        Some(options) => router.set_damping(name, options),
        None => router.reconfigure(|setup| setup.edit(name, Neighbour::undamped)),
    }
}

#[test]
fn after_churn_the_sink_holds_exactly_the_last_announcements() {
    let seed = std::env::var("FLAPDAMP_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let extras =
        "neighbor {address} soft-reconfiguration inbound\naggregate-address 10.0.0.0/8 as-set";
    let setup = Setup::edge("").with("up", |up| up.options(extras));
    let mut router = flapdamp_tests::Daemon::start(FRR.under_valgrind(), setup);
    let sink = router.connect("sink");
    let names = ["up", "backup"];
    let mut senders = names.map(|name| Sender::connect(&router, name));
    let mut routes = numbered_routes(24);
    routes.extend(
        [
            "10.0.0.0/20",
            "10.0.0.0/16",
            "2001:db8:1::/48",
            "2001:db8::/32",
        ]
        .map(route),
    );

    for step in 1..=6000 {
        let who = random.usize(..2);
        let (sender, route) = (&mut senders[who], &routes[random.usize(..routes.len())]);
        match random.usize(..200) {
            _ if step % 1400 == 0 => {
                router.command(&format!("clear bgp {}", router.address(names[who])));
                sender.peer.wait_closed();
                *sender = Sender::connect(&router, names[who]);
            }
            0 | 1 => set_options(
                &mut router,
                names[who],
                OPTIONS[random.usize(..OPTIONS.len())],
            ),
            2 | 3 => drop(router.command(COMMANDS[random.usize(..COMMANDS.len())])),
            4 => router.clear_damping(route.prefix()),
            5 | 6 => sender.peer.barrier(&sink),
            7..=90 => sender.withdraw(route),
            _ => sender.announce(route, 1 + random.u32(..3)),
        }
    }

    // Time alone must now release every route and remove every history entry.
    let mut expected = BTreeMap::new();
    for (name, sender) in names.into_iter().zip(&senders).rev() {
        sender.peer.barrier(&sink);
        set_options(&mut router, name, OPTIONS[1]);
        let first_hop = sender.peer.asn();
        expected.extend(
            sender
                .announced
                .iter()
                .map(|(route, &origin)| (route.clone(), (first_hop, origin))),
        );
    }
    wait_equal("the sink's table", expected, || {
        let mut table = sink.table();
        table.remove(&route("10.0.0.0/8"));
        let ends = |path: Vec<u32>| (path[1], path[path.len() - 1]);
        table
            .into_iter()
            .map(|(route, attributes)| (route, ends(attributes.flat_path())))
            .collect()
    });
    for name in names {
        let counts = format!(
            "show ip bgp neighbors {} prefix-counts",
            router.address(name)
        );
        wait_equal("held and history paths", [0, 0].map(Some), || {
            let walk = router.json(&counts)["ribTableWalkCounters"].take();
            ["Damped", "History"].map(|key| walk[key].as_u64())
        });
        assert!(
            router.json(&counts)["pfxctDriftFor"].is_null(),
            "bgpd's count drifted"
        );
    }

    // bgpd must also exit cleanly with routes held.
    set_options(&mut router, "up", Some(""));
    let [Sender { peer: up, .. }, _] = senders;
    Edge { router, up, sink }.suppress(&route("203.0.113.0/24"));
}
