//! Gives both routers the events of a case, and checks the promises after each.

mod crowd;
mod neighbours;
mod operator;

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{self, AssertUnwindSafe};
use std::thread;
use std::time::{Duration, Instant};

use flapdamp_tests::patience;
use flapdamp_tests::speaker::Family;

use crate::daemon::{Outcome, Pair, SessionState};
use crate::event::{Case, Edit, Event, Loss, Order, Update};
use crate::ledger::Ledger;
use crate::plan::*;
use crate::promises::{Evidence, Step, Twins, Versions, Violation};
use crate::route::{Key, Mark, PATHS, Route, sent_by};
use crate::side::{Side, encode};
use crate::snapshot::{Snapshot, Wire};
use crate::trial::say;

/// A violation counts once it has outlasted this many barriers, and the caller's grace too.
const BARRIERS_OF_GRACE: u32 = 6;
/// FRR looks at the conditions of advertisements every five seconds.
const CONDITION_TIME: Duration = Duration::from_secs(12);
const LOG_LINES: usize = 40;
const DAEMON_LIVES: &str = "the daemon lives and answers";

#[derive(Clone, Debug)]
pub enum Stop {
    Broken(Violation),
    /// The stock daemon failed, so the case says nothing about ours.
    Void(String),
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub stop: Stop,
    /// How many events had begun.
    pub events: usize,
    /// The end of the log of the daemon that failed.
    pub log: String,
}

/// How many settled states had something for the checks to look at.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub settled: u64,
    pub holding: u64,
    pub pacing: u64,
    /// A held route took over from another, which was the only one in use.
    pub takeovers: u64,
    /// Updates to neighbours and changes in the kernel, which are counted one by one.
    pub updates: u64,
}

type Progress<T = ()> = Result<T, Stop>;

fn broken(check: &'static str, detail: String) -> Stop {
    Stop::Broken(Violation { check, detail })
}

fn daemon_failed(detail: String) -> Stop {
    broken(DAEMON_LIVES, detail)
}

pub fn panic_text(payload: Box<dyn Any + Send>) -> String {
    let text = payload.downcast_ref::<&str>().map(|&text| text.to_owned());
    text.or_else(|| payload.downcast_ref::<String>().cloned())
        .unwrap_or_default()
}

pub fn run(pair: &dyn Pair, case: &Case, grace: Duration) -> Result<Tally, Failure> {
    let mut run = Run {
        pair,
        grace,
        plan: case.plan.clone(),
        sides: Vec::new(),
        links: BTreeMap::new(),
        routes: BTreeMap::new(),
        versions: Versions::new(),
        ledger: Ledger::default(),
        step: Step::default(),
        mixed_filters: BTreeSet::new(),
        ever_held: BTreeSet::new(),
        is_hurried: false,
        before: Twins::default(),
        tally: Tally::default(),
    };
    let (mut events, start) = (0, Instant::now());
    let is_traced = std::env::var_os("TWIN_TRACE").is_some();
    let mut play = || {
        run.boot(false, &[])?;
        run.settle()?;
        for event in &case.events {
            events += 1;
            if is_traced {
                say(&format!(
                    "{:7.3} s  {event:?}",
                    start.elapsed().as_secs_f64()
                ));
            }
            run.apply(event)?;
            if !matches!(event, Event::Hurried(_)) {
                run.settle()?;
            }
        }
        run.shut_down()
    };
    match play() {
        Ok(()) => Ok(run.tally),
        Err(stop) => {
            let log = run.log(&stop);
            Err(Failure { stop, events, log })
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Link {
    Up,
    /// Up, with End-of-RIB still to send.
    Loading,
    /// Down, and the router keeps its routes.
    Restarting,
    Down,
}

struct Run<'a> {
    pair: &'a dyn Pair,
    grace: Duration,
    plan: Plan,
    /// The stock side, then the patched one.
    sides: Vec<Side>,
    links: BTreeMap<usize, Link>,
    /// What the neighbours would send if asked now.
    routes: BTreeMap<Key, Route>,
    versions: Versions,
    ledger: Ledger,
    step: Step,
    mixed_filters: BTreeSet<usize>,
    /// Prefixes of which a route has been seen held.
    ever_held: BTreeSet<u8>,
    /// Barriers are skipped.
    is_hurried: bool,
    before: Twins,
    tally: Tally,
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        self.sides
            .iter()
            .for_each(|side| side.daemon.process().kill());
    }
}

/// Starting, stopping and settling.
impl Run<'_> {
    /// Does the same on both sides, each with its own configuration.
    fn both<T>(
        &mut self,
        mut action: impl FnMut(&mut Side, &Plan) -> Outcome<T>,
    ) -> Progress<[T; 2]> {
        let stock = action(&mut self.sides[0], &self.plan.undamped()).map_err(Stop::Void)?;
        match action(&mut self.sides[1], &self.plan) {
            Ok(patched) => Ok([stock, patched]),
            Err(error) => {
                self.sides[0].daemon.ping().map_err(Stop::Void)?;
                Err(daemon_failed(error))
            }
        }
    }

    fn each(&mut self, action: impl FnMut(&mut Side, &Plan) -> Outcome) -> Progress {
        self.both(action).map(drop)
    }

    fn boot(&mut self, recovering: bool, updates: &[Update]) -> Progress {
        let stock = self.pair.start(&self.plan.undamped(), true, recovering);
        self.sides.push(Side::new(stock.map_err(Stop::Void)?));
        let patched = self.pair.start(&self.plan, false, recovering);
        let patched = patched.map_err(|error| broken("1: the configuration loads", error))?;
        self.sides.push(Side::new(patched));
        self.ledger = Ledger::default();
        self.mixed_filters.clear();
        self.each(|side, plan| side.connect(plan, CLOCK, false))?;
        self.each(Side::await_igp)?;
        // Under `remote-as auto`, stock FRR takes a neighbour for external until its first UPDATE,
        // and would change the next hop of any route that it had to send by then.
        let mut neighbours = NEIGHBOURS;
        neighbours.sort_by_key(|&neighbour| {
            let peering = self.plan.peering(neighbour);
            !(peering.learns_as && peering.relation == Relation::Internal)
        });
        for neighbour in neighbours {
            if self.plan.peering(neighbour).checks_roas {
                let id = self.plan.peering(neighbour).sends_path_ids.into();
                let invalid = Route {
                    path: PATHS[5],
                    ..Route::default()
                };
                self.routes.insert(
                    Key {
                        neighbour,
                        prefix: ROA_CANARY,
                        id,
                    },
                    invalid,
                );
            }
            self.connect(neighbour, false)?;
        }
        let (early, last) = updates.split_at(updates.len().saturating_sub(1));
        for alike in early.chunk_by(|a, b| a.key.neighbour == b.key.neighbour) {
            self.send(alike[0].key.neighbour, &[], alike)?;
        }
        let families = self.plan.families.clone();
        self.each(|side, _| {
            side.write(CLOCK, |out| {
                families.iter().for_each(|&family| out.end_of_rib(family));
                Ok(())
            })
        })?;
        let latest = last.first().map(|update| update.key.neighbour);
        for neighbour in NEIGHBOURS
            .into_iter()
            .filter(|&neighbour| Some(neighbour) != latest)
        {
            self.end_of_rib(neighbour, &[])?;
        }
        latest.map_or(Ok(()), |neighbour| self.end_of_rib(neighbour, last))
    }

    /// The patched daemon must exit cleanly, with no fault in its log.
    fn shut_down(&mut self) -> Progress {
        let patched = self.sides.pop().expect("both sides are running");
        let exit = panic::catch_unwind(AssertUnwindSafe(|| drop(patched)));
        let stock = self.sides.pop().expect("both sides are running");
        let Err(payload) = exit else {
            stock.daemon.process().kill();
            return Ok(());
        };
        match panic::catch_unwind(AssertUnwindSafe(|| drop(stock))) {
            Ok(()) => Err(broken("the daemon exits cleanly", panic_text(payload))),
            Err(payload) => Err(Stop::Void(panic_text(payload))),
        }
    }

    fn log(&self, stop: &Stop) -> String {
        let side = self.sides.get(usize::from(matches!(stop, Stop::Broken(_))));
        let log = side
            .map(|side| side.daemon.process().log())
            .unwrap_or_default();
        let lines: Vec<_> = log.lines().collect();
        // BIRD 3 outlives reports of its own faults, which say nothing about a broken promise.
        let has_died = !matches!(stop, Stop::Broken(violation) if violation.check != DAEMON_LIVES);
        let report = lines
            .iter()
            .rposition(|line| has_died && line.contains("ERROR: AddressSanitizer"));
        let start = report.unwrap_or(lines.len().saturating_sub(LOG_LINES));
        lines[start..lines.len().min(start + LOG_LINES)].join("\n")
    }

    /// Returns once a barrier has passed with no refresh request left to answer.
    fn barrier(&mut self) -> Progress {
        while !self.is_hurried {
            self.each(Side::send_markers)?;
            self.each(Side::relay_markers)?;
            self.each(Side::await_markers)?;
            let (links, routes) = (self.links.clone(), self.routes.clone());
            let answered = self.both(|side, plan| {
                let mut requests = side.take_refresh_requests();
                requests.retain(|(neighbour, family)| {
                    SOURCES.contains(neighbour) && plan.families.contains(family)
                });
                for &(neighbour, family) in &requests {
                    refresh(side, plan, &routes, neighbour, family, links[&neighbour])?;
                }
                Ok(requests.len())
            })?;
            if answered == [0, 0] {
                break;
            }
        }
        Ok(())
    }

    fn look(&mut self) -> Progress<Twins> {
        self.barrier()?;
        let [stock, patched] = self.both(Side::snapshot)?;
        // Stock FRR can lose track of a best path behind an unusable one. That depends on the
        // order of arrival, so it is our doing only where the twin is right and we have held a route.
        self.ever_held
            .extend(patched.held.iter().map(|key| key.prefix));
        let is_misranked = |prefix: &u8| {
            stock.best(*prefix).len() > 1
                || (patched.best(*prefix).len() > 1 && !self.ever_held.contains(prefix))
        };
        if let Some(prefix) = (0..PREFIXES)
            .find(is_misranked)
            .filter(|_| !self.pair.abilities().is_bird)
        {
            return Err(Stop::Void(format!("p{prefix} has two best routes")));
        }
        Ok(Twins {
            patched,
            stock,
            plan: self.plan.clone(),
        })
    }

    /// Looks until `condition` holds, and tells whether it did within `limit`.
    fn look_until(
        &mut self,
        limit: Duration,
        condition: impl Fn(&Self, &Twins) -> bool,
    ) -> Progress<bool> {
        let (start, mut pause) = (Instant::now(), Duration::from_millis(10));
        while start.elapsed() < limit {
            let now = self.look()?;
            if condition(self, &now) {
                return Ok(true);
            }
            thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(500));
        }
        Ok(false)
    }

    /// Daemons release and sweep in the background, where no barrier reaches. So a wrong state is
    /// looked at again until it goes or has lasted. Then comes the check of how it was reached.
    fn settle(&mut self) -> Progress {
        let grace = match self.step.conditions_met {
            true => self.grace + CONDITION_TIME,
            false => self.grace,
        };
        let (start, mut pause, mut barriers) = (Instant::now(), Duration::from_millis(5), 0);
        let now = loop {
            let now = self.look()?;
            self.follow_names(&now);
            barriers += 1;
            match self.evidence(&now).check() {
                Ok(()) if self.is_still(&now)? => break now,
                Ok(()) if start.elapsed() > patience() => {
                    return Err(broken(
                        "6: the router falls silent",
                        "updates keep coming".into(),
                    ));
                }
                Ok(()) => {}
                Err(violation) if barriers >= BARRIERS_OF_GRACE && start.elapsed() > grace => {
                    return Err(Stop::Broken(violation));
                }
                Err(_) => thread::sleep(pause),
            }
            pause = (pause * 2).min(Duration::from_millis(300));
        };
        self.evidence(&now).check_wires().map_err(Stop::Broken)?;

        self.tally.settled += 1;
        self.tally.holding += u64::from(!now.patched.held.is_empty());
        self.tally.pacing += u64::from(!now.patched.paced.is_empty());
        self.tally.takeovers += u64::from(now.patched.has_taken_over(&self.before.patched));
        self.count_and_clear_wires(&now.patched);
        self.ledger.agree(&now.patched, &now.stock);
        self.versions
            .values_mut()
            .for_each(|versions| drop(versions.drain(..versions.len() - 1)));
        (self.before, self.step) = (now, Step::default());
        Ok(())
    }

    fn evidence<'a>(&'a self, now: &'a Twins) -> Evidence<'a> {
        Evidence {
            plan: &self.plan,
            ledger: &self.ledger,
            step: &self.step,
            versions: &self.versions,
            mixed_filters: &self.mixed_filters,
            before: &self.before,
            patched: &now.patched,
            stock: &now.stock,
        }
    }

    /// Whether all that the tables of `now` imply had been sent by then. If not, a late update
    /// would be blamed on the next event.
    fn is_still(&mut self, now: &Twins) -> Progress<bool> {
        self.barrier()?;
        let mut sides = self.sides.iter_mut().zip([&now.stock, &now.patched]);
        Ok(!sides.any(|(side, snapshot)| side.has_news(&self.plan, snapshot)))
    }

    fn count_and_clear_wires(&mut self, patched: &Snapshot) {
        let updates = patched.wires.values().flat_map(Wire::values).map(Vec::len);
        self.tally.updates += updates.sum::<usize>() as u64;
        self.sides.iter_mut().for_each(Side::clear_wires);
    }

    /// History follows the name of a protocol, and a dynamic neighbour may come back under another.
    fn follow_names(&mut self, now: &Twins) {
        for neighbour in NEIGHBOURS {
            let [old, new] = [&self.before, now].map(|twins| twins.patched.names.get(&neighbour));
            if old != new {
                self.ledger.may_forget(|key| key.neighbour == neighbour);
            }
            if self
                .plan
                .damping(neighbour)
                .is_some_and(|damping| damping.disputes)
            {
                self.ledger.disputing.insert(neighbour);
            }
        }
    }
}

fn table_of(routes: &BTreeMap<Key, Route>, neighbour: usize) -> Vec<Update> {
    let own = routes.iter().filter(|(key, _)| key.neighbour == neighbour);
    own.map(|(&key, &route)| Update {
        key,
        route: Some(route),
    })
    .collect()
}

/// Sends a neighbour's routes again, between the marks of RFC 7313 once End-of-RIB allows those.
fn refresh(
    side: &Side,
    plan: &Plan,
    routes: &BTreeMap<Key, Route>,
    neighbour: usize,
    family: Family,
    link: Link,
) -> Outcome {
    let mut table = table_of(routes, neighbour);
    table.retain(|update| plan.family(update.key.prefix) == family);
    side.write(neighbour, |out| {
        if link == Link::Loading || !plan.peering(neighbour).marks_refresh {
            return encode(out, plan, &table);
        }
        out.begin_refresh(family);
        encode(out, plan, &table)?;
        out.end_refresh(family);
        Ok(())
    })
}
