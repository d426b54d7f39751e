//! Memory per route, as the kernel sees it and as the daemon reports it.

use flapdamp_tests::speaker::Family;
use flapdamp_tests::{Router, wait_until};

use crate::Plan;
use crate::load::{Load, Shape};
use crate::report::{against, row, table};
use crate::rig::{Program, Rig, Variant, number_after};

/// Resident bytes with the table loaded, and after every route has flapped once.
fn load_and_flap(rig: &mut Rig, load: &Load) -> [f64; 2] {
    rig.send(&load.announce).expect("a table loads in time");
    let stable = rig.resident();
    for updates in [&load.withdraw, &load.announce] {
        rig.send(updates).expect("one flap takes little time");
    }
    [stable, rig.resident()]
}

fn reported(rig: &mut Rig, label: &str) -> f64 {
    number_after(&rig.bird().command("show damping up"), label)
}

fn bird(program: Program, family: Family, size: u32) {
    let load = Load::new(Shape::Mixed, family, size);
    let stock = load_and_flap(&mut Rig::start(program, Variant::stock()), &load);
    let mut rig = Rig::start(program, Variant::patched().damped(""));
    let on = load_and_flap(&mut rig, &load);
    let history = reported(&mut rig, "Memory in bytes:");

    rig.bird().set_damping("up", "half_time 1;");
    wait_until("quiet", || reported(&mut rig, "History size:") == 0.0);
    let given_back = on[1] - rig.resident();

    let target = if family.is_ipv6() { 64.0 } else { 48.0 };
    let per_route = |bytes: f64, target| against(bytes / f64::from(size), 1, target);
    row(&[
        program.name(),
        if family.is_ipv6() { "IPv6" } else { "IPv4" },
        &size.to_string(),
        &per_route(on[0] - stock[0], None),
        &per_route(history, Some(target)),
        &per_route((on[1] - on[0]) - (stock[1] - stock[0]), Some(target)),
        &per_route(given_back, None),
    ]);
}

fn frr(size: u32) {
    table(
        "FRR: resident bytes per flapping IPv4 route, beyond dampening off",
        &["routes", "stock", "engine"],
    );
    let load = Load::new(Shape::Mixed, Family::IPV4, size);
    let growth = |variant| {
        let mut rig = Rig::start(Program::Frr, variant);
        let [stable, flapped] = load_and_flap(&mut rig, &load);
        (flapped - stable) / f64::from(size)
    };
    let off = growth(Variant::stock());
    let on = [Variant::stock(), Variant::patched()].map(|v| v.damped("damping_preset \"frr\";"));
    let [own, engine] = on.map(|variant| growth(variant) - off);
    row(&[
        size.to_string(),
        format!("{own:.0}"),
        against(engine, 0, Some(own.round())),
    ]);
}

pub fn run(plan: &Plan) {
    if plan.birds().next().is_some() {
        table(
            "Bytes per route",
            &[
                "daemon",
                "family",
                "routes",
                "stable, resident",
                "flapping, reported",
                "flapping, resident",
                "given back",
            ],
        );
    }
    for program in plan.birds() {
        for family in [Family::IPV4, Family::IPV6] {
            for &size in &plan.sizes {
                bird(program, family, size);
            }
        }
    }
    if plan.programs.contains(&Program::Frr) {
        frr(plan.smallest());
    }
}
