//! The `flapdamp` program: what a damping setting would do, shown with the daemon's own engine.

mod output;
mod play;
mod simulate;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use output::Stdout;

/// The exit status when nothing could be done. Clap gives usage errors the same.
const REFUSED: u8 = 2;

/// See what a route flap damping setting would do to real BGP routes
#[derive(Parser)]
#[command(name = "flapdamp", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Simulate(simulate::Args),
    Play(play::Args),
}

impl Command {
    fn run(self, out: &mut dyn Write) -> anyhow::Result<ExitCode> {
        let status = match self {
            Self::Simulate(args) => simulate::run(args, out),
            Self::Play(args) => play::run(args, out),
        }?;
        out.flush()?;
        Ok(status)
    }
}

fn main() -> ExitCode {
    let mut out = Stdout::default();
    match Cli::parse().command.run(&mut out) {
        Ok(status) => status,
        Err(_) if out.reader_left() => ExitCode::SUCCESS,
        Err(error) => {
            // With standard error gone as well, the status is all that is left to say it.
            let _ = writeln!(io::stderr(), "flapdamp: {error:#}");
            ExitCode::from(REFUSED)
        }
    }
}
