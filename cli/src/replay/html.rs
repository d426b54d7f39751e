//! The report as one page, with no script and nothing to fetch.

use std::fmt::Write;

use anyhow::Result;
use damping_core::{RouteId, Time};

use super::report::{PolicyReport, Report, RouteReport};
use super::tables;
use crate::chart::{Chart, Series};
use crate::model::{Model, Routes, Run};
use crate::table::escape_html;
use crate::trace::{Filter, Peer};

/// More curves than this cannot be told apart.
const MOST_CURVES: usize = 5;
const MINUTES: &str = "minutes into the trace";

/// Selects the routes whose penalties the page draws, if there are any.
pub fn curve_filter(report: &Report, filter: &Filter) -> Option<Filter> {
    let drawn = report.policies.iter().flat_map(drawn_routes);
    let patterns = drawn.map(|route| route.prefix.into());
    let filter = Filter {
        prefixes: patterns.collect(),
        ..filter.clone()
    };
    (!filter.prefixes.is_empty()).then_some(filter)
}

fn drawn_routes(policy: &PolicyReport) -> impl Iterator<Item = &RouteReport> {
    policy.worst_routes.iter().take(MOST_CURVES)
}

/// `watched` is a replay of the routes that [`curve_filter`] selects, with a log.
pub fn page(report: &Report, filter: &Filter, watched: &Model) -> Result<String> {
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>flapdamp replay</title>\n<style>\n{}</style>\n\
         <h1>What damping would have done</h1>\n",
        include_str!("page.css")
    );
    let mut overview = tables::overview(report);
    overview.extend(Some(filter.to_string()).filter(|options| !options.is_empty()));
    writeln!(page, "<p>{}</p>", lines(overview))?;
    page += &row([
        tables::comparison(report).html(),
        tables::timing(report).html(),
    ]);
    page += &row([
        figure(
            "Updates saved against reachability lost",
            &trade_off(report),
            570,
        )?,
        figure("Suppressed routes over time", &over_time(report), 570)?,
    ]);
    writeln!(page, "<p>{}</p>", lines(tables::GLOSSARY.lines()))?;

    let origin = Time::from_secs(report.start.unwrap_or(0));
    for (policy, run) in report.policies.iter().zip(watched.runs.iter()) {
        writeln!(page, "<h2>{}</h2>", escape_html(&policy.name))?;
        let bird_conf = escape_html(&policy.bird_conf.join("\n"));
        writeln!(page, "<pre>{bird_conf}</pre>")?;
        page += &row(tables::worst(policy).map(|table| table.html()));
        let curves = curves(policy, run, &watched.routes, origin);
        if !curves.series.is_empty() {
            page += &figure("Penalties of the worst routes", &curves, 1170)?;
        }
    }
    page += "<h2>Input</h2>\n";
    let faults = lines(report.faults.iter().map(ToString::to_string));
    let files = lines(&report.files);
    writeln!(page, "<p>{faults}</p>")?;
    writeln!(
        page,
        "<details><summary>Files</summary><p>{files}</p></details>\n</html>"
    )?;
    Ok(page)
}

fn lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let escaped = lines.into_iter().map(|line| escape_html(line.as_ref()));
    escaped.collect::<Vec<_>>().join("<br>\n")
}

fn row(parts: impl IntoIterator<Item = String>) -> String {
    format!("<div class=\"row\">\n{}</div>\n", String::from_iter(parts))
}

fn figure(caption: &str, chart: &Chart, width: u32) -> Result<String> {
    // Room for the legend, however many policies there are.
    let height = (40 + 18 * chart.series.len() as u32).max(310);
    let svg = chart.svg(width, height)?;
    Ok(format!(
        "<figure><figcaption>{caption}</figcaption>\n{svg}</figure>\n"
    ))
}

fn by_policy(report: &Report, points: impl Fn(&PolicyReport) -> Vec<(f64, f64)>) -> Vec<Series> {
    let series = report.policies.iter().map(|policy| Series {
        name: policy.name.clone(),
        points: points(policy),
    });
    series.collect()
}

fn trade_off(report: &Report) -> Chart {
    Chart {
        x_label: "route-hours hidden with no other route".into(),
        y_label: "updates saved, %".into(),
        series: by_policy(report, |policy| {
            let hours = policy.unreachable_seconds / 3600.0;
            vec![(hours, 100.0 * policy.effect.saved_share)]
        }),
        marks: true,
        ..Chart::default()
    }
}

fn over_time(report: &Report) -> Chart {
    Chart {
        x_label: MINUTES.into(),
        y_label: "routes".into(),
        series: by_policy(report, |policy| policy.suppressed_over_time.clone()),
        lines: true,
        ..Chart::default()
    }
}

fn curves(policy: &PolicyReport, run: &Run, routes: &Routes, origin: Time) -> Chart {
    let curve = |route: &RouteReport| {
        let peer = Peer {
            address: route.peer,
            asn: route.asn,
        };
        let id = RouteId {
            path_id: route.path_id,
            ..route.prefix.into()
        };
        let neighbour = routes.neighbours.iter().position(|n| n.peer == peer)?;
        let penalties = &run.log.as_ref()?.penalties;
        let points = penalties.get(&routes.find(neighbour, id)?)?.points(origin);
        let name = format!("{id} from {}", peer.address);
        // MRAI and PED keep no penalty.
        (points.iter().any(|&(_, penalty)| penalty > 0.0)).then_some(Series { name, points })
    };
    Chart {
        x_label: MINUTES.into(),
        y_label: "penalty".into(),
        series: drawn_routes(policy).filter_map(curve).collect(),
        levels: run.policy.thresholds(),
        lines: true,
        ..Chart::default()
    }
}
