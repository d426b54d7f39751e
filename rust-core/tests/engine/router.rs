//! The least that a host must do: keep the neighbour's routes and act on verdicts.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use damping_core::{
    Announcement, AsPath, Config, Due, Engine, History, Host, Preference, Prefix, Reach, RouteId,
    Setting, Time, Verdict,
};

pub fn route(prefix: &str) -> RouteId {
    prefix.parse::<Prefix>().unwrap().into()
}

pub fn numbered(number: u32) -> RouteId {
    let address = Ipv4Addr::from_bits(number << 8).into();
    Prefix::new(address, 24).unwrap().into()
}

/// Reads `name value; name value`.
pub fn settings(text: &str) -> Vec<Setting<'_>> {
    let options = text.split(';').filter_map(|o| o.trim().rsplit_once(' '));
    options
        .map(|(name, value)| match value.parse() {
            Ok(number) => Setting::number(name, number),
            Err(_) => Setting::text(name, value),
        })
        .collect()
}

pub fn config(text: &str) -> Config {
    Config::new(&settings(text)).unwrap()
}

/// The rest of the routing table, and the rules.
#[derive(Default)]
pub struct Table {
    pub others: BTreeMap<Prefix, Reach>,
    pub rules: BTreeMap<RouteId, usize>,
    pub rule_runs: usize,
}

impl Host for Table {
    fn rule(&mut self, route: &RouteId) -> usize {
        self.rule_runs += 1;
        self.rules.get(route).copied().unwrap_or(0)
    }

    fn reach(&mut self, _: &RouteId, prefix: Prefix) -> Reach {
        self.others.get(&prefix).copied().unwrap_or(Reach::Absent)
    }
}

pub struct Router {
    pub engine: Engine,
    pub now: Time,
    pub table: Table,
    pub routes: BTreeMap<RouteId, Vec<u8>>,
    pub held: BTreeSet<RouteId>,
}

impl Router {
    pub fn new(options: &str) -> Self {
        Self::with(config(options))
    }

    pub fn with(config: Config) -> Self {
        Self {
            engine: Engine::new(config, 7),
            now: Time::ZERO,
            table: Table::default(),
            routes: BTreeMap::new(),
            held: BTreeSet::new(),
        }
    }

    pub fn announce(&mut self, route: RouteId, path: &[u32]) -> Verdict {
        self.announce_tagged(route, path, Preference::Inferred)
    }

    pub fn announce_tagged(&mut self, route: RouteId, path: &[u32], tag: Preference) -> Verdict {
        let path = AsPath::encode_sequence(path);
        let old = self.routes.insert(route, path.clone());
        if old.as_ref() == Some(&path) {
            return self.judge(route);
        }
        let mut new = Announcement::new(route, AsPath(&path), old.as_deref().map(AsPath));
        new.preference = tag;
        let verdict = self.engine.announce(self.now, &new, &mut self.table);
        self.apply(route, verdict)
    }

    pub fn withdraw(&mut self, route: RouteId) {
        if let Some(path) = self.routes.remove(&route) {
            self.held.remove(&route);
            self.engine
                .withdraw(self.now, route, AsPath(&path), &mut self.table);
        }
    }

    /// Leaves the route announced.
    pub fn flap(&mut self, route: RouteId, times: usize) -> Verdict {
        let mut verdict = self.announce(route, &[1]);
        for _ in 0..times {
            self.withdraw(route);
            verdict = self.announce(route, &[1]);
        }
        verdict
    }

    pub fn judge(&mut self, route: RouteId) -> Verdict {
        let verdict = self.engine.judge(self.now, route, &mut self.table);
        self.apply(route, verdict)
    }

    fn apply(&mut self, route: RouteId, verdict: Verdict) -> Verdict {
        match verdict {
            Verdict::Hold => self.held.insert(route),
            _ => self.held.remove(&route),
        };
        verdict
    }

    pub fn reconfigure(&mut self, options: &str) {
        self.engine.reconfigure(self.now, config(options));
        self.wait(0);
    }

    pub fn wait(&mut self, seconds: u64) {
        self.wait_millis(seconds * 1000);
    }

    /// Polls only when the engine asks for it.
    pub fn wait_millis(&mut self, millis: u64) {
        let end = self.now.plus_millis(millis);
        while let Some(deadline) = self.engine.next_deadline().filter(|&at| at <= end) {
            self.now = self.now.max(deadline);
            let mut due = Vec::new();
            self.engine.poll(self.now, 3, &mut due, &mut self.table);
            assert!(due.len() <= 3);
            for due in due {
                let routes = match due {
                    Due::Route(route) => vec![route],
                    Due::AllRoutes => self.routes.keys().copied().collect(),
                };
                for route in routes {
                    if self.routes.contains_key(&route) {
                        self.judge(route);
                    }
                }
            }
        }
        self.now = end;
    }

    pub fn history(&self, route: RouteId) -> Option<History> {
        self.engine.history(self.now, route)
    }

    pub fn penalty(&self, route: RouteId) -> f64 {
        self.history(route).map_or(0.0, |history| history.penalty)
    }

    pub fn flaps(&self, route: RouteId) -> u32 {
        self.history(route).map_or(0, |history| history.flaps)
    }

    pub fn holds(&self, route: RouteId) -> bool {
        self.held.contains(&route)
    }

    /// Checks that the route is held for just under `seconds` more, and released within one.
    #[track_caller]
    pub fn assert_released_after(&mut self, route: RouteId, seconds: u64) {
        self.wait_millis(seconds * 1000 - 1);
        assert!(self.holds(route), "released early");
        self.wait_millis(1000);
        assert!(!self.holds(route), "released late");
    }

    #[track_caller]
    pub fn assert_empty(&self) {
        let counters = self.engine.counters();
        assert_eq!((counters.history, counters.suppressed), (0, 0));
        assert_eq!(counters.suppressions, counters.releases);
        assert_eq!(self.engine.memory(), 0);
        assert_eq!(self.engine.next_deadline(), None);
        assert!(self.held.is_empty());
    }
}
