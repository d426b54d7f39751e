//! `make bench`: what damping and pacing cost, against stock daemons in the same run.
//!
//! Arguments narrow the run to some parts, daemons and table sizes.

mod algorithms;
mod cpu;
mod load;
mod memory;
mod pacing;
mod report;
mod rig;
mod stalls;

use std::process::ExitCode;

use flapdamp_tests::{BIRD2, BIRD3};
use rig::Program;

type Part = fn(&Plan);

const PARTS: [(&str, Part); 6] = [
    ("load", cpu::loading),
    ("cpu", cpu::run),
    ("memory", memory::run),
    ("stalls", stalls::run),
    ("algorithms", algorithms::run),
    ("pacing", pacing::run),
];
const PROGRAMS: [Program; 3] = [Program::Bird(BIRD2), Program::Bird(BIRD3), Program::Frr];
const SIZES: std::ops::RangeInclusive<u32> = 1000..=4_000_000;

pub struct Plan {
    pub programs: Vec<Program>,
    /// Numbers of routes, smallest first.
    pub sizes: Vec<u32>,
}

impl Plan {
    pub fn birds(&self) -> impl Iterator<Item = Program> {
        let programs = self.programs.iter().copied();
        programs.filter(|&program| program != Program::Frr)
    }

    pub fn smallest(&self) -> u32 {
        self.sizes[0]
    }

    pub fn largest(&self) -> u32 {
        self.sizes[self.sizes.len() - 1]
    }
}

fn or_all<T: Clone>(chosen: Vec<T>, all: &[T]) -> Vec<T> {
    if chosen.is_empty() {
        all.to_vec()
    } else {
        chosen
    }
}

fn main() -> ExitCode {
    let (mut parts, mut programs, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
    for word in std::env::args().skip(1).filter(|word| word != "--bench") {
        if let Some(&part) = PARTS.iter().find(|(name, _)| *name == word) {
            parts.push(part);
        } else if let Some(&program) = PROGRAMS.iter().find(|program| program.name() == word) {
            programs.push(program);
        } else if let Some(size) = word.parse().ok().filter(|size| SIZES.contains(size)) {
            sizes.push(size);
        } else {
            let (parts, programs) = (PARTS.map(|(name, _)| name), PROGRAMS.map(Program::name));
            eprintln!("{word:?} is not one of {parts:?}, {programs:?} or a size in {SIZES:?}");
            return ExitCode::FAILURE;
        }
    }
    sizes.sort_unstable();
    let plan = Plan {
        programs: or_all(programs, &PROGRAMS),
        sizes: or_all(sizes, &[100_000, 1_000_000]),
    };
    for (_, run) in or_all(parts, &PARTS) {
        run(&plan);
    }
    ExitCode::SUCCESS
}
