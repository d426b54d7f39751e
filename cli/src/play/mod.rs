//! `flapdamp play`.

use std::io::Write;
use std::process::ExitCode;

/// Send a recorded neighbour's updates to a lab router
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _out: &mut dyn Write) -> anyhow::Result<ExitCode> {
    anyhow::bail!("play is not built yet")
}
