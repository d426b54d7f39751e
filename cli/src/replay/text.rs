//! The report in a terminal: the answer on one screen, and with `--verbose` the rest.

use std::io::{self, Write};

use super::report::Report;
use super::rows::{self, Row};
use super::{sentences, tables};
use crate::output::wrap;

const MORE: &str = "More: --verbose, --html FILE, --best-path, --recommend";

pub fn print(
    report: &Report,
    rows: &[Row<'_>],
    verbose: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "{}\n", sentences::overview(report).join("\n"))?;
    let recommendation = report.recommendation.as_ref();
    let recommendation = recommendation.map(|found| sentences::recommendation(report, found));
    if let Some((verdict, _)) = &recommendation {
        writeln!(out, "{}\n", wrap(verdict))?;
    }
    if !rows.is_empty() {
        writeln!(out, "{}", tables::comparison(rows))?;
        writeln!(out, "{}", wrap(&sentences::key(report, rows).join(" ")))?;
    }
    match recommendation {
        Some((_, configurations)) => {
            for lines in configurations {
                writeln!(out, "\n{}", lines.join("\n"))?;
            }
        }
        None => {
            if let Some(spread) = sentences::spread(report, rows) {
                writeln!(out, "\n{}", wrap(&spread))?;
            }
        }
    }
    match rows {
        _ if verbose => print_the_rest(report, rows, out),
        _ if report.recommendation.is_some() => Ok(()),
        [only] => print_bird_conf(only, out),
        _ => writeln!(out, "\n{MORE}"),
    }
}

fn print_bird_conf(row: &Row<'_>, out: &mut dyn Write) -> io::Result<()> {
    let (name, lines) = (&row.report.name, &row.report.bird_conf);
    match lines.is_empty() {
        true => Ok(()),
        false => writeln!(out, "\n# {name}, in bird.conf:\n{}", lines.join("\n")),
    }
}

fn print_the_rest(report: &Report, rows: &[Row<'_>], out: &mut dyn Write) -> io::Result<()> {
    if let Some(found) = &report.recommendation {
        let tried = rows::as_given(report).into_iter();
        let (within, beyond): (Vec<_>, _) = tried.partition(|row| found.limits.allow(row.report));
        for (title, rows) in [("Within", within), ("Beyond", beyond)] {
            if !rows.is_empty() {
                write!(out, "\n{title} the limits:\n{}", tables::comparison(&rows))?;
            }
        }
    }
    writeln!(out, "\n{}", sentences::input(report).join("\n"))?;
    let spread = [tables::busiest_prefixes(report), tables::neighbours(rows)];
    for table in tables::details(rows)
        .chain(spread)
        .filter(|t| !t.is_empty())
    {
        write!(out, "\n{table}")?;
    }
    writeln!(out, "\n{}", sentences::GLOSSARY.join("\n"))?;
    for row in rows {
        print_bird_conf(row, out)?;
        for table in tables::worst(row.report) {
            write!(out, "\n{table}")?;
        }
    }
    Ok(())
}
