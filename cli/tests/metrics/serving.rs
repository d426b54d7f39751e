//! A real Prometheus scrapes `--listen`.

use std::fs;
use std::process::Command;

use flapdamp_tests::scenarios::flapping;
use flapdamp_tests::{Build, Edge, Process, Router, both_birds, checkout, wait_for};

use crate::of_bird;

both_birds!(prometheus_follows_a_suppression_and_its_end);

/// `flapdamp metrics --listen` serves until it is killed.
struct Exporter(Process);

impl Drop for Exporter {
    fn drop(&mut self) {
        self.0.kill();
    }
}

fn prometheus_follows_a_suppression_and_its_end(build: Build) {
    let edge = Edge::damped(build, "");
    let site = edge.router.site();
    let [exporter, web] = [1, 2].map(|i| format!("{}:{}", site.router_address(), site.port(i)));
    let _exporter = Exporter(Process::spawn(
        of_bird(&edge.router).args(["--listen", &exporter]),
        site.path("exporter.log"),
    ));

    let alerts = checkout().join("examples/prometheus-alerts.yml");
    let config = format!(
        "global: {{scrape_interval: 2s}}
rule_files: [{alerts:?}]
scrape_configs: [{{job_name: flapdamp, static_configs: [{{targets: ['{exporter}']}}]}}]"
    );
    fs::write(site.path("prometheus.yml"), config).unwrap();
    let mut prometheus = Command::new("prometheus");
    prometheus.current_dir(site.directory());
    prometheus.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"]);
    prometheus.arg(format!("--web.listen-address={web}"));
    let _prometheus = Process::spawn(&mut prometheus, site.path("prometheus.log"));

    let wait_suppressed = |count: u32| {
        let query = r#"flapdamp_routes_suppressed{protocol="up",channel="ipv4"}"#;
        wait_for("Prometheus to have the count", || {
            let mut promtool = Command::new("promtool");
            promtool.args(["query", "instant", &format!("http://{web}"), query]);
            let output = promtool.output().unwrap();
            let found = String::from_utf8_lossy(&output.stdout).contains(&format!("=> {count} @"));
            found.then_some(()).ok_or(output)
        });
    };
    edge.suppress(&flapping());
    wait_suppressed(1);
    edge.router.clear_damping(None);
    wait_suppressed(0);
}
