//! The daemons' counters as Prometheus metrics.

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType::{self, Counter, Gauge};
use prometheus_client::registry::Registry;

use super::{Channel, Daemon};

/// A daemon's key, and the name, type and help of its metric.
type Row = (&'static str, &'static str, MetricType, &'static str);

#[rustfmt::skip]
const ENGINE: [Row; 9] = [
    ("suppressed", "routes_suppressed", Gauge, "Routes suppressed now, withdrawn and spared ones included"),
    ("history", "routes_with_history", Gauge, "Routes with a flap history now"),
    ("overflows", "history_overflows", Counter, "Flaps unrecorded because the history was full"),
    ("penalised", "penalised_events", Counter, "Events that added a penalty"),
    ("suppressions", "suppressions", Counter, "Times that a route became suppressed"),
    ("releases", "releases", Counter, "Times that a suppression ended"),
    ("absorbed", "updates_absorbed", Counter, "Updates that went no further because their route was held"),
    ("memory_bytes", "memory_bytes", Gauge, "Memory that the history takes"),
    ("dry_run", "dry_run", Gauge, "Whether suppression is only counted"),
];

#[rustfmt::skip]
const NEIGHBOUR: [Row; 2] = [
    ("session_suppressed", "session_suppressed", Gauge, "Whether all routes are suppressed because the session flaps"),
    ("disputes", "dispute_rounds", Counter, "Rounds of a policy dispute that added a penalty"),
];

#[rustfmt::skip]
const PACER: [Row; 10] = [
    ("held", "routes_held", Gauge, "Routes whose newest version the neighbour lacks now"),
    ("tracked", "routes_tracked", Gauge, "Routes that the pacer remembers now"),
    ("overflows", "tracking_overflows", Counter, "Changes unpaced because the pacer's history was full"),
    ("changes", "changes", Counter, "Updates that would have gone out without pacing"),
    ("changes_held", "changes_held", Counter, "Changes that had to wait"),
    ("sent", "updates_sent", Counter, "Updates that went out: at once, rewritten or late"),
    ("sent_late", "updates_sent_late", Counter, "Updates that went out after a wait"),
    ("aggregates", "aggregates_sent", Counter, "Aggregates that PEA sent"),
    ("memory_bytes", "memory_bytes", Gauge, "Memory that pacing takes"),
    ("dry_run", "dry_run", Gauge, "Whether pacing is only counted"),
];

/// Each side, the start of its metrics' names, and its counters.
const SIDES: [(&str, &str, &[Row]); 4] = [
    ("import", "flapdamp_", &ENGINE),
    ("import", "flapdamp_", &NEIGHBOUR),
    ("local", "flapdamp_local_", &ENGINE),
    ("export", "flapdamp_export_", &PACER),
];

type Labels = Vec<(&'static str, String)>;

#[derive(Debug)]
struct Metric {
    name: String,
    help: &'static str,
    kind: MetricType,
    samples: Vec<(Labels, u64)>,
}

impl Collector for Metric {
    fn encode(&self, mut encoder: DescriptorEncoder) -> std::fmt::Result {
        let mut metric = encoder.encode_descriptor(&self.name, self.help, None, self.kind)?;
        for (labels, value) in &self.samples {
            let mut sample = metric.encode_family(labels)?;
            match self.kind {
                Counter => sample.encode_counter::<NoLabelSet, _, u64>(value, None)?,
                _ => sample.encode_gauge(value)?,
            }
        }
        Ok(())
    }
}

fn labels(daemon: &Daemon, channel: &Channel) -> Labels {
    let mut labels = vec![
        ("protocol", channel.protocol.clone()),
        ("channel", channel.channel.clone()),
        ("daemon", daemon.daemon.clone()),
    ];
    labels.extend(channel.vrf.clone().map(|vrf| ("vrf", vrf)));
    labels
}

pub fn render(daemons: &[Daemon]) -> anyhow::Result<String> {
    let with_key = |key: &'static str| {
        let channels = daemons
            .iter()
            .flat_map(|daemon| daemon.channels.iter().map(move |channel| (daemon, channel)));
        channels.filter_map(move |(daemon, channel)| {
            let value = *channel.counters.get(key)?;
            Some((&channel.side, labels(daemon, channel), value))
        })
    };
    let mut registry = Registry::default();
    let mut register = |name: String, kind, help, samples: Vec<_>| {
        if !samples.is_empty() {
            registry.register_collector(Box::new(Metric {
                name,
                help,
                kind,
                samples,
            }));
        }
    };

    for (wanted, start, rows) in SIDES {
        for &(key, name, kind, help) in rows {
            let samples = with_key(key).filter(|(side, ..)| *side == wanted);
            let samples = samples.map(|(_, labels, value)| (labels, value));
            register(format!("{start}{name}"), kind, help, samples.collect());
        }
    }

    let failed = with_key("failed").map(|(side, mut labels, value)| {
        labels.push(("side", side.clone()));
        (labels, value)
    });
    let help = "Whether an internal error has stopped damping, so that every route passes";
    register(
        "flapdamp_engine_failed".into(),
        Gauge,
        help,
        failed.collect(),
    );

    let up = |daemon: &Daemon| (vec![("daemon", daemon.daemon.clone())], daemon.up.into());
    let up = daemons.iter().map(up).collect();
    register(
        "flapdamp_up".into(),
        Gauge,
        "Whether the daemon answered",
        up,
    );

    let mut text = String::new();
    prometheus_text::encode(&mut text, &registry)?;
    Ok(text)
}
