//! Shell completions and the manual page, both made from the definitions behind `--help`.

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

/// Print the completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    flapdamp completions bash > ~/.local/share/bash-completion/completions/flapdamp")]
pub struct CompletionsArgs {
    shell: Shell,
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  flapdamp man | man -l -")]
pub struct ManArgs {}

pub fn completions(
    args: CompletionsArgs,
    mut program: clap::Command,
    out: &mut dyn Write,
) -> Result<ExitCode> {
    // Through a buffer, since the generator panics on a closed pipe.
    let mut script = Vec::new();
    let name = program.get_name().to_owned();
    clap_complete::generate(args.shell, &mut program, name, &mut script);
    out.write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}

/// One page, with a section for each subcommand.
pub fn man(program: clap::Command, out: &mut dyn Write) -> Result<ExitCode> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let page = Man::new(program.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    let mut roff = Roff::new();
    verbatim(&mut roff, program.get_after_help().map(ToString::to_string));
    roff.to_writer(out)?;
    for command in program.get_subcommands_mut() {
        let mut roff = Roff::new();
        roff.control("SH", [command.get_name().to_uppercase().as_str()]);
        let about = command.get_long_about().or(command.get_about());
        roff.text([roman(about.map(ToString::to_string).unwrap_or_default())]);
        verbatim(&mut roff, Some(command.render_usage().to_string()));
        roff.to_writer(out)?;

        let mut options = Vec::new();
        Man::new(command.clone()).render_options_section(&mut options)?;
        let options = String::from_utf8(options)?.replace("\n.SH ", "\n.SS ");
        out.write_all(options.as_bytes())?;

        let mut roff = Roff::new();
        let examples = command.get_after_long_help().or(command.get_after_help());
        verbatim(&mut roff, examples.map(ToString::to_string));
        roff.to_writer(out)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Adds a paragraph that keeps its line breaks.
fn verbatim(roff: &mut Roff, text: Option<String>) {
    roff.control("PP", []).control("nf", []);
    for line in text.unwrap_or_default().lines() {
        roff.text([roman(line)]);
    }
    roff.control("fi", []);
}
