//! `flapdamp metrics`: the damping counters of running daemons, for Prometheus or as JSON.

mod bird;
mod connection;
mod counters;
mod frr;
mod prometheus;

use std::collections::BTreeMap;
use std::fs::Permissions;
use std::io::Write;
use std::net::SocketAddr;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Context, anyhow};
use clap::ArgGroup;
use serde::Serialize;
use tiny_http::{Header, Method, Response, Server};

use crate::output::{printable, warn};
use counters::Counters;

const EXAMPLES: &str = "\
Examples:
  flapdamp metrics --bird /run/bird/bird.ctl
  flapdamp metrics --frr /run/frr --output /var/lib/prometheus/node-exporter/flapdamp.prom
  flapdamp metrics --bird /run/bird/bird.ctl --listen 127.0.0.1:9325

The exit status is 1 if a daemon did not answer; the output then says so too.";

/// Print or serve the damping counters of running daemons
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("daemons").required(true).multiple(true)))]
pub struct Args {
    /// A BIRD's control socket, which may be a restricted one; may be repeated
    #[arg(long, value_name = "SOCKET", group = "daemons")]
    bird: Vec<PathBuf>,

    /// The folder that holds an FRR's bgpd.vty; may be repeated
    #[arg(long, value_name = "VTY_FOLDER", group = "daemons")]
    frr: Vec<PathBuf>,

    /// JSON instead of Prometheus text
    #[arg(long)]
    json: bool,

    /// Replace this file in one step instead of printing
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Serve /metrics over HTTP, asking the daemons at each request
    #[arg(long, value_name = "ADDRESS:PORT", conflicts_with = "output")]
    listen: Option<SocketAddr>,

    /// Give up on a daemon after this many seconds
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3600))]
    timeout: u64,
}

/// What one daemon answered.
#[derive(Debug, Serialize)]
struct Daemon {
    kind: &'static str,
    /// The socket or folder, as the user gave it.
    daemon: String,
    up: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    channels: Vec<Channel>,
}

/// The counters of one side of one channel.
#[derive(Debug, Serialize)]
struct Channel {
    #[serde(skip_serializing_if = "Option::is_none")]
    vrf: Option<String>,
    protocol: String,
    channel: String,
    /// `import`, `local` or `export`.
    side: String,
    counters: Counters,
}

type Ask = fn(&Path, Duration) -> anyhow::Result<Vec<Channel>>;

impl Args {
    /// All daemons are asked at once, so hung ones cost one timeout between them.
    fn scrape(&self) -> Vec<Daemon> {
        let birds = self
            .bird
            .iter()
            .map(|path| (path, ("bird", bird::ask as Ask)));
        let frrs = self.frr.iter().map(|path| (path, ("frr", frr::ask as Ask)));
        // A daemon named twice would repeat its series, which Prometheus refuses.
        let daemons: BTreeMap<_, _> = birds.chain(frrs).collect();
        let scrape_one = |path: &Path, kind, ask: Ask| {
            let answer = ask(path, Duration::from_secs(self.timeout));
            let daemon = path.display().to_string();
            let error = answer.as_ref().err().map(|error| format!("{error:#}"));
            if let Some(error) = &error {
                warn(printable(&format!("{daemon}: {error}")));
            }
            Daemon {
                kind,
                daemon,
                up: answer.is_ok(),
                error,
                channels: answer.unwrap_or_default(),
            }
        };
        thread::scope(|scope| {
            let threads: Vec<_> = daemons
                .into_iter()
                .map(|(path, (kind, ask))| scope.spawn(move || scrape_one(path, kind, ask)))
                .collect();
            let joined = threads.into_iter().map(|thread| thread.join());
            joined.map(|daemon| daemon.expect("no panic")).collect()
        })
    }

    fn render(&self, daemons: Vec<Daemon>) -> anyhow::Result<String> {
        if self.json {
            Ok(serde_json::to_string_pretty(&BTreeMap::from([("daemons", daemons)]))? + "\n")
        } else {
            prometheus::render(daemons)
        }
    }
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<ExitCode> {
    if let Some(address) = args.listen {
        return serve(&args, address);
    }
    let daemons = args.scrape();
    let status = ExitCode::from(u8::from(daemons.iter().any(|d| !d.up)));
    let text = args.render(daemons)?;
    match &args.output {
        Some(file) => {
            replace(file, &text).with_context(|| format!("cannot write {}", file.display()))?;
        }
        None => out.write_all(text.as_bytes())?,
    }
    Ok(status)
}

/// A reader sees the old text or the new, never a part.
fn replace(file: &Path, text: &str) -> anyhow::Result<()> {
    let old = file.metadata().ok();
    anyhow::ensure!(
        old.as_ref().is_none_or(|old| old.is_file()),
        "it is not a regular file"
    );
    let folder = file.parent().context("it is not a file's name")?;
    let mut new = tempfile::NamedTempFile::new_in(Path::new(".").join(folder))?;
    new.write_all(text.as_bytes())?;
    // node_exporter runs as another user.
    let permissions = old.map_or(Permissions::from_mode(0o644), |old| old.permissions());
    new.as_file().set_permissions(permissions)?;
    new.persist(file)?;
    Ok(())
}

fn serve(args: &Args, address: SocketAddr) -> anyhow::Result<ExitCode> {
    let server = Server::http(address).map_err(|e| anyhow!("cannot listen on {address}: {e}"))?;
    warn(format!("serving http://{}/metrics", server.server_addr()));
    let content_type = match args.json {
        true => "application/json",
        false => "text/plain; version=0.0.4; charset=utf-8",
    };
    let content_type = Header::from_bytes("Content-Type", content_type).expect("plain ASCII");
    loop {
        let request = server.recv().context("cannot accept connections")?;
        let response = match (request.method(), request.url().split('?').next()) {
            (Method::Get | Method::Head, Some("/metrics")) => {
                Response::from_string(args.render(args.scrape())?).with_header(content_type.clone())
            }
            _ => Response::from_string("Only GET /metrics is served.\n").with_status_code(404),
        };
        // A client that does not read must not hold up the next one.
        thread::spawn(|| request.respond(response));
    }
}
