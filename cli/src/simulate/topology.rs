//! Routers, links and preferences, and the edge-list format that describes them.

use std::collections::BTreeSet;

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::output::printable;

pub const MOST_ROUTERS: usize = 1000;
const MOST_LINKS: usize = 20_000;
const MOST_PREFERENCES: usize = 10_000;
const LONGEST_NAME: usize = 32;
const DEFAULT_DELAY_MILLIS: u64 = 1000;

/// A router, which is also an AS. The lower one wins a tie.
pub type Node = usize;

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub ends: [Node; 2],
    pub delay_millis: u64,
}

#[derive(Debug)]
pub struct Topology {
    pub names: Vec<String>,
    pub links: Vec<Link>,
    /// Announces the one prefix.
    pub origin: Node,
    /// The router whose view is reported.
    pub observer: Node,
    /// For each router, the beginnings of the paths that it prefers, the best first.
    pub preferences: Vec<Vec<Vec<Node>>>,
}

/// Seconds with up to three decimals, as milliseconds.
pub fn parse_seconds(text: &str) -> Result<u64> {
    const A_YEAR: f64 = 31_536_000.0;
    let millis = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| (0.0..=A_YEAR).contains(seconds));
    let millis = millis.map(|seconds| seconds * 1000.0);
    match millis.filter(|millis| (millis - millis.round()).abs() < 1e-4) {
        Some(millis) => Ok(millis.round() as u64),
        None => bail!("expected seconds from 0 to {A_YEAR}, with at most three decimals"),
    }
}

fn quoted(word: &str) -> String {
    let start: String = word.chars().take(LONGEST_NAME + 1).collect();
    format!("\"{}\"", printable(&start))
}

impl Topology {
    pub fn parse(text: &str) -> Result<Self> {
        let lines = text.lines().zip(1..).filter_map(|(line, number)| {
            let words: Vec<&str> = line.split('#').next()?.split_whitespace().collect();
            (!words.is_empty()).then_some((number, words))
        });
        let (statements, links): (Vec<_>, Vec<_>) =
            lines.partition(|(_, words)| matches!(words[0], "origin" | "observer" | "prefer"));
        ensure!(
            !links.is_empty(),
            "no links; write one a line, such as \"a b 0.5\""
        );
        ensure!(links.len() <= MOST_LINKS, "more than {MOST_LINKS} links");
        ensure!(
            statements.len() <= MOST_PREFERENCES,
            "more than {MOST_PREFERENCES} preferences"
        );

        // Numbers in numeric order, then other names.
        let names = links.iter().flat_map(|(_, words)| words.iter().take(2));
        let names: BTreeSet<_> = names
            .map(|&name| (name.parse().unwrap_or(u64::MAX), name))
            .collect();
        ensure!(
            names.len() <= MOST_ROUTERS,
            "more than {MOST_ROUTERS} routers"
        );
        let mut topology = Self {
            preferences: vec![Vec::new(); names.len()],
            names: names.into_iter().map(|(_, name)| name.to_owned()).collect(),
            links: Vec::new(),
            origin: 0,
            observer: 0,
        };

        let mut linked = BTreeSet::new();
        for (number, words) in links {
            let added = topology.add_link(&words, &mut linked);
            added.with_context(|| format!("line {number}"))?;
        }
        let mut roles = [None, None];
        for (number, words) in statements {
            let applied = topology.apply(&words, &linked, &mut roles);
            applied.with_context(|| format!("line {number}"))?;
        }
        let role = |given: Option<Node>, role: &str, usual: &str| {
            let missing = || anyhow!("no router is named {usual}; add a line \"{role} NAME\"");
            given.or(topology.node(usual).ok()).ok_or_else(missing)
        };
        let (origin, observer) = (
            role(roles[0], "origin", "d")?,
            role(roles[1], "observer", "x")?,
        );
        ensure!(origin != observer, "the origin cannot be the observer too");
        let topology = Self {
            origin,
            observer,
            ..topology
        };
        ensure!(
            topology.connected(None)[observer],
            "no path leads from the observer to the origin"
        );
        Ok(topology)
    }

    fn add_link(&mut self, words: &[&str], linked: &mut BTreeSet<[Node; 2]>) -> Result<()> {
        let (names, delay_millis) = match *words {
            [a, b] => ([a, b], DEFAULT_DELAY_MILLIS),
            [a, b, delay] => (
                [a, b],
                parse_seconds(delay).with_context(|| format!("delay {}", quoted(delay)))?,
            ),
            _ => bail!("expected \"ROUTER ROUTER [DELAY]\", origin, observer or prefer"),
        };
        for name in names {
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
            ensure!(
                name.len() <= LONGEST_NAME && name.chars().all(is_plain),
                "{} is no name; use up to {LONGEST_NAME} letters, digits, '-', '_' and '.'",
                quoted(name)
            );
        }
        let [a, b] = [self.node(names[0])?, self.node(names[1])?];
        ensure!(a != b, "a link needs two different routers");
        ensure!(
            delay_millis > 0,
            "a link needs a delay of at least 0.001 seconds"
        );
        ensure!(
            linked.insert([a, b]) && linked.insert([b, a]),
            "{} and {} are linked already",
            names[0],
            names[1]
        );
        self.links.push(Link {
            ends: [a, b],
            delay_millis,
        });
        Ok(())
    }

    fn apply(
        &mut self,
        words: &[&str],
        linked: &BTreeSet<[Node; 2]>,
        roles: &mut [Option<Node>; 2],
    ) -> Result<()> {
        ensure!(
            words.len() <= self.names.len() + 1,
            "more names than there are routers"
        );
        let nodes = words[1..].iter().map(|name| self.node(name));
        let nodes = nodes.collect::<Result<Vec<Node>>>()?;
        match (words[0], &nodes[..]) {
            ("prefer", [router, hops @ ..]) if !hops.is_empty() => {
                if let Some(gap) = nodes.windows(2).find(|pair| !linked.contains(*pair)) {
                    bail!(
                        "{} and {} are not linked",
                        self.names[gap[0]],
                        self.names[gap[1]]
                    );
                }
                self.preferences[*router].push(hops.to_vec());
            }
            ("prefer", _) => bail!("expected \"prefer ROUTER HOP...\""),
            (role, &[node]) => {
                let slot = &mut roles[usize::from(role == "observer")];
                ensure!(slot.replace(node).is_none(), "there is an {role} already");
            }
            (role, _) => bail!("expected \"{role} NAME\""),
        }
        Ok(())
    }

    pub fn node(&self, name: &str) -> Result<Node> {
        let found = self.names.iter().position(|other| other == name);
        found.ok_or_else(|| anyhow!("no link has a router named {}", quoted(name)))
    }

    /// The index of the link between two routers.
    pub fn link(&self, a: Node, b: Node) -> Option<usize> {
        self.links
            .iter()
            .position(|link| link.ends == [a, b] || link.ends == [b, a])
    }

    /// For each router, whether links other than `failed` join it to the origin.
    pub fn connected(&self, failed: Option<usize>) -> Vec<bool> {
        let mut neighbours = vec![Vec::new(); self.names.len()];
        for (index, &Link { ends: [a, b], .. }) in self.links.iter().enumerate() {
            if Some(index) != failed {
                neighbours[a].push(b);
                neighbours[b].push(a);
            }
        }
        let mut reached = vec![false; self.names.len()];
        let mut frontier = vec![self.origin];
        while let Some(node) = frontier.pop() {
            if !std::mem::replace(&mut reached[node], true) {
                frontier.extend(&neighbours[node]);
            }
        }
        reached
    }
}
