//! Asking FRR's bgpd, over the socket that vtysh uses.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use serde_json::Value;

use super::Channel;
use super::connection::Connection;

type ByName<T> = BTreeMap<String, T>;

pub fn ask(folder: &Path, timeout: Duration) -> anyhow::Result<Vec<Channel>> {
    let mut connection = Connection::open(&folder.join("bgpd.vty"), timeout)?;
    connection.send("show bgp vrf all dampening statistics json\0")?;
    let answer = connection.receive(0)?;
    let vrfs: ByName<ByName<ByName<ByName<Value>>>> =
        serde_json::from_str(&answer).ok().with_context(|| {
            let said = answer.trim();
            format!("bgpd said \"{said:.200}\"; is it built with this flapdamp's route damping?")
        })?;

    let mut channels = Vec::new();
    for (vrf, families) in &vrfs {
        for (family, neighbours) in families {
            channels.extend(neighbours.iter().map(|(neighbour, counters)| Channel {
                vrf: Some(vrf.clone()),
                protocol: neighbour.clone(),
                // BIRD's names, so that one query serves both daemons.
                channel: family.replace("Unicast", "").replace("Multicast", "-mc"),
                side: "import".to_owned(),
                counters: counters.iter().filter_map(counter).collect(),
            }));
        }
    }
    Ok(channels)
}

/// FRR's `dryRun: true` is BIRD's `dry_run=1`.
fn counter((key, value): (&String, &Value)) -> Option<(String, u64)> {
    let spell = |c: char| match c.is_ascii_uppercase() {
        true => format!("_{}", c.to_ascii_lowercase()),
        false => c.to_string(),
    };
    let number = value.as_u64().or(value.as_bool().map(u64::from))?;
    Some((key.chars().map(spell).collect(), number))
}
