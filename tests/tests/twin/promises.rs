//! The checks, each under the number of the promise that it stands for.

use std::collections::{BTreeMap, BTreeSet};

use flapdamp_tests::ROUTER_AS;
use flapdamp_tests::speaker::{Attributes, Prefix};

use crate::ledger::Ledger;
use crate::plan::{Keep, LOCALS, Plan, ROA_CANARY, SOURCES, Sent};
use crate::route::{Key, LLGR_STALE, Mark, ONLY_TO_CUSTOMER};
use crate::snapshot::Snapshot;

/// Labels from here on are the router's own.
const FIRST_LOCAL_LABEL: u32 = 1000;

/// Communities that limit where a route may go or how it is used.
const SCOPE: [Mark; 6] = [
    Mark::Blackhole,
    Mark::Shutdown,
    Mark::NoExport,
    Mark::NoAdvertise,
    Mark::NoExportSubconfed,
    Mark::NoPeer,
];

#[derive(Clone, Debug)]
pub struct Violation {
    pub check: &'static str,
    pub detail: String,
}

type Verdict = Result<(), Violation>;

macro_rules! require {
    ($condition:expr, $check:literal, $($detail:tt)+) => {
        if !$condition {
            return Err(Violation { check: $check, detail: format!($($detail)+) });
        }
    };
}

#[derive(Clone, Debug, Default)]
pub struct Twins {
    pub patched: Snapshot,
    pub stock: Snapshot,
}

/// What the last event entitles us to expect.
#[derive(Default)]
pub struct Step {
    /// Nothing may be held or paced now.
    pub is_clean: bool,
    /// Conditional advertisements have had the time that they need.
    pub conditions_met: bool,
    /// The route of an event that was a single update.
    pub only_update: Option<Key>,
    /// That update was a flap, if the filter accepts the route.
    pub must_charge: bool,
    /// It was an announcement.
    pub announces: bool,
    /// A neighbour that sent updates of exempt routes and nothing else.
    pub only_exempt: Option<usize>,
    /// The step began with a hurried event.
    pub is_compound: bool,
    /// The routes that their neighbours sent or withdrew unasked.
    pub updated: BTreeSet<Key>,
    /// Neighbours with a new session or new damping options.
    pub judged_anew: BTreeSet<usize>,
}

pub struct Evidence<'a> {
    pub plan: &'a Plan,
    pub ledger: &'a Ledger,
    pub step: &'a Step,
    /// Neighbours whose export filter was edited softly. What they have depends on when it was sent.
    pub mixed_filters: &'a BTreeSet<usize>,
    pub before: &'a Twins,
    pub patched: &'a Snapshot,
    pub stock: &'a Snapshot,
}

impl Evidence<'_> {
    pub fn check(&self) -> Verdict {
        require!(
            !self.patched.engine_failed,
            "the engine lives",
            "it has failed"
        );
        self.flaps()?;
        self.holds()?;
        self.spared()?;
        self.tables()?;
        self.labels()?;
        for (&neighbour, view) in &self.stock.views {
            let ours = self.patched.views.get(&neighbour).into_iter().flatten();
            let prefixes: BTreeSet<_> =
                view.iter().chain(ours).map(|(&prefix, _)| prefix).collect();
            prefixes
                .into_iter()
                .try_for_each(|prefix| self.view(neighbour, prefix))?;
        }
        self.counts()?;
        self.remains()
    }

    fn flaps(&self) -> Verdict {
        for (key, record) in &self.patched.history {
            let most = self
                .ledger
                .routes
                .get(key)
                .map_or(0, |account| account.at_most);
            require!(
                record.flaps <= most || self.ledger.disputing.contains(&key.neighbour),
                "2: only the neighbour's doing is charged",
                "{key:?} has {} flaps, and has earned at most {most}",
                record.flaps
            );
        }
        for (neighbour, record) in &self.patched.session_history {
            let most = self.ledger.failures.get(neighbour).copied().unwrap_or(0);
            require!(
                record.flaps <= most,
                "2: only a failed session is charged",
                "n{neighbour} has {} flaps after {most} failures",
                record.flaps
            );
        }
        if let Some(neighbour) = self.step.only_exempt {
            let [old, new] =
                [&self.before.patched, self.patched].map(|side| side.absorbed.get(&neighbour));
            require!(
                old == new,
                "3: an exempt update is not absorbed",
                "the count of n{neighbour} went from {old:?} to {new:?}"
            );
        }
        if self.plan.short_timers {
            return Ok(());
        }
        for (&key, account) in &self.ledger.routes {
            let Some(flaps) = self
                .patched
                .flaps(key)
                .filter(|_| !self.ledger.has_been_exempt(self.plan, key))
            else {
                continue;
            };
            require!(
                flaps >= account.at_least,
                "history is kept",
                "{key:?} had {} flaps, and has {flaps}",
                account.at_least
            );
            let was_accepted = self.before.stock.table.contains_key(&key);
            let is_accepted = !self.step.announces || self.stock.table.contains_key(&key);
            let is_due = self.step.must_charge
                && self.step.only_update == Some(key)
                && was_accepted
                && is_accepted;
            require!(
                !is_due || flaps > account.at_least,
                "a flap is counted",
                "{key:?} still has {flaps} flaps"
            );
        }
        Ok(())
    }

    fn holds(&self) -> Verdict {
        for &key in &self.patched.held {
            let damping = self
                .plan
                .damping(key.neighbour)
                .filter(|damping| !damping.dry_run);

            require!(
                damping.is_some() && self.patched.is_suppressed(key),
                "2: only a suppressed route is held",
                "{key:?} is held"
            );
            let twin = self.stock.table.get(&key);
            require!(
                twin.is_some() || self.stock.unused.contains(&key),
                "2: a held route is one that the twin has",
                "{key:?} is held"
            );
            let mark = twin.and_then(|entry| entry.mark());
            require!(
                !damping.is_some_and(|damping| damping.exempts(key.prefix, mark)),
                "3: an exempt route is not held",
                "{key:?} is held, with the mark {mark:?}"
            );
        }
        Ok(())
    }

    /// Suppressed routes that are in use.
    fn spared(&self) -> Verdict {
        for (&key, entry) in &self.patched.table {
            let must_hold = self.plan.damping(key.neighbour).is_some_and(|damping| {
                !damping.dry_run
                    && damping.keep == Keep::Nothing
                    && !damping.exempts(key.prefix, entry.mark())
            });
            require!(
                !must_hold || !self.patched.is_suppressed(key),
                "a suppressed route is held",
                "{key:?} is in use"
            );
        }
        // A window that ends suppresses routes, and so does a dispute.
        let is_explained = |key: &Key| {
            self.plan.short_timers
                || self.step.updated.contains(key)
                || self.step.judged_anew.contains(&key.neighbour)
                || self.ledger.disputing.contains(&key.neighbour)
        };
        let taken = self
            .patched
            .held
            .iter()
            .find(|key| self.before.patched.table.contains_key(key) && !is_explained(key));
        require!(
            taken.is_none(),
            "2: a route is taken away only at its own update",
            "{taken:?} is held"
        );
        Ok(())
    }

    fn tables(&self) -> Verdict {
        let keys = self.stock.table.keys().chain(self.patched.table.keys());
        for key in keys.filter(|key| !self.patched.held.contains(key)) {
            let is_sibling =
                |other: &Key| (other.neighbour, other.prefix) == (key.neighbour, key.prefix);
            let has_all_siblings = !self.patched.held.iter().any(is_sibling);
            let [ours, twins] = [self.patched, self.stock].map(|side| {
                let entry = side.table.get(key)?;
                let is_runner_up = entry.is_runner_up && has_all_siblings;
                Some((
                    &entry.details,
                    &entry.communities,
                    entry.label.is_some(),
                    is_runner_up,
                ))
            });
            require!(
                ours == twins,
                "2: a route that is not held is as on the twin",
                "{key:?} is\n  {ours:?}, and on the twin\n  {twins:?}"
            );
        }
        let [ours, twins] =
            [self.patched, self.stock].map(|side| &side.unused - &self.patched.held);
        require!(
            ours == twins,
            "2: unused routes are as on the twin",
            "{ours:?}, and on the twin {twins:?}"
        );
        for prefix in 0..=ROA_CANARY {
            let [ours, twins] = [self.patched, self.stock].map(|side| side.best(prefix));
            let is_right = match self.holds_best(prefix) || self.stock.unranked.contains(&prefix) {
                true => ours.len() == self.patched.routes(prefix).count().min(1),
                false => ours == twins,
            };
            require!(
                is_right,
                "2: the best route is the twin's unless that is held",
                "p{prefix} has {ours:?}, and on the twin {twins:?}"
            );
        }
        Ok(())
    }

    fn holds_best(&self, prefix: u8) -> bool {
        self.stock
            .best(prefix)
            .iter()
            .any(|key| self.patched.held.contains(key))
    }

    /// Labels differ from the twin's as numbers, so they are checked against each other.
    fn labels(&self) -> Verdict {
        let mut owners = BTreeMap::new();
        for (key, entry) in &self.patched.table {
            let Some(label) = entry.label else { continue };
            let owner = *owners.entry(label).or_insert(*key);
            require!(
                (owner.neighbour, owner.prefix) == (key.neighbour, key.prefix),
                "2: a label belongs to one prefix",
                "{owner:?} and {key:?} both have {label}"
            );
            let twins = self.stock.table.get(key).and_then(|entry| entry.label);
            let is_due = twins.is_some_and(|label| self.stock.labels.contains(&label));
            require!(
                !is_due || self.patched.labels.contains(&label),
                "2: a label is in the MPLS table",
                "{key:?} has {label}"
            );
        }
        Ok(())
    }

    /// What a neighbour has, with the router's own label for the prefix made 0.
    fn sent(
        side: &Snapshot,
        neighbour: usize,
        prefix: Prefix,
        number: Option<u8>,
    ) -> Vec<Attributes> {
        let is_own = |label| {
            number.is_some_and(|number| {
                side.routes(number)
                    .any(|(_, entry)| entry.label == Some(label))
            })
        };
        let mut routes = side.sent(neighbour, prefix).to_vec();
        for route in &mut routes {
            route.label = route.label.map(|label| {
                if label >= FIRST_LOCAL_LABEL && is_own(label) {
                    0
                } else {
                    label
                }
            });
        }
        if routes.len() > 1 {
            routes.sort_by_cached_key(|route| format!("{route:?}"));
        }
        routes
    }

    fn view(&self, neighbour: usize, prefix: Prefix) -> Verdict {
        let (peering, number) = (self.plan.peering(neighbour), self.plan.number(prefix));
        let [ours, twins] =
            [self.patched, self.stock].map(|side| Self::sent(side, neighbour, prefix, number));
        let difference = || {
            format!(
                "for {prefix} n{neighbour} has\n  {}, and from the twin\n  {}",
                summary(&ours),
                summary(&twins)
            )
        };
        if peering.conditional && (prefix.length() == 0 || number == Some(LOCALS[1])) {
            require!(
                !self.step.conditions_met || ours == twins,
                "2: conditions are judged as on the twin",
                "{}",
                difference()
            );
            return Ok(());
        }
        // FRR's aggregate stands for the routes that are in use.
        if number.is_none() && !self.patched.held.is_empty() {
            return Ok(());
        }
        if self.patched.withheld.contains(&(neighbour, prefix)) && ours.len() < twins.len() {
            let damping = self.plan.damping(neighbour);
            let may_withhold = damping.zip(number).is_some_and(|(damping, number)| {
                damping.session && damping.keep == Keep::Nothing && !damping.exempts(number, None)
            });
            require!(
                may_withhold,
                "3, 4: a local prefix is withheld only as configured",
                "{}",
                difference()
            );
            return Ok(());
        }
        if peering.is_sent != Sent::All
            && number.is_some_and(|number| self.stock.unranked.contains(&number))
        {
            return Ok(());
        }
        let is_paced = self.patched.paced.contains(&(neighbour, prefix));
        let is_mixed = self.mixed_filters.contains(&neighbour);
        if let Some(number) = number.filter(|&number| self.patched.holds(number)) {
            if ours.is_empty()
                && !twins.is_empty()
                && !SOURCES.contains(&neighbour)
                && !peering.choosy
            {
                require!(
                    self.may_be_lost(neighbour, number),
                    "4: keep-reachable keeps the prefix",
                    "{}",
                    difference()
                );
            }
            if peering.is_sent == Sent::All && !is_paced && !is_mixed {
                let held = self
                    .patched
                    .held
                    .iter()
                    .filter(|key| key.prefix == number)
                    .count();
                let is_part = ours.iter().all(|route| twins.contains(route))
                    && ours.len() + held >= twins.len();
                let leaks = ours.len() > self.patched.routes(number).count();
                require!(
                    is_part && !leaks,
                    "2: ADD-PATH carries the routes that are not held",
                    "{}",
                    difference()
                );
            }
            if peering.is_sent != Sent::Best || self.holds_best(number) {
                return Ok(());
            }
        }
        if is_mixed && !self.was_just_sent(neighbour, prefix) {
            return Ok(());
        }
        // Stock FRR lets a path that it is removing take one of the places behind the best.
        if peering.is_sent == Sent::BestTwo {
            let within = |part: &[Attributes], whole: &[Attributes]| {
                part.iter().all(|route| whole.contains(route))
            };
            let mut routes = number
                .into_iter()
                .flat_map(|number| self.stock.routes(number));
            let is_best_sent = !peering.choosy
                && routes.any(|(_, entry)| entry.best && entry.communities.is_empty());
            let has_best = !is_best_sent || ours.is_empty() == twins.is_empty();
            require!(
                has_best && (within(&ours, &twins) || within(&twins, &ours)),
                "2: a neighbour has the best of what the twin sends",
                "{}",
                difference()
            );
            return Ok(());
        }
        let Some(pacing) = peering.pacing.as_ref().filter(|_| is_paced) else {
            require!(
                ours == twins,
                "2: a neighbour has what the twin sends",
                "{}",
                difference()
            );
            return Ok(());
        };

        let [ours_kept, twins_kept] = [&ours, &twins].map(|routes| {
            let mut kept: Vec<_> = routes
                .iter()
                .map(|route| (essence(route, pacing.urgent), route.flat_path().len()))
                .collect();
            kept.sort();
            kept
        });
        let pairs = || ours_kept.iter().zip(&twins_kept);
        let is_same = ours.len() == twins.len() && pairs().all(|(ours, twins)| ours.0 == twins.0);
        require!(
            is_same,
            "5: next hop, origin and scope never wait",
            "{}",
            difference()
        );
        let is_short = pacing.method == "adaptive" && pairs().any(|(ours, twins)| ours.1 < twins.1);
        require!(
            !is_short,
            "5: adaptive never understates a length",
            "{}",
            difference()
        );
        let is_local = |route: &&Attributes| route.flat_path().iter().all(|&asn| asn == ROUTER_AS);
        require!(
            twins
                .iter()
                .filter(is_local)
                .all(|route| ours.contains(route)),
            "5: the operator's edits never wait",
            "{}",
            difference()
        );
        Ok(())
    }

    /// Whether both routers must have put the prefix through the export filter in this step.
    fn was_just_sent(&self, neighbour: usize, prefix: Prefix) -> bool {
        let paths = |side: &Snapshot| {
            side.sent(neighbour, prefix)
                .iter()
                .map(Attributes::flat_path)
                .collect::<Vec<_>>()
        };
        let is_plain = self.plan.peering(neighbour).is_sent == Sent::Best;
        self.step.only_update.is_some_and(|key| {
            let was_held = self.before.patched.holds(key.prefix) || self.patched.holds(key.prefix);
            is_plain
                && !was_held
                && self.plan.prefix(key.prefix) == prefix
                && paths(&self.before.stock) != paths(self.stock)
        })
    }

    /// Whether damping as configured may take the prefix from a neighbour that only listens.
    fn may_be_lost(&self, neighbour: usize, prefix: u8) -> bool {
        let is_covered = prefix != 0
            && self.plan.family(prefix) == self.plan.family(0)
            && !self.patched.sent(neighbour, self.plan.prefix(0)).is_empty();
        let mut held = self.patched.held.iter().filter(|key| key.prefix == prefix);
        let is_allowed =
            held.any(
                |key| match self.plan.damping(key.neighbour).map(|damping| damping.keep) {
                    Some(Keep::Reachable) => false,
                    Some(Keep::Covered) => is_covered,
                    _ => true,
                },
            );
        // Whether a route fits a message is not known until it is sent.
        let mut routes = self.patched.routes(prefix).chain(self.patched.routes(0));
        is_allowed || routes.any(|(_, entry)| entry.mark() == Some(Mark::TooLarge))
    }

    fn counts(&self) -> Verdict {
        if !self.patched.held.is_empty() || !self.stock.unranked.is_empty() {
            return Ok(());
        }
        for what in self.patched.counts.keys().chain(self.stock.counts.keys()) {
            let [ours, twins] = [self.patched, self.stock].map(|side| side.counts.get(what));
            require!(
                ours == twins,
                "6: counts of routes are the twin's",
                "{what}: {ours:?}, and on the twin {twins:?}"
            );
        }
        let [ours, twins] = [self.patched, self.stock].map(|side| &side.labels);
        require!(
            ours.len() == twins.len(),
            "6: as many labels as the twin's",
            "{ours:?}, and on the twin {twins:?}"
        );
        Ok(())
    }

    /// With nothing held or paced, the other checks demand that all is as on the twin.
    fn remains(&self) -> Verdict {
        let Snapshot {
            held,
            paced,
            withheld,
            ..
        } = self.patched;
        let is_clean = held.is_empty() && paced.is_empty() && withheld.is_empty();
        require!(
            is_clean || !self.step.is_clean,
            "6: nothing lasts",
            "held: {held:?}, paced: {paced:?}, withheld: {withheld:?}"
        );
        Ok(())
    }
}

/// What no pacer may delay.
fn essence(route: &Attributes, with_urgent: bool) -> impl Ord + use<> {
    let marks = SCOPE.into_iter().chain(with_urgent.then_some(Mark::Urgent));
    let scope = marks.map(Mark::community).chain([LLGR_STALE]);
    let scope: Vec<_> = scope
        .filter(|community| route.communities.contains(community))
        .collect();
    let only_to_customer = route.raw.iter().any(|raw| raw.code == ONLY_TO_CUSTOMER);
    (
        route.next_hop,
        route.label,
        route.flat_path().pop(),
        scope,
        only_to_customer,
    )
}

fn summary(routes: &[Attributes]) -> String {
    let each = routes.iter().map(|route| {
        let codes: Vec<_> = route.raw.iter().map(|raw| raw.code).collect();
        let Attributes { next_hop, label, med, communities, atomic_aggregate, .. } = route;
        format!("{{path {:?}, hop {next_hop:?}, label {label:?}, med {med:?}, {communities:?}, atomic {atomic_aggregate}, others {codes:?}}}", route.flat_path())
    });
    format!("[{}]", each.collect::<Vec<_>>().join(", "))
}
