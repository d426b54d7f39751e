//! Daemon CPU time with damping on, against the stock daemon without.

use flapdamp_tests::speaker::Family;

use crate::Plan;
use crate::load::{Load, Shape};
use crate::report::{against, row, table};
use crate::rig::{Program, Rig, TIME_LIMIT, TooSlow, Variant};

/// CPU seconds to load the table, and then to flap it.
#[derive(Clone, Copy)]
struct Cost {
    load: f64,
    flaps: f64,
}

fn measure(
    program: Program,
    variant: Variant<'_>,
    load: &Load,
    flaps: u32,
) -> Result<Cost, TooSlow> {
    let mut rig = Rig::start(program, variant);
    let start = rig.busy_time();
    rig.send(&load.announce)?;
    let loaded = rig.busy_time();
    for _ in 0..flaps {
        rig.send(&load.withdraw)?;
        rig.send(&load.announce)?;
    }
    Ok(Cost {
        load: (loaded - start).as_secs_f64(),
        flaps: (rig.busy_time() - loaded).as_secs_f64(),
    })
}

/// The variants take turns, and each keeps its least for the flaps: noise only ever adds time.
fn compare<const N: usize>(
    program: Program,
    variants: [Variant<'_>; N],
    (load, flaps): (&Load, u32),
    runs: u32,
) -> [Option<Cost>; N] {
    let mut least = variants.map(|variant| measure(program, variant, load, flaps).ok());
    for _ in 1..runs {
        for (least, variant) in least.iter_mut().zip(variants) {
            let Some(least) = least else { continue };
            if let Ok(cost) = measure(program, variant, load, flaps) {
                least.flaps = least.flaps.min(cost.flaps);
            }
        }
    }
    least
}

fn compare_birds(program: Program, sinks: u8, work: (&Load, u32), runs: u32) -> [Cost; 2] {
    let variants = [Variant::stock(), Variant::patched().damped("")];
    let costs = compare(
        program,
        variants.map(|v| v.exporting(sinks, "")),
        work,
        runs,
    );
    costs.map(|cost| cost.expect("BIRD has no time limit"))
}

fn runs_for(size: u32) -> u32 {
    if size > 200_000 { 3 } else { 7 }
}

/// The difference is smaller than a machine's noise, so this takes the median of many pairs.
pub fn loading(plan: &Plan) {
    table(
        "Loading a stable table",
        &["daemon", "routes", "on / stock", "middle half of the pairs"],
    );
    for program in plan.birds() {
        for &size in &plan.sizes {
            let load = Load::new(Shape::Mixed, Family::IPV4, size);
            let pair = |_| {
                let [stock, on] = compare_birds(program, 0, (&load, 0), 1);
                on.load / stock.load
            };
            let mut ratios = Vec::from_iter((0..4 * runs_for(size) + 1).map(pair));
            ratios.sort_by(f64::total_cmp);
            let [low, median, high] = [1, 2, 3].map(|quarter| ratios[ratios.len() * quarter / 4]);
            row(&[
                program.name(),
                &size.to_string(),
                &against(median, 2, Some(1.03)),
                &format!("{low:.2} to {high:.2}"),
            ]);
        }
    }
}

fn three_flaps(plan: &Plan) {
    table(
        "Flapping every route three times, nothing exported",
        &[
            "daemon",
            "table",
            "routes",
            "on / stock",
            "ns per event, stock",
            "on",
        ],
    );
    let mut growth = Vec::new();
    for program in plan.birds() {
        for shape in [Shape::Mixed, Shape::Packed] {
            let per_event = plan.sizes.iter().map(|&size| {
                let load = Load::new(shape, Family::IPV4, size);
                let [stock, on] = compare_birds(program, 0, (&load, 3), runs_for(size));
                let nanos = [stock, on].map(|cost| cost.flaps * 1e9 / f64::from(6 * size));
                row(&[
                    program.name(),
                    shape.name(),
                    &size.to_string(),
                    &against(on.flaps / stock.flaps, 2, Some(1.25)),
                    &format!("{:.0}", nanos[0]),
                    &format!("{:.0}", nanos[1]),
                ]);
                nanos
            });
            if let [small, .., large] = per_event.collect::<Vec<_>>()[..] {
                growth.push((program, shape, [0, 1].map(|side| large[side] / small[side])));
            }
        }
    }
    if !growth.is_empty() {
        let title = format!(
            "Cost per event at {} routes / at {}",
            plan.largest(),
            plan.smallest()
        );
        table(&title, &["daemon", "table", "stock", "on"]);
    }
    for (program, shape, [stock, on]) in growth {
        let on = against(on, 2, Some((stock * 100.0).round() / 100.0));
        row(&[program.name(), shape.name(), &format!("{stock:.2}"), &on]);
    }
}

fn ten_flaps(plan: &Plan) {
    table(
        "Flapping every route ten times, four neighbours receiving the table",
        &["daemon", "routes", "stock, s", "on, s", "on / stock"],
    );
    for program in plan.birds() {
        for &size in &plan.sizes {
            let load = Load::new(Shape::Mixed, Family::IPV4, size);
            let [stock, on] = compare_birds(program, 4, (&load, 10), 1);
            row(&[
                program.name(),
                &size.to_string(),
                &format!("{:.2}", stock.flaps),
                &format!("{:.2}", on.flaps),
                &against(on.flaps / stock.flaps, 2, Some(0.5)),
            ]);
        }
    }
}

fn frr(plan: &Plan) {
    table(
        "FRR: flapping every route three times, nothing exported",
        &[
            "routes",
            "stock, dampening off, s",
            "stock on / off",
            "engine on / off",
        ],
    );
    let preset = "damping_preset \"frr\";";
    for size in [plan.smallest() / 5].iter().chain(&plan.sizes).copied() {
        let work = (&Load::new(Shape::Mixed, Family::IPV4, size), 3);
        let variants = [Variant::stock(), Variant::patched().damped(preset)];
        let [off, engine] = compare(Program::Frr, variants, work, runs_for(size) / 2);
        let [own] = compare(Program::Frr, [Variant::stock().damped(preset)], work, 1);
        let too_slow = || format!("not done in {} s", TIME_LIMIT.as_secs());
        let ratio = |on: Option<Cost>, target| {
            let both = on.zip(off);
            both.map_or_else(too_slow, |(on, off)| {
                against(on.flaps / off.flaps, 2, target)
            })
        };
        let off = off.map_or_else(too_slow, |off| format!("{:.2}", off.flaps));
        row(&[
            size.to_string(),
            off,
            ratio(own, None),
            ratio(engine, Some(1.1)),
        ]);
    }
}

pub fn run(plan: &Plan) {
    if plan.birds().next().is_some() {
        three_flaps(plan);
        ten_flaps(plan);
    }
    if plan.programs.contains(&Program::Frr) {
        frr(plan);
    }
}
