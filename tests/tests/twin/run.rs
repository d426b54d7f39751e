//! Gives both routers the events of a case, and checks the promises after each.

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

/// What neighbours do.
impl Run<'_> {
    fn is_up(&self, neighbour: usize) -> bool {
        matches!(self.links[&neighbour], Link::Up | Link::Loading)
    }

    fn apply(&mut self, event: &Event) -> Progress {
        if !matches!(event, Event::Send(_)) {
            self.ledger.disturb();
        }
        match *event {
            Event::Send(ref updates) => self.send_checked(updates),
            Event::Crash(neighbour) if self.is_up(neighbour) => self.crash(neighbour),
            Event::Cease(neighbour) if self.is_up(neighbour) => {
                self.each(|side, _| side.cease(neighbour))?;
                *self.ledger.failures.entry(neighbour).or_default() += 1;
                self.lose(neighbour, Link::Down)
            }
            Event::Connect {
                neighbour,
                forgets,
                end_of_rib,
            } if !self.is_up(neighbour) => {
                self.forget(neighbour, forgets);
                self.connect(neighbour, self.links[&neighbour] == Link::Restarting)?;
                if end_of_rib {
                    self.end_of_rib(neighbour, &[])
                } else {
                    Ok(())
                }
            }
            Event::EndOfRib(neighbour) if self.links[&neighbour] == Link::Loading => {
                self.end_of_rib(neighbour, &[])
            }
            Event::Refresh { neighbour, forgets } if self.links[&neighbour] == Link::Up => {
                self.forget(
                    neighbour,
                    forgets.filter(|_| self.plan.peering(neighbour).marks_refresh),
                );
                let routes = self.routes.clone();
                self.each(|side, plan| {
                    plan.families.iter().try_for_each(|&family| {
                        refresh(side, plan, &routes, neighbour, family, Link::Up)
                    })
                })?;
                self.barrier()
            }
            Event::RequestRefresh(neighbour) if self.links[&neighbour] == Link::Up => {
                self.each(|side, plan| {
                    side.write(neighbour, |out| {
                        plan.families
                            .iter()
                            .for_each(|&family| out.request_refresh(family));
                        Ok(())
                    })
                })?;
                self.barrier()
            }
            Event::Operator(ref order) => self.obey(order),
            Event::Configure { ref edit, soft } => self.configure(edit, soft),
            Event::Reboot(ref updates) => {
                self.shut_down()?;
                self.routes
                    .retain(|key, _| updates.iter().all(|update| update.key.prefix != key.prefix));
                self.boot(true, updates)
            }
            Event::Hurried(ref event) => {
                self.is_hurried = true;
                self.apply(event)?;
                (self.is_hurried, self.step.is_clean, self.step.is_compound) = (false, false, true);
                Ok(())
            }
            Event::Quiet => self.await_quiet(),
            Event::AwaitConditions => self.await_conditions(),
            _ => Ok(()),
        }
    }

    fn send_checked(&mut self, updates: &[Update]) -> Progress {
        let Some(first) = updates
            .first()
            .filter(|first| self.is_up(first.key.neighbour))
        else {
            return Ok(());
        };
        if self.step.is_compound {
            return self.send(first.key.neighbour, &[], updates);
        }
        if updates.len() == 1 {
            self.step.only_update = Some(first.key);
            self.step.announces = first.route.is_some();
            self.step.must_charge = self.ledger.must_charge(&self.plan, first)
                && !first.route.is_some_and(|route| route.is_looped());
        }
        let is_exempt = updates
            .iter()
            .all(|update| self.ledger.is_exempt(&self.plan, update));
        self.step.only_exempt = is_exempt.then_some(first.key.neighbour);
        self.send(first.key.neighbour, &[], updates)
    }

    /// Sends End-of-RIB in the families `finished`, and then the updates.
    fn send(&mut self, neighbour: usize, finished: &[Family], updates: &[Update]) -> Progress {
        for update in updates {
            self.ledger.note(&self.plan, update);
            self.step.updated.insert(update.key);
            match update.route {
                Some(route) => self.routes.insert(update.key, route),
                None => self.routes.remove(&update.key),
            };
        }
        self.each(|side, plan| {
            side.write(neighbour, |out| {
                finished.iter().for_each(|&family| out.end_of_rib(family));
                encode(out, plan, updates)
            })
        })
    }

    fn end_of_rib(&mut self, neighbour: usize, then: &[Update]) -> Progress {
        self.links.insert(neighbour, Link::Up);
        self.send(neighbour, &self.plan.families.clone(), then)
    }

    fn forget(&mut self, neighbour: usize, prefix: Option<u8>) {
        self.routes
            .retain(|key, _| (key.neighbour, Some(key.prefix)) != (neighbour, prefix));
    }

    fn connect(&mut self, neighbour: usize, restarting: bool) -> Progress {
        self.each(|side, plan| side.connect(plan, neighbour, restarting))?;
        self.links.insert(neighbour, Link::Loading);
        self.mixed_filters.remove(&neighbour);
        self.step.judged_anew.insert(neighbour);
        // Path ids do not outlive a session (RFC 7911, section 2).
        self.ledger
            .routes
            .retain(|key, _| key.neighbour != neighbour || key.id == 0);
        self.send(neighbour, &[], &table_of(&self.routes, neighbour))
    }

    fn crash(&mut self, neighbour: usize) -> Progress {
        self.sides.iter_mut().for_each(|side| side.crash(neighbour));
        let restart = self.plan.peering(neighbour).restart;
        let is_free = restart == Restart::Graceful && self.links[&neighbour] == Link::Up;
        *self.ledger.failures.entry(neighbour).or_default() += u32::from(!is_free);
        if restart == Restart::LongLived {
            self.each(|side, _| {
                side.await_session(neighbour, |state| state == SessionState::LongLivedStale)
            })?;
        }
        self.lose(
            neighbour,
            if restart == Restart::Hard {
                Link::Down
            } else {
                Link::Restarting
            },
        )
    }

    fn lose(&mut self, neighbour: usize, link: Link) -> Progress {
        self.links.insert(neighbour, link);
        self.ledger
            .may_forget(|key| key.neighbour == neighbour && key.id != 0);
        self.each(|side, _| {
            side.await_session(neighbour, |state| state != SessionState::Established)
        })?;
        self.barrier()
    }
}

/// What the operator does.
impl Run<'_> {
    fn obey(&mut self, order: &Order) -> Progress {
        match *order {
            Order::Reset(neighbour) | Order::ReloadIn(neighbour) | Order::ReloadOut(neighbour)
                if !self.is_up(neighbour) =>
            {
                return Ok(());
            }
            Order::Igp(neighbour, igp) => self.plan.igp[neighbour - 1] = igp,
            Order::ToggleRoa(prefix) => {
                self.plan.roas[usize::from(prefix)] ^= true;
                self.plan.roas[usize::from(ROA_CANARY)] ^= true;
            }
            Order::ToggleLocal(local) => self.plan.locals[local].up ^= true,
            Order::Clear { prefix } => {
                self.ledger
                    .must_forget(|key| prefix.is_none_or(|prefix| prefix == key.prefix));
                self.step.is_clean = prefix.is_none();
            }
            _ => {}
        }
        let [stock, patched] = self.both(|side, plan| side.daemon.obey(plan, order))?;
        if stock && !patched {
            return Err(broken(
                "1: what stock understands is understood",
                format!("{order:?}"),
            ));
        }
        match *order {
            Order::Reset(neighbour) => self.await_reset(neighbour),
            Order::ToggleRoa(_) => self.await_roas(),
            Order::ReloadOut(neighbour) => {
                self.mixed_filters.remove(&neighbour);
                self.barrier()
            }
            _ => self.barrier(),
        }
    }

    fn configure(&mut self, edit: &Edit, soft: bool) -> Progress {
        // A new algorithm drops what the old one had noted, which may be all that a route has.
        if let Edit::Damping(neighbour, Some(new)) = edit
            && self
                .plan
                .damping(*neighbour)
                .is_some_and(|old| old.algorithm != new.algorithm)
        {
            self.ledger.may_forget(|key| key.neighbour == *neighbour);
        }
        for _ in 0..edit.times() {
            edit.apply(&mut self.plan);
            self.each(|side, plan| side.daemon.configure(plan, edit, soft))?;
        }
        match *edit {
            Edit::HoldTime(neighbour) => return self.await_reset(neighbour),
            Edit::Recreate(neighbour) => {
                self.ledger.may_forget(|key| key.neighbour == neighbour);
                return self.await_reset(neighbour);
            }
            Edit::Damping(neighbour, Some(_)) => {
                self.step.judged_anew.insert(neighbour);
                let keys = self.ledger.routes.keys().copied();
                let exempt: BTreeSet<_> = keys
                    .filter(|&key| self.ledger.has_been_exempt(&self.plan, key))
                    .collect();
                self.ledger.may_forget(|key| exempt.contains(&key));
            }
            Edit::Damping(neighbour, None) => {
                self.ledger.must_forget(|key| key.neighbour == neighbour)
            }
            Edit::ExportFilter { neighbour, .. } => {
                self.mixed_filters.remove(&neighbour);
                self.mixed_filters.extend(soft.then_some(neighbour));
            }
            _ => {}
        }
        self.barrier()
    }

    fn await_reset(&mut self, neighbour: usize) -> Progress {
        // A graceful restart that is cut short has turned out to be a failure.
        *self.ledger.failures.entry(neighbour).or_default() += u32::from(matches!(
            self.links[&neighbour],
            Link::Restarting | Link::Loading
        ));
        self.each(|side, _| side.await_close(neighbour))?;
        self.lose(neighbour, Link::Down)
    }

    fn await_roas(&mut self) -> Progress {
        let has_reloaded = self.look_until(patience(), |run, now| {
            let canaries = run
                .routes
                .keys()
                .filter(|key| key.prefix == ROA_CANARY && run.is_up(key.neighbour));
            canaries.into_iter().all(|key| {
                now.stock.table.contains_key(key) != run.plan.roas[usize::from(ROA_CANARY)]
            })
        })?;
        if has_reloaded {
            Ok(())
        } else {
            Err(Stop::Void("no reload after a change of ROAs".into()))
        }
    }

    fn await_quiet(&mut self) -> Progress {
        self.step.is_clean = true;
        let is_quiet = |_: &Self, now: &Twins| {
            now.patched.held.is_empty()
                && now.patched.paced.is_empty()
                && now.patched.withheld.is_empty()
        };
        self.look_until(patience() / 2, is_quiet).map(drop)
    }

    fn await_conditions(&mut self) -> Progress {
        self.step.conditions_met = self.is_up(5)
            && !self.mixed_filters.contains(&5)
            && self.look_until(CONDITION_TIME, |run, now| {
                let has_backup = !now.stock.sent(5, run.plan.prefix(LOCALS[1])).is_empty();
                let has_default = now.stock.views[&5]
                    .keys()
                    .any(|prefix| prefix.length() == 0);
                let is_there = now.stock.routes(WATCHED).next().is_some();
                has_backup == (!is_there && run.plan.locals[1].up) && has_default == is_there
            })?;
        Ok(())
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
