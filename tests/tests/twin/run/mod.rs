//! Gives both routers the events of a case, and checks the promises after each.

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
use crate::event::{Case, Edit, Event, Order, Update};
use crate::ledger::Ledger;
use crate::plan::*;
use crate::promises::{Evidence, Step, Twins, Violation};
use crate::route::{Key, PATHS, Route};
use crate::side::{Side, encode};
use crate::trial::say;

/// A violation counts once it has outlasted this many barriers, and the caller's grace too.
const BARRIERS_OF_GRACE: u32 = 6;
/// FRR looks at the conditions of advertisements every five seconds.
const CONDITION_TIME: Duration = Duration::from_secs(12);
const LOG_LINES: usize = 40;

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
}

type Progress<T = ()> = Result<T, Stop>;

fn broken(check: &'static str, detail: String) -> Stop {
    Stop::Broken(Violation { check, detail })
}

fn daemon_failed(detail: String) -> Stop {
    broken("the daemon lives and answers", detail)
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
        ledger: Ledger::default(),
        step: Step::default(),
        mixed_filters: BTreeSet::new(),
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
            if !matches!(event, Event::Hurried(_)) || overtakes_igp(event, &case.events[events..]) {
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
    ledger: Ledger,
    step: Step,
    mixed_filters: BTreeSet<usize>,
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
        for neighbour in NEIGHBOURS {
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
        // bgpd complains all the time that it has no zebra.
        let lines: Vec<_> = log
            .lines()
            .filter(|line| !line.contains("zclient"))
            .collect();
        let report = lines
            .iter()
            .rposition(|line| line.contains("ERROR: AddressSanitizer"));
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
        Ok(Twins { patched, stock })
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

    /// Daemons release, sweep and resolve in the background, where no barrier reaches. So a
    /// violation is looked at again until it goes or has lasted.
    fn settle(&mut self) -> Progress {
        let grace = self.grace
            + if self.step.conditions_met {
                CONDITION_TIME
            } else {
                Duration::ZERO
            };
        let (start, mut pause) = (Instant::now(), Duration::from_millis(5));
        for barriers in 1.. {
            let now = self.look()?;
            self.follow_names(&now);
            let evidence = Evidence {
                plan: &self.plan,
                ledger: &self.ledger,
                step: &self.step,
                mixed_filters: &self.mixed_filters,
                before: &self.before,
                patched: &now.patched,
                stock: &now.stock,
            };
            match evidence.check() {
                Ok(()) => {
                    self.before = now;
                    break;
                }
                Err(violation) if barriers >= BARRIERS_OF_GRACE && start.elapsed() > grace => {
                    return Err(Stop::Broken(violation));
                }
                Err(_) => thread::sleep(pause),
            }
            pause = (pause * 2).min(Duration::from_millis(300));
        }
        self.ledger.agree(&self.before.patched);
        self.step = Step::default();
        self.tally.settled += 1;
        self.tally.holding += u64::from(!self.before.patched.held.is_empty());
        self.tally.pacing += u64::from(!self.before.patched.paced.is_empty());
        Ok(())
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

/// Whether a `clear damping` in `rest` could come before the next hops that `event` moves. They
/// would then be new changes, which a pacer rightly holds.
fn overtakes_igp(event: &Event, rest: &[Event]) -> bool {
    fn order(event: &Event) -> Option<&Order> {
        match event {
            Event::Hurried(event) => order(event),
            Event::Operator(order) => Some(order),
            _ => None,
        }
    }
    let hurried = rest
        .iter()
        .take_while(|next| matches!(next, Event::Hurried(_)));
    let mut overlapping = rest.iter().take(hurried.count() + 1);
    matches!(order(event), Some(Order::Igp(..)))
        && overlapping.any(|next| matches!(order(next), Some(Order::Clear { .. })))
}
