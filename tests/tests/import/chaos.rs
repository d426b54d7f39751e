//! Seeded chaos under AddressSanitizer, with BIRD 3 on several threads.
//!
//! Whatever happened, once all is quiet the neighbours downstream must hold exactly the last
//! announcements. `FLAPDAMP_SEED` tries another sequence.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use flapdamp_tests::speaker::{GracefulRestart, Prefix};

use crate::common::*;

both_birds!(chaos_ends_with_exactly_the_last_announcements);

const NEIGHBOURS: usize = 16;
const STEPS: usize = 2500;

/// Every hold ends within two seconds, so releases mix with all the rest.
const QUICK: &str = "half_time 1; tmax_hold 2; max_penalty 9000; attribute_penalty 600;";
const VARIATIONS: [&str; 11] = [
    "",
    "route damping off;",
    "cut_threshold 900; readvertise_penalty 300;",
    "damping_dry_run;",
    "damping_max_history 5;",
    "damping_rule where bgp_path.len > 2 { cut_threshold 4000; };",
    r#"damping_algorithm "srfd"; damping_keep_reachable;"#,
    r#"damping_algorithm "rfd+"; damping_preference_community (65000, 1);"#,
    r#"damping_algorithm "rfd+window"; damping_window_time 1; damping_window_weight 10;"#,
    r#"damping_keep_reachable "covering";"#,
    "session_damping; session_penalty 2000;",
];

/// A neighbour, and the path behind its own AS that it last announced for each route.
struct Source {
    peer: Peer,
    announced: BTreeMap<Nlri, Vec<u32>>,
}

struct Chaos {
    bird: Bird,
    sources: Vec<Source>,
    prefixes: Vec<Nlri>,
    random: Rng,
}

fn name(index: usize) -> String {
    format!("source{index}")
}

/// Each combination of ADD-PATH, graceful restart and the channel's extra tables occurs.
fn channel(index: usize, med: u32) -> String {
    let tables = ["", IMPORT_TABLE, KEEP_FILTERED, ""][index % 4];
    format!(
        "{tables} import filter {{ bgp_med = {med}; if bgp_path.last = 4 then reject; accept; }};"
    )
}

fn connect(bird: &Bird, index: usize) -> Peer {
    let restart = GracefulRestart {
        restart_time: 1000,
        ..GracefulRestart::default()
    };
    bird.connect_with(&name(index), |config| {
        config.graceful_restart = (index & 8 != 0).then_some(restart)
    })
}

impl Chaos {
    fn start(build: Build, seed: u64) -> Self {
        let mut setup = Setup::new([
            Neighbour::downstream("best"),
            Neighbour::downstream("every").add_path(),
        ]);
        for index in 0..NEIGHBOURS {
            let damping = format!("{QUICK} {}", VARIATIONS[index % VARIATIONS.len()]);
            let mut source = Neighbour::upstream(&name(index)).damping(&damping);
            source.add_path = index & 4 != 0;
            setup.add(source.channel(&channel(index, 0)));
        }
        let bird = build.asan().start(setup.threads(4));
        let source = |index| Source {
            peer: connect(&bird, index),
            announced: BTreeMap::new(),
        };
        let mut prefixes = numbered_routes(12);
        prefixes.extend(
            [
                "10.0.0.0/16",
                "2001:db8::/40",
                "2001:db8:1::/48",
                "2001:db8:2::/48",
            ]
            .map(route),
        );
        let sources = (0..NEIGHBOURS).map(source).collect();
        Self {
            bird,
            sources,
            prefixes,
            random: Rng::with_seed(seed),
        }
    }

    fn step(&mut self) {
        let index = self.random.usize(..NEIGHBOURS);
        let mut route = self.random.choice(&self.prefixes).unwrap().clone();
        let source = &mut self.sources[index];
        if source.peer.neighbour.add_path {
            route.path_id = self.random.u32(0..3);
        }
        match self.random.u32(..100) {
            0..35 => {
                let path: Vec<_> = (0..self.random.u32(1..4))
                    .map(|_| self.random.u32(1..=4))
                    .collect();
                source.peer.announce_via(&route, &path);
                source.announced.insert(route, path);
            }
            35..50 => {
                source.peer.withdraw(&route);
                source.announced.remove(&route);
            }
            50..80 => {
                source.peer.flap(&route, self.random.u32(1..5));
                source.announced.insert(route, Vec::new());
            }
            80..82 => self.reset(index),
            82..85 => self.reconfigure(index),
            _ => self.command(index, route.prefix().unwrap()),
        }
    }

    /// The neighbour comes back with only some of its routes.
    fn reset(&mut self, index: usize) {
        let Source {
            peer,
            mut announced,
        } = self.sources.remove(index);
        match self.random.u32(..3) {
            0 => peer.session.cease().unwrap(),
            1 => drop(peer),
            _ => {
                self.bird.command(&format!("restart {}", name(index)));
                peer.wait_closed();
            }
        }
        let peer = connect(&self.bird, index);
        announced.retain(|_, _| self.random.u32(..4) > 0);
        for (route, path) in &announced {
            peer.announce_via(route, path);
        }
        peer.end_of_rib();
        self.sources.insert(index, Source { peer, announced });
    }

    fn reconfigure(&mut self, index: usize) {
        let damping = format!("{QUICK} {}", self.random.choice(VARIATIONS).unwrap());
        let channel = channel(index, self.random.u32(..2));
        let edit = |n: Neighbour| n.damping(&damping).channel(&channel);
        self.bird
            .reconfigure(|setup| setup.edit(&name(index), edit));
    }

    fn command(&mut self, index: usize, prefix: Prefix) {
        let name = name(index);
        let commands = [
            format!("clear damping for {prefix}"),
            format!("clear damping {name} for {prefix}"),
            format!("clear damping {name}"),
            format!("reload in {name}"),
            format!("show damping {name}"),
            format!("show damping for {prefix}"),
            format!("show protocols all {name}"),
            "show dampened paths".into(),
            "show route filtered all".into(),
            "show memory".into(),
        ];
        let command = self.random.choice(&commands).unwrap();
        // A reload is refused while the session is coming up, which is no fault.
        let reply = self.bird.try_command(command);
        assert!(
            !reply.is_error() || command.starts_with("reload"),
            "{command}: {reply:?}"
        );
    }

    /// Each prefix with each full AS path that the filters accept, counted.
    fn expected(&self) -> Vec<(Prefix, Vec<u32>)> {
        let mut paths = Vec::new();
        for Source { peer, announced } in &self.sources {
            for (route, path) in announced.iter().filter(|(_, path)| path.last() != Some(&4)) {
                paths.push((
                    route.prefix().unwrap(),
                    [&[ROUTER_AS, peer.asn()], &path[..]].concat(),
                ));
            }
        }
        paths.sort();
        paths
    }
}

fn paths_at(observer: &Peer) -> Vec<(Prefix, Vec<u32>)> {
    let table = observer.table().into_iter();
    let mut paths: Vec<_> = table
        .map(|(route, sent)| (route.prefix().unwrap(), sent.flat_path()))
        .collect();
    paths.sort();
    paths
}

fn chaos_ends_with_exactly_the_last_announcements(build: Build) {
    let seed = std::env::var("FLAPDAMP_SEED").map_or(2439, |seed| seed.parse().unwrap());
    let mut chaos = Chaos::start(build, seed);
    let [best, every] = ["best", "every"].map(|name| chaos.bird.connect(name));
    for source in &chaos.sources {
        source.peer.end_of_rib();
    }
    let mut ever_held = false;
    for step in 0..STEPS {
        chaos.step();
        ever_held |= step % 100 == 0 && chaos.bird.count_damped_routes("") > 0;
    }
    assert!(ever_held, "the chaos was too mild to test anything");

    // From here on, only timers act.
    let (bird, expected) = (&chaos.bird, chaos.expected());
    for source in &chaos.sources {
        source.peer.barrier(&every);
    }
    wait_equal("the history", vec![], || bird.history(""));
    wait_for("exactly the last announcements", || {
        let held = paths_at(&every);
        let only_in = |a: &[_], b: &[_]| {
            a.iter()
                .filter(|path| !b.contains(*path))
                .cloned()
                .collect()
        };
        let (missing, surplus): (Vec<_>, Vec<_>) =
            (only_in(&expected, &held), only_in(&held, &expected));
        (held == expected)
            .then_some(())
            .ok_or(format!("missing {missing:?}, surplus {surplus:?}"))
    });
    let shortest = |paths: &[(Prefix, Vec<u32>)]| -> BTreeSet<_> {
        let same_prefix = paths.chunk_by(|a, b| a.0 == b.0);
        same_prefix
            .map(|paths| (paths[0].0, paths.iter().map(|path| path.1.len()).min()))
            .collect()
    };
    wait_equal("the best paths", shortest(&expected), || {
        shortest(&paths_at(&best))
    });
    assert!(paths_at(&best).iter().all(|path| expected.contains(path)));
    assert_eq!(bird.count_damped_routes(""), 0);
    for index in 0..NEIGHBOURS {
        assert_counts_add_up(bird, &name(index), "ipv4", "master4");
        assert_counts_add_up(bird, &name(index), "ipv6", "master6");
    }
}
