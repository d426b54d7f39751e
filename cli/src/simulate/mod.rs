//! `flapdamp simulate`.

use std::io::Write;
use std::process::ExitCode;

/// Run a BGP network in virtual time, with damping at every router
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _out: &mut dyn Write) -> anyhow::Result<ExitCode> {
    anyhow::bail!("simulate is not built yet")
}
