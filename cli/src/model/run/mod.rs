//! One policy at work: each change goes through the engine, then the pacer, and into the books.

mod logging;
mod timers;

use damping_core::pacing::{self, Pacer, Previous};
use damping_core::{Announcement, Engine, History, KeepReachable, Time, Verdict};

use super::content::Content;
use super::host::TableView;
use super::ledger::Ledger;
use super::route_log::{Action, Cause, RouteLog};
use super::routes::{Burst, RouteIndex, Routes};
use crate::policy::Policy;

/// Fixed, so that the same trace always gives the same figures, MRAI's jitter included.
const SEED: u64 = 2439;

/// What the policy keeps for one neighbour.
struct Channel {
    engine: Option<Engine>,
    pacer: Option<Pacer>,
    /// No later than the next timer of either.
    wake: Time,
}

pub struct Run {
    pub policy: Policy,
    pub ledger: Ledger,
    pub log: Option<RouteLog>,
    channels: Vec<Channel>,
    /// The earliest `wake` of the channels.
    wake: Time,
    /// When the first event came, and how far the timers have run since.
    clock: Option<(Time, Time)>,
}

impl Run {
    pub(super) fn new(policy: Policy, log: Option<RouteLog>) -> Self {
        Self {
            policy,
            ledger: Ledger::default(),
            log,
            channels: Vec::new(),
            wake: Time::MAX,
            clock: None,
        }
    }

    /// Flaps and changes that passed because a neighbour's history was full.
    pub fn overflows(&self) -> u64 {
        let engines = self.channels.iter().flat_map(|channel| &channel.engine);
        let pacers = self.channels.iter().flat_map(|channel| &channel.pacer);
        let overflows = engines.map(|engine| engine.counters().overflows);
        overflows
            .chain(pacers.map(|p| p.counters().overflows))
            .sum()
    }

    fn channel(&mut self, neighbour: usize) -> &mut Channel {
        while self.channels.len() <= neighbour {
            let (policy, seed) = (&self.policy, SEED + self.channels.len() as u64);
            self.channels.push(Channel {
                engine: policy.damping.clone().map(|c| Engine::new(c, seed.into())),
                pacer: policy.pacing.map(|config| Pacer::new(config, seed)),
                wake: Time::MAX,
            });
        }
        &mut self.channels[neighbour]
    }

    /// The neighbour changed a route from `old` to what `routes` has now.
    pub(super) fn update(
        &mut self,
        routes: &Routes,
        index: RouteIndex,
        old: Option<&Content>,
        ended_burst: Option<Burst>,
        now: Time,
    ) {
        if let Some(burst) = ended_burst {
            self.ledger.end_burst(routes, index, burst, now);
        }
        let (id, new) = (routes.id(index), routes[index].content.as_ref());
        let (engine, mut table) = self.engine(routes, index);
        let verdict = match (engine, old, new) {
            (Some(engine), _, Some(new)) => {
                let announcement = Announcement::new(id, new.path(), old.map(Content::path));
                engine.announce(now, &announcement, &mut table)
            }
            (Some(engine), Some(old), None) => {
                spare_if(engine.withdraw(now, id, old.path(), &mut ()))
            }
            _ => Verdict::Pass,
        };
        let cause = match (old, new) {
            (None, Some(_)) => Cause::Announced,
            (Some(_), Some(_)) => Cause::Changed,
            (_, None) => Cause::Withdrawn,
        };
        let previous = match old {
            _ if self.ledger.is_hidden(index) => Previous::Absent,
            Some(old) => Previous::Known(old.for_pacer()),
            // The first that is heard of the route is its withdrawal.
            None if new.is_none() => Previous::Unknown,
            None => Previous::Absent,
        };
        self.enact(routes, index, verdict, previous, cause, now);
    }

    /// The neighbour sent a duplicate.
    pub(super) fn repeat(&mut self, routes: &Routes, index: RouteIndex, now: Time) {
        if self.ledger.is_suppressed(index) {
            self.rejudge(routes, index, Cause::Duplicate, now);
        } else {
            self.note(routes, index, Cause::Duplicate, Action::Nothing, now);
        }
    }

    pub(super) fn preload(&mut self, routes: &Routes, index: RouteIndex, now: Time) {
        self.ledger.set_hidden(routes, index, false, now);
        self.note(routes, index, Cause::Table, Action::Nothing, now);
    }

    pub(super) fn lose_session(
        &mut self,
        routes: &Routes,
        neighbour: usize,
        lost: &[RouteIndex],
        now: Time,
    ) {
        if let Some(pacer) = &mut self.channel(neighbour).pacer {
            pacer.reset();
        }
        for &index in lost {
            let suppressed = self.is_suppressed_alone(routes, index, now);
            self.ledger.set_suppressed(index, suppressed, now);
            self.ledger.set_hidden(routes, index, false, now);
            self.ledger.set_stale(index, false, now);
            self.note(routes, index, Cause::SessionLost, Action::Nothing, now);
        }
        for &index in lost {
            self.keep_reachable(routes, routes[index].network(), now);
        }
    }

    pub(super) fn session_flapped(&mut self, routes: &Routes, neighbour: usize, now: Time) {
        if let Some(engine) = &mut self.channel(neighbour).engine {
            engine.session_flapped(now);
            self.poll(routes, neighbour, now);
        }
    }

    pub(super) fn finish(&mut self, routes: &Routes, now: Time) {
        self.ledger.close(routes, now);
    }

    fn engine<'a>(
        &'a mut self,
        routes: &'a Routes,
        judged: RouteIndex,
    ) -> (Option<&'a mut Engine>, TableView<'a>) {
        let neighbour = routes[judged].neighbour();
        self.channel(neighbour);
        let table = TableView {
            routes,
            ledger: &self.ledger,
            judged,
        };
        (self.channels[neighbour].engine.as_mut(), table)
    }

    fn history(&self, routes: &Routes, index: RouteIndex, now: Time) -> Option<History> {
        let channel = self.channels.get(routes[index].neighbour())?;
        channel.engine.as_ref()?.history(now, routes.id(index))
    }

    /// By its own penalty, whatever becomes of the session.
    fn is_suppressed_alone(&self, routes: &Routes, index: RouteIndex, now: Time) -> bool {
        let history = self.history(routes, index, now);
        history.is_some_and(|history| history.reuse_in.is_some())
    }

    /// Asks again about a route that the neighbour has not changed.
    fn rejudge(&mut self, routes: &Routes, index: RouteIndex, cause: Cause, now: Time) {
        let content = routes[index].content.as_ref();
        let verdict = match self.engine(routes, index) {
            (Some(engine), mut table) if content.is_some() => {
                engine.judge(now, routes.id(index), &mut table)
            }
            _ => spare_if(self.is_suppressed_alone(routes, index, now)),
        };
        let was_hidden = self.ledger.is_hidden(index);
        match content {
            Some(content) if was_hidden != (verdict == Verdict::Hold) => {
                let previous = match was_hidden {
                    true => Previous::Absent,
                    false => Previous::Known(content.for_pacer()),
                };
                self.enact(routes, index, verdict, previous, cause, now);
            }
            _ => {
                let suppressed = verdict != Verdict::Pass;
                let is_news = suppressed != self.ledger.is_suppressed(index);
                self.ledger.set_suppressed(index, suppressed, now);
                if is_news || cause == Cause::Duplicate {
                    self.note(routes, index, cause, Action::Nothing, now);
                }
                self.schedule(routes[index].neighbour());
            }
        }
    }

    /// Acts on a verdict. `previous` is what was usable before.
    fn enact(
        &mut self,
        routes: &Routes,
        index: RouteIndex,
        verdict: Verdict,
        previous: Previous<'_>,
        cause: Cause,
        now: Time,
    ) {
        let (route, hidden) = (&routes[index], verdict == Verdict::Hold);
        let suppressed = verdict != Verdict::Pass;
        self.ledger.set_suppressed(index, suppressed, now);
        self.ledger.set_hidden(routes, index, hidden, now);

        let (id, usable) = (routes.id(index), route.content.as_ref().filter(|_| !hidden));
        let paced = match (&mut self.channel(route.neighbour()).pacer, usable) {
            (Some(pacer), Some(new)) => pacer.announce(id, &new.for_pacer(), previous, now),
            (Some(pacer), None) => pacer.withdraw(id, previous, now),
            (None, None) if previous == Previous::Absent => pacing::Verdict::Nothing,
            (None, _) => pacing::Verdict::Send,
        };
        let action = match paced {
            pacing::Verdict::Send if usable.is_some() => Action::Announced,
            pacing::Verdict::Send => Action::Withdrawn,
            pacing::Verdict::Rewrite(_) => Action::Aggregated,
            pacing::Verdict::Hold => Action::Delayed,
            pacing::Verdict::Covered => Action::Covered,
            pacing::Verdict::Nothing => Action::Nothing,
        };
        if let Action::Announced | Action::Withdrawn | Action::Aggregated = action {
            self.ledger.count_sent(index, now);
        }
        self.ledger.set_stale(index, action == Action::Delayed, now);
        self.note(routes, index, cause, action, now);
        self.schedule(route.neighbour());
        if usable.is_none() && previous != Previous::Absent {
            self.keep_reachable(routes, route.network(), now);
        }
    }

    /// A route to the prefix is no longer usable. If it was the last, held ones are judged again.
    fn keep_reachable(&mut self, routes: &Routes, network: usize, now: Time) {
        let damping = self.policy.damping.as_ref();
        let mode = damping.map_or(KeepReachable::Off, |c| c.parameters().keep_reachable);
        if mode == KeepReachable::Off {
            return;
        }
        for &index in &routes.networks[network].routes {
            if self.ledger.usable(routes, network) > 0 {
                return;
            }
            if self.ledger.is_hidden(index) {
                self.rejudge(routes, index, Cause::LastRoute, now);
            }
        }
        if mode == KeepReachable::Covering && self.ledger.usable(routes, network) == 0 {
            for neighbour in 0..self.channels.len() {
                if let Some(engine) = &mut self.channels[neighbour].engine {
                    engine.cover_lost(None, routes.networks[network].prefix);
                }
                self.schedule(neighbour);
            }
        }
    }
}

/// The verdict on a withdrawn route, which has nothing to hold.
fn spare_if(suppressed: bool) -> Verdict {
    if suppressed {
        Verdict::Spare
    } else {
        Verdict::Pass
    }
}
