//! `flapdamp play`, heard by a speaker on loopback and by the patched BIRDs.

mod agreement;
mod best_path;
mod lab;
mod recommend;
mod session;

use std::process::Command;

fn flapdamp(subcommand: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flapdamp"));
    command.arg(subcommand);
    command
}
