//! Asking BIRD, over its control socket.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};

use super::Channel;
use super::connection::Connection;

pub fn ask(socket: &Path, timeout: Duration) -> anyhow::Result<Vec<Channel>> {
    let mut connection = Connection::open(socket, timeout)?;
    let greeting = connection.receive(b'\n')?;
    ensure!(greeting.starts_with("0001 "), "this is not BIRD's socket");
    connection.send("show dampened summary\n")?;

    // A line begins with its code and `-`, or with a space for the code before it.
    // The last has a code and a space.
    let mut channels = Vec::new();
    loop {
        let line = connection.receive(b'\n')?;
        if let Some(row) = line.strip_prefix("1040-").or(line.strip_prefix(' ')) {
            channels.push(parse(row).with_context(|| format!("cannot read {row:.200}"))?);
        } else if line.starts_with("0000") {
            return Ok(channels);
        } else {
            bail!("BIRD said \"{line:.200}\"; is it built with this flapdamp's route damping?");
        }
    }
}

/// Reads `PROTOCOL.CHANNEL SIDE: key=number ...` from the right, as a name may hold anything.
fn parse(row: &str) -> Option<Channel> {
    let (subject, counters) = row.rsplit_once(": ")?;
    let (subject, side) = subject.rsplit_once(' ')?;
    let (protocol, channel) = subject.rsplit_once('.')?;
    Some(Channel {
        vrf: None,
        protocol: protocol.to_owned(),
        channel: channel.to_owned(),
        side: side.to_owned(),
        counters: counters.split(' ').map(counter).collect::<Option<_>>()?,
    })
}

fn counter(pair: &str) -> Option<(&str, u64)> {
    let (key, number) = pair.split_once('=')?;
    Some((key, number.parse().ok()?))
}
