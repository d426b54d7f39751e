//! The memory of a route server that paces many neighbours, against stock BIRD.

use flapdamp_tests::speaker::Family;

use crate::Plan;
use crate::load::{Load, Shape};
use crate::pacing::{CHANGES, Detours, reported_bytes};
use crate::report::{against, row, table};
use crate::rig::{Rig, Variant};
use crate::runs::{least, take_turns};

const CLIENTS: u8 = 200;
const PERCENT_CHURNING: u32 = 2;
const STOCK: &str = "rs client;";
const PACED: &str = r#"rs client; export_damping "adaptive"; export_interval 3600;"#;

pub fn run(plan: &Plan) {
    let size = plan.smallest();
    table(
        &format!(
            "A route server with {CLIENTS} clients and {size} routes, \
             {PERCENT_CHURNING}% of which change {CHANGES} times; `adaptive`, resident MB"
        ),
        &[
            "daemon",
            "stock",
            "paced",
            "paced / stock",
            "before the changes",
            "reported MB",
        ],
    );
    let load = Load::new(Shape::Mixed, Family::IPV4, size);
    let churning = Load::new(Shape::Mixed, Family::IPV4, size * PERCENT_CHURNING / 100);
    let detours = Detours::new(&churning);
    let variants = [
        Variant::stock().exporting(CLIENTS, STOCK),
        Variant::patched().exporting(CLIENTS, PACED),
    ];
    for program in plan.birds() {
        let runs = take_turns(plan.runs(1), &variants, |&variant| {
            let mut rig = Rig::start(program, variant);
            rig.cost_of([&load.announce])
                .expect("BIRD has no time limit");
            let loaded = rig.resident();
            rig.cost_of(detours.changes())
                .expect("BIRD has no time limit");
            [loaded, rig.resident(), reported_bytes(&mut rig)]
        });
        let megabytes =
            |runs: Vec<[f64; 3]>| [0, 1, 2].map(|index| least(&runs, |run| run[index]) / 1e6);
        let [[stock_loaded, stock, _], [loaded, paced, reported]] = runs.map(megabytes);
        row(&[
            program.name().into(),
            format!("{stock:.0}"),
            format!("{paced:.0}"),
            against(paced / stock, 2, Some(1.25)),
            format!("{:.2}", loaded / stock_loaded),
            format!("{reported:.0}"),
        ]);
    }
}
