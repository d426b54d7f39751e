//! Each import algorithm in the engine alone, where a daemon's own costs cannot hide it.

use std::time::{Duration, Instant};

use damping_core::{
    Announcement, AsPath, Config, Engine, Host, Prefix, Reach, RouteId, Setting, Time,
};
use flapdamp_tests::speaker::Family;

use crate::Plan;
use crate::load::{Shape, address};
use crate::report::{row, table};
use crate::runs::{least, take_turns_of};

/// A table with a usable route for every prefix of this length.
struct Alternatives(u8);

impl Host for Alternatives {
    fn reach(&mut self, _: &RouteId, prefix: Prefix) -> Reach {
        if prefix.length() == self.0 {
            Reach::Usable
        } else {
            Reach::Absent
        }
    }
}

struct Cost {
    nanos_per_event: f64,
    bytes_per_route: f64,
    longest_batch: Duration,
}

/// As many events as one full UPDATE carries.
const BATCH: usize = 1000;

fn measure(config: &Config, routes: &[RouteId], host: &mut Alternatives) -> Cost {
    let path = AsPath::encode_sequence(&[65001, 3356, 1299, 64496]);
    let path = AsPath(&path);
    // As the mixed table does, it withdraws in one order and announces in another.
    let mut sorted = routes.to_vec();
    sorted.sort_unstable();
    let mut engine = Engine::new(config.clone(), 1);
    let mut longest_batch = Duration::ZERO;
    let start = Instant::now();
    for round in 0..6 {
        let routes = if round % 2 == 0 { &sorted } else { routes };
        for (number, batch) in (0..).zip(routes.chunks(BATCH)) {
            let (now, began) = (Time::from_millis(round * 10_000 + number), Instant::now());
            for &route in batch {
                match round % 2 {
                    0 => _ = engine.withdraw(now, route, path, host),
                    _ => _ = engine.announce(now, &Announcement::new(route, path, None), host),
                }
            }
            longest_batch = longest_batch.max(began.elapsed());
        }
    }
    Cost {
        nanos_per_event: start.elapsed().as_nanos() as f64 / (6 * routes.len()) as f64,
        bytes_per_route: engine.memory() as f64 / routes.len() as f64,
        longest_batch,
    }
}

pub fn run(plan: &Plan) {
    let size = plan.largest();
    table(
        &format!("The engine alone: {size} IPv4 routes, each flapping three times"),
        &[
            "option",
            "ns per event",
            "/ rfc2439",
            "bytes per route",
            "longest 1000 events, ms",
        ],
    );
    let routes = Vec::from_iter((0..size).map(|index| {
        let (address, length) = address(Shape::Mixed, Family::IPV4, index);
        RouteId::from(Prefix::new(address, length).expect("a short prefix"))
    }));
    let algorithms = ["rfc2439", "srfd", "rfd+", "rfd+window"]
        .map(|name| (Setting::text("damping_algorithm", name), 0));
    let additions = [
        (Setting::text("damping_keep_reachable", "on"), 24),
        (Setting::text("damping_keep_reachable", "covering"), 16),
        (Setting::text("session_damping", "on"), 0),
    ];
    let variants = Vec::from_iter(algorithms.into_iter().chain(additions));
    let runs = take_turns_of(plan.runs(3), &variants, |&(setting, alternative)| {
        let config = Config::new(&[setting]).expect("a valid option");
        measure(&config, &routes, &mut Alternatives(alternative))
    });
    let nanos = |runs: &[Cost]| least(runs, |cost| cost.nanos_per_event);
    for ((setting, _), costs) in variants.iter().zip(&runs) {
        row(&[
            format!("`{setting}`"),
            format!("{:.0}", nanos(costs)),
            format!("{:.2}", nanos(costs) / nanos(&runs[0])),
            format!("{:.1}", least(costs, |cost| cost.bytes_per_route)),
            format!(
                "{:.1}",
                least(costs, |cost| cost.longest_batch.as_secs_f64() * 1000.0)
            ),
        ]);
    }
}
