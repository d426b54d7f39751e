//! The patched BIRDs and `flapdamp replay` suppress the same routes of a real trace.
//!
//! The router sees each update a little early or late, which can tip a route that only just
//! reaches the threshold. So `replay` is asked twice, with the half-life a fifth shorter and a
//! fifth longer: on every route where those two agree, which is nearly all, BIRD must agree too.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use flapdamp_tests::{
    Build, Daemon, Neighbour, Router, Setup, both_birds, checkout, patience, sleep_until,
};
use serde_json::Value;

use crate::flapdamp;

both_birds!(ipv4_neighbour, ipv6_neighbour);

const SPEED: u32 = 30;
/// Short enough that decay decides the fate of many routes.
const HALF_TIME: u32 = 300;
const TMAX_HOLD: u32 = 1200;
/// Between two multiples of the penalties, which a burst of updates would hit exactly.
const CUT_THRESHOLD: u32 = 2250;

type Prefixes = BTreeSet<String>;

/// The first half hour of the rrc04 trace.
fn slice() -> Option<Vec<PathBuf>> {
    let folder = checkout()
        .join("../shared/traces/rrc04-20210101")
        .read_dir()
        .ok()?;
    let files: BTreeSet<_> = folder.map(|entry| entry.unwrap().path()).collect();
    Some(files.into_iter().take(6).collect())
}

fn suppressed_by_replay<const N: usize>(
    files: &[PathBuf],
    peer: &str,
    half_times: [u32; N],
) -> [Prefixes; N] {
    let mut replay = flapdamp("replay");
    replay
        .args(files)
        .args(["--json", "--top=1000000", "--peer", peer]);
    for half_time in half_times {
        replay.arg(format!(
            "--policy=cisco,cut_threshold={CUT_THRESHOLD},half_time={half_time},tmax_hold={}",
            half_time * (TMAX_HOLD / HALF_TIME)
        ));
    }
    let output = replay.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    std::array::from_fn(|policy| {
        let routes = report["policies"][policy]["worst_routes"]
            .as_array()
            .unwrap();
        let suppressed = routes.iter().filter(|route| route["suppressions"] != 0);
        suppressed
            .map(|route| route["prefix"].as_str().unwrap().to_owned())
            .collect()
    })
}

fn suppressed_by_bird(build: Build, files: &[PathBuf], peer: &str, asn: u32) -> Prefixes {
    let damping = format!(
        "damping_preset \"cisco\"; cut_threshold {CUT_THRESHOLD}; half_time {}; tmax_hold {};",
        HALF_TIME / SPEED,
        TMAX_HOLD / SPEED
    );
    let recorded = Neighbour::upstream("up").asn(asn).damping(&damping);
    // The trace has AS_SETs, which BIRD 3 would otherwise treat as withdrawals.
    let bird = build.start(Setup::new([recorded.options("allow as sets on;")]));
    let (neighbour, site) = (bird.setup().neighbour("up"), bird.site());

    // Play ends once the router has closed the session, and so has read everything.
    let mut play = flapdamp("play")
        .args(files)
        .args(["--peer", peer, &format!("--speed={SPEED}")])
        .arg(format!("--from={}", neighbour.address(site)))
        .arg(format!("--to={}", neighbour.router_endpoint(site)))
        .spawn()
        .unwrap();

    // A suppression lasts 15 seconds or more, so none is missed. Logging each route
    // instead would make the router fall behind the trace.
    let mut seen = Prefixes::new();
    let deadline = Instant::now() + Duration::from_secs(1800) / SPEED + patience();
    while play.try_wait().unwrap().is_none() && Instant::now() < deadline {
        sleep_until(Instant::now() + Duration::from_secs(2));
        seen.extend(
            bird.dampened("")
                .into_iter()
                .map(|row| row.prefix.to_string()),
        );
    }
    let _ = play.kill();
    assert!(play.wait().unwrap().success());
    seen.extend(
        bird.dampened("")
            .into_iter()
            .map(|row| row.prefix.to_string()),
    );
    seen
}

fn agree(build: Build, peer: &str, asn: u32) {
    let Some(files) = slice() else {
        eprintln!("skipped: ../shared/traces is absent");
        return;
    };
    let half_times = [
        HALF_TIME * 4 / 5,
        HALF_TIME,
        HALF_TIME * 6 / 5,
        HALF_TIME * 2,
    ];
    let [certain, exact, possible, too_slow] = suppressed_by_replay(&files, peer, half_times);
    // The comparison is sharp: few routes are in doubt, and a wrong time scale would show.
    assert!(certain.len() * 10 > possible.len() * 9 && too_slow.len() > possible.len() + 10);

    let seen = suppressed_by_bird(build, &files, peer, asn);
    eprintln!(
        "replay suppressed {} routes and BIRD {}; they differ on {}",
        exact.len(),
        seen.len(),
        seen.symmetric_difference(&exact).count()
    );
    let missed: Vec<_> = certain.difference(&seen).collect();
    let extra: Vec<_> = seen.difference(&possible).collect();
    assert!(
        missed.is_empty() && extra.is_empty(),
        "only in replay: {missed:?}\nonly in BIRD: {extra:?}"
    );
}

fn ipv4_neighbour(build: Build) {
    agree(build, "192.65.185.3", 513);
}

fn ipv6_neighbour(build: Build) {
    agree(build, "2001:7f8:1c:24a::201:1", 513);
}
