//! Routers and links in virtual time.
//!
//! At each instant every update that is due arrives, and only then does each
//! router concerned decide. With equal delays that is the papers' model of stages.

use std::collections::{BTreeMap, BTreeSet};

use damping_core::pacing::{self, Pacer};
use damping_core::{Config, Time};
use fastrand::Rng;

use super::route::{Update, as_number};
use super::router::{Router, Session};
use super::rules::Rules;
use super::topology::{Node, Topology};

#[derive(Clone)]
pub struct Message {
    pub to: Node,
    pub session: usize,
    pub update: Update,
}

/// What happened at one instant.
#[derive(Default)]
pub struct Step {
    pub delivered: Vec<Message>,
    pub changed_path: bool,
    pub changed_next_hop: bool,
}

pub struct Network<'a> {
    pub topology: &'a Topology,
    pub routers: Vec<Router>,
    pub now: Time,
    /// Updates sent so far.
    pub updates: u64,
    rules: Rules,
    rng: Rng,
    in_flight: BTreeMap<Time, Vec<Message>>,
    /// Each router's next deadline, by router and in order.
    alarms: Vec<Option<Time>>,
    schedule: BTreeSet<(Time, Node)>,
    next_hops: Vec<Option<Node>>,
}

impl<'a> Network<'a> {
    /// A network with every session up, whose origin is about to announce.
    pub fn new(topology: &'a Topology, rules: Rules, seed: u64) -> Self {
        let count = topology.names.len();
        let router = |node| Router {
            node,
            sessions: Vec::new(),
            best: None,
        };
        let mut routers: Vec<Router> = (0..count).map(router).collect();
        for (index, link) in topology.links.iter().enumerate() {
            let [a, b] = link.ends;
            let (at_a, at_b) = (routers[a].sessions.len(), routers[b].sessions.len());
            routers[a].sessions.push(Session::new(b, at_b, index));
            routers[b].sessions.push(Session::new(a, at_a, index));
        }
        let mut network = Self {
            topology,
            routers,
            now: Time::ZERO,
            updates: 0,
            rules,
            rng: Rng::with_seed(seed),
            in_flight: BTreeMap::new(),
            alarms: vec![None; count],
            schedule: BTreeSet::new(),
            next_hops: vec![None; count],
        };
        network.set_alarm(topology.origin, Some(Time::ZERO));
        network
    }

    /// Keeps the routes of a quiet network, and starts its clock again under other rules.
    pub fn restart(&mut self, rules: Rules) {
        (self.rules, self.now, self.updates) = (rules, Time::ZERO, 0);
        for session in self
            .routers
            .iter_mut()
            .flat_map(|router| &mut router.sessions)
        {
            session.last_arrival = Time::ZERO;
            session.outbound.stop_timer();
        }
    }

    /// Turns on damping and pacing for all sessions of one router.
    pub fn protect(
        &mut self,
        node: Node,
        damping: Option<&Config>,
        pacing: Option<pacing::Config>,
    ) {
        for session in &mut self.routers[node].sessions {
            if let Some(config) = damping {
                session.inbound.protect(config);
            }
            let neighbour = as_number(session.neighbour);
            // Not drawn from `rng`, so that every policy meets the same link delays.
            let seed = self.rng.get_seed() ^ (node << 16 | session.neighbour) as u64;
            session.outbound.pacer =
                pacing.map(|config| Pacer::new(config, seed).towards(neighbour));
        }
    }

    /// Both ends notice at once. What is in flight on a failing link is lost.
    pub fn set_link(&mut self, now: Time, link: usize, is_up: bool) {
        for node in self.topology.links[link].ends {
            let sessions = self.routers[node].sessions.iter_mut();
            for session in sessions.filter(|session| session.link == link) {
                session.is_up = is_up;
                session.inbound.lose();
                session.outbound.reset();
                session.last_arrival = now;
                if is_up {
                    session.inbound.reestablish(now);
                }
            }
            self.set_alarm(node, Some(now));
        }
        let routers = &self.routers;
        self.in_flight.retain(|_, messages| {
            messages.retain(|message| routers[message.to].sessions[message.session].link != link);
            !messages.is_empty()
        });
    }

    pub fn next_instant(&self) -> Option<Time> {
        let alarm = self.schedule.first().map(|&(time, _)| time);
        alarm
            .into_iter()
            .chain(self.in_flight.keys().next().copied())
            .min()
    }

    /// Runs the instant `now`, which is the next one.
    pub fn step(&mut self, now: Time) -> Step {
        self.now = now;
        let delivered = self.in_flight.remove(&now).unwrap_or_default();
        for Message {
            to,
            session,
            update,
        } in delivered.iter().cloned()
        {
            self.routers[to].receive(now, session, update, &self.rules);
            self.set_alarm(to, Some(now));
        }
        let mut step = Step {
            delivered,
            ..Step::default()
        };
        while let Some(&(_, node)) = self.schedule.first().filter(|&&(time, _)| time <= now) {
            let router = &mut self.routers[node];
            let before = router.best.clone();
            router.decide(now, self.topology, &self.rules);
            step.changed_path |= router.best != before;
            step.changed_next_hop |= router.next_hop() != self.next_hops[node];
            self.next_hops[node] = router.next_hop();
            self.transmit(node);
            let deadline = self.routers[node].next_deadline();
            self.set_alarm(node, deadline.map(|time| time.max(now.plus_millis(1))));
        }
        step
    }

    pub fn next_hops(&self) -> &[Option<Node>] {
        &self.next_hops
    }

    /// Whether no update is on its way or waiting, and no route is held.
    pub fn is_settled(&self) -> bool {
        let mut sessions = self.routers.iter().flat_map(|router| &router.sessions);
        self.in_flight.is_empty()
            && !sessions.any(|s| s.outbound.is_behind() || s.inbound.is_held())
    }

    fn transmit(&mut self, node: Node) {
        for session in &mut self.routers[node].sessions {
            let Some(update) = session
                .outbound
                .transmit(self.now, &self.rules, &mut self.rng)
            else {
                continue;
            };
            let delay = self.topology.links[session.link].delay_millis;
            let arrival = self.now.plus_millis(self.rules.vary(delay, &mut self.rng));
            session.last_arrival = arrival.max(session.last_arrival);
            let message = Message {
                to: session.neighbour,
                session: session.far_end,
                update,
            };
            self.in_flight
                .entry(session.last_arrival)
                .or_default()
                .push(message);
            self.updates += 1;
        }
    }

    fn set_alarm(&mut self, node: Node, time: Option<Time>) {
        if let Some(old) = std::mem::replace(&mut self.alarms[node], time) {
            self.schedule.remove(&(old, node));
        }
        self.schedule.extend(time.map(|time| (time, node)));
    }
}
