//! How long BIRD leaves a request waiting while damping works through a whole table.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use flapdamp_tests::speaker::Family;
use flapdamp_tests::{BIRD2, Router};

use crate::Plan;
use crate::load::{Load, Shape};
use crate::report::{millis, row, table};
use crate::rig::{Program, Rig, Variant};
use crate::runs::take_turns;

/// Asking about the protocol also waits for its loop, where BIRD 3 does the work.
fn longest_wait(rig: &mut Rig, work: impl FnOnce(&mut Rig)) -> Duration {
    let mut probe = rig.bird().control();
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let prober = scope.spawn(|| {
            let mut longest = Duration::ZERO;
            while !is_done.load(Ordering::Relaxed) {
                let asked = Instant::now();
                probe.ask("show protocols up").expect("BIRD answers");
                longest = longest.max(asked.elapsed());
                // Rare enough for the daemon to count as idle, once it is.
                thread::sleep(Duration::from_millis(20));
            }
            longest
        });
        work(rig);
        rig.wait_idle().expect("BIRD has no time limit");
        is_done.store(true, Ordering::Relaxed);
        prober.join().expect("the probe ends")
    })
}

fn flap(rig: &mut Rig, load: &Load, times: u32) {
    for _ in 0..times {
        for updates in [&load.withdraw, &load.announce] {
            rig.send(updates).expect("BIRD has no time limit");
        }
    }
}

fn loaded(program: Program, mut variant: Variant<'_>, load: &Load) -> Rig {
    variant.hold_time = Some(3);
    if program == Program::Bird(BIRD2) {
        // It collects empty networks in one long step, in whichever phase its timer falls.
        variant.global = "ipv4 table master4 { gc threshold 1000000000; };";
    }
    let mut rig = Rig::start(program, variant);
    rig.send(&load.announce).expect("BIRD has no time limit");
    rig
}

/// The waits in the order of the table's columns, and whether the session survived.
fn measure(program: Program, load: &Load, size: u32) -> ([Duration; 6], bool) {
    let mut rig = loaded(program, Variant::stock(), load);
    let stock = longest_wait(&mut rig, |rig| flap(rig, load, 1));
    let stock_listing = longest_wait(&mut rig, |rig| _ = rig.bird().command("show route"));

    rig = loaded(program, Variant::patched().damped(""), load);
    let growing = longest_wait(&mut rig, |rig| flap(rig, load, 1));
    flap(&mut rig, load, 1);
    let listing = longest_wait(&mut rig, |rig| {
        let listed = rig.bird().command("show dampened paths");
        assert_eq!(listed.matches("suppressed").count(), size as usize);
    });
    let releasing = longest_wait(&mut rig, |rig| {
        rig.bird().set_damping("up", "cut_threshold 2500;");
    });
    rig.bird().wait_output("show protocols all up", "0 damped");
    flap(&mut rig, load, 1);
    let clearing = longest_wait(&mut rig, |rig| _ = rig.bird().command("clear damping"));

    let waits = [stock, growing, stock_listing, listing, releasing, clearing];
    (waits, rig.is_connected())
}

pub fn run(plan: &Plan) {
    let size = plan.largest();
    table(
        &format!("Longest wait for an answer in ms, with {size} routes"),
        &[
            "daemon",
            "a flap, stock",
            "a flap, history growing",
            "`show route`, stock",
            "listing",
            "releasing",
            "clearing",
            "hold time 3",
        ],
    );
    let load = Load::new(Shape::Mixed, Family::IPV4, size);
    for program in plan.birds() {
        // A pause of the whole machine spoils one run; a stall of ours is in all of them.
        let [runs] = take_turns(plan.runs(3), &[program], |&program| {
            measure(program, &load, size)
        });
        let least = |column: usize| runs.iter().map(|(waits, _)| waits[column]).min();
        let waits = Vec::from_iter((0..6).filter_map(least).map(millis));
        let session = if runs.iter().all(|&(_, survived)| survived) {
            "survived"
        } else {
            "**lost**"
        };
        row(&[&[program.name().into()], &waits[..], &[session.into()]].concat());
    }
}
