//! What export costs with pacing off and with each method, against stock BIRD.

use flapdamp_tests::speaker::{Family, Updates};
use flapdamp_tests::wait_until;

use crate::Plan;
use crate::load::{Load, Shape};
use crate::report::{row, table};
use crate::rig::{Program, Rig, Variant, number_after};

const SINKS: u8 = 2;
const CHANGES: usize = 6;
const RUNS: u32 = 5;

/// Each method's options for the churn, which ends before any of its timers does, and
/// options under which a route is soon quiet again.
const METHODS: [(&str, &str, &str); 4] = [
    ("mrai", "export_interval 600;", "export_interval 5;"),
    ("ped", "export_interval 600;", "export_interval 5;"),
    ("pea", "", "export_half_time 5;"),
    ("adaptive", "", "export_interval 5; export_half_time 5;"),
];

/// A table, and two longer paths that its routes alternate between.
struct Churn {
    load: Load,
    detours: [Updates; 2],
    size: f64,
}

#[derive(Clone, Copy)]
struct Cost {
    load_seconds: f64,
    churn_seconds: f64,
    updates_per_route: f64,
}

impl Churn {
    fn loaded(&self, program: Program, variant: Variant<'_>) -> (Rig, f64) {
        let mut rig = Rig::start(program, variant);
        let start = rig.busy_time();
        rig.send(&self.load.announce)
            .expect("BIRD has no time limit");
        let seconds = (rig.busy_time() - start).as_secs_f64();
        (rig, seconds)
    }

    fn change(&self, rig: &mut Rig, times: usize) {
        for updates in self.detours.iter().cycle().take(times) {
            rig.send(updates).expect("BIRD has no time limit");
        }
    }

    fn cost(&self, program: Program, variant: Variant<'_>) -> Cost {
        let (mut rig, load_seconds) = self.loaded(program, variant);
        let (start, exported) = (rig.busy_time(), rig.exported());
        self.change(&mut rig, CHANGES);
        Cost {
            load_seconds,
            churn_seconds: (rig.busy_time() - start).as_secs_f64(),
            updates_per_route: (rig.exported() - exported) as f64 / self.size,
        }
    }

    /// Reported bytes for one neighbour: per route while all are active, and in all once they are quiet.
    fn memory(&self, program: Program, options: &str) -> [f64; 2] {
        let (mut rig, _) = self.loaded(program, Variant::patched().exporting(1, options));
        self.change(&mut rig, 4);
        let mut reported =
            |label| number_after(&rig.bird().command("show damping for 0.0.0.0/0"), label);
        let active = reported("Pacing memory in bytes:");
        wait_until("quiet", || reported("Routes tracked:") == 0.0);
        [active / self.size, reported("Pacing memory in bytes:")]
    }
}

/// The variants take turns, and each keeps its least: noise only ever adds time.
fn least_costs(churn: &Churn, program: Program, variants: &[Variant<'_>]) -> Vec<Cost> {
    let mut least = Vec::from_iter(variants.iter().map(|&variant| churn.cost(program, variant)));
    for _ in 1..RUNS {
        for (least, &variant) in least.iter_mut().zip(variants) {
            let cost = churn.cost(program, variant);
            least.load_seconds = least.load_seconds.min(cost.load_seconds);
            least.churn_seconds = least.churn_seconds.min(cost.churn_seconds);
        }
    }
    least
}

fn bird(churn: &Churn, program: Program) {
    let options = METHODS.map(|(name, slow, _)| format!("export_damping \"{name}\"; {slow}"));
    let mut variants = vec![
        Variant::stock().exporting(SINKS, ""),
        Variant::patched().exporting(SINKS, ""),
    ];
    variants.extend(
        options
            .iter()
            .map(|options| Variant::patched().exporting(SINKS, options)),
    );
    let costs = least_costs(churn, program, &variants);

    let print = |name: &str, cost: &Cost, memory: [String; 2]| {
        let [active, quiet] = memory;
        row(&[
            program.name().into(),
            name.into(),
            format!("{:.2}", cost.load_seconds / costs[0].load_seconds),
            format!("{:.2}", cost.churn_seconds / costs[0].churn_seconds),
            format!("{:.1}", cost.updates_per_route),
            active,
            quiet,
        ]);
    };
    print("off", &costs[1], Default::default());
    for ((name, _, quick), cost) in METHODS.into_iter().zip(&costs[2..]) {
        let [active, quiet] = churn.memory(program, &format!("export_damping \"{name}\"; {quick}"));
        print(name, cost, [format!("{active:.0}"), format!("{quiet:.0}")]);
    }
}

pub fn run(plan: &Plan) {
    let size = plan.smallest();
    table(
        &format!(
            "Export of {size} routes to {SINKS} neighbours, then {CHANGES} path changes of each"
        ),
        &[
            "daemon",
            "pacing",
            "load / stock",
            "changes / stock",
            "updates per route",
            "bytes per active route",
            "bytes in all, once quiet",
        ],
    );
    let load = Load::new(Shape::Mixed, Family::IPV4, size);
    let churn = Churn {
        detours: [load.via(&[1299]), load.via(&[174])],
        load,
        size: size.into(),
    };
    for program in plan.birds() {
        bird(&churn, program);
    }
}
