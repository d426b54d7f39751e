//! A router that paces what it sends to `sink`.

use flapdamp_tests::speaker::{Attributes, Family, Nlri};
use flapdamp_tests::{Bird, Build, Edge, Neighbour, Peer, Router, Setup, route};

/// Methods whose timers do not run out during a test.
pub const MRAI: &str = r#"export_damping "mrai"; export_interval 3600;"#;
pub const PED: &str = r#"export_damping "ped"; export_interval 3600;"#;
pub const ADAPTIVE: &str =
    r#"export_damping "adaptive"; export_interval 3600; export_cut_threshold 2000;"#;
pub const PEA: &str = r#"export_damping "pea";"#;
pub const METHODS: [&str; 4] = [MRAI, PED, ADAPTIVE, PEA];

/// Paths behind `up`, all to one origin.
pub const SHORT: &[u32] = &[9];
pub const LEFT: &[u32] = &[1, 9];
pub const RIGHT: &[u32] = &[2, 9];
pub const LONG: &[u32] = &[1, 2, 3, 9];

pub type Lab = Edge<Bird>;

pub fn prefix() -> Nlri {
    route("192.0.2.0/24")
}

/// `up` (AS 65001), `sink` (AS 65002) with these options, and `backup` (AS 65003).
pub fn setup(options: &str) -> Setup {
    Setup::new([
        Neighbour::upstream("up"),
        Neighbour::downstream("sink").options(options),
        Neighbour::upstream("backup"),
    ])
}

pub fn start(build: Build, options: &str) -> Lab {
    Edge::start(build, setup(options))
}

pub fn set_options(lab: &mut Lab, options: &str) {
    let change = |setup: &mut Setup| setup.edit("sink", |sink| sink.options(options));
    lab.router.reconfigure(change);
}

/// The path that `sink` sees when `up` announces `rest`.
pub fn via_up(rest: &[u32]) -> Option<Vec<u32>> {
    Some([&[65001], rest].concat())
}

/// Announces a path, and returns the one that `sink` has once things have settled.
#[track_caller]
pub fn offer(lab: &Lab, route: &Nlri, rest: &[u32]) -> Option<Vec<u32>> {
    offer_with(lab, route, rest, |_| {})
}

#[track_caller]
pub fn offer_with(
    lab: &Lab,
    route: &Nlri,
    rest: &[u32],
    change: impl FnOnce(&mut Attributes),
) -> Option<Vec<u32>> {
    let mut attributes = lab.up.attributes(route.family, rest);
    change(&mut attributes);
    lab.up.announce_with(route, &attributes);
    lab.settle();
    lab.sink.path(route)
}

/// Under MRAI or PED, leaves `sink` with [`SHORT`] and [`LONG`] held.
#[track_caller]
pub fn hold(lab: &Lab, route: &Nlri) {
    assert_eq!(offer(lab, route, SHORT), via_up(SHORT));
    assert_eq!(offer(lab, route, LONG), via_up(SHORT));
}

/// Under any method, changes the path until `sink` is no longer sent the real one.
#[track_caller]
pub fn agitate(lab: &Lab, route: &Nlri) {
    for rest in [LEFT, RIGHT, LEFT, RIGHT, LEFT] {
        offer(lab, route, rest);
    }
    for rest in [RIGHT, LEFT] {
        if offer(lab, route, rest) != via_up(rest) {
            return;
        }
    }
    panic!("seven changes of {route:?} were all sent");
}

pub fn request_refresh(peer: &Peer) {
    let mut request = peer.session.updates();
    request.request_refresh(Family::IPV4);
    peer.session.send(&request).expect("a live session");
}

/// The first counter with this name in `show damping sink`, which is that of IPv4.
#[track_caller]
pub fn counter(router: &Bird, name: &str) -> u64 {
    let shown = router.command("show damping sink");
    let value = shown.lines().find_map(|line| {
        let rest = line.trim().strip_prefix(name)?.strip_prefix(':')?;
        rest.trim().parse().ok()
    });
    value.unwrap_or_else(|| panic!("no counter {name} in:\n{shown}"))
}
