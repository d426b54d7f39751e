//! The checks, each under the number of the promise that it stands for.

use std::collections::{BTreeMap, BTreeSet};

use crate::ledger::Ledger;
use crate::plan::{KERNEL, Keep, Plan, ROA_CANARY};
use crate::route::{Key, Route};
use crate::snapshot::Snapshot;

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

// After the macro, which they use.
mod views;
mod wires;

pub use wires::crowd_took_over;

/// Each route as its neighbour last sent it before this step, and then after each update since.
pub type Versions = BTreeMap<Key, Vec<Option<Route>>>;

#[derive(Clone, Debug, Default)]
pub struct Twins {
    pub patched: Snapshot,
    pub stock: Snapshot,
    pub plan: Plan,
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
    /// A route may have changed more than once in it, other than by its neighbour's updates.
    pub is_winding: bool,
    /// The routes that their neighbours sent or withdrew unasked.
    pub updated: BTreeSet<Key>,
    /// Neighbours with a new session or new damping options.
    pub judged_anew: BTreeSet<usize>,
    /// Neighbours whose session ended, and whose routes stay as stale ones.
    pub restarting: BTreeSet<usize>,
}

pub struct Evidence<'a> {
    pub plan: &'a Plan,
    pub ledger: &'a Ledger,
    pub step: &'a Step,
    pub versions: &'a Versions,
    /// Neighbours whose export filter was edited softly. What they have depends on when it was sent.
    pub mixed_filters: &'a BTreeSet<usize>,
    pub before: &'a Twins,
    pub patched: &'a Snapshot,
    pub stock: &'a Snapshot,
}

impl Evidence<'_> {
    /// Checks the state that the routers have come to.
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
                .try_for_each(|prefix| match neighbour {
                    KERNEL => self.kernel(prefix),
                    _ => self.view(neighbour, prefix),
                })?;
        }
        self.flow_rules()?;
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

    /// A source's rule is valid if its route is the best, which a hold must not undo.
    fn flow_rules(&self) -> Verdict {
        let [ours, twins] = [self.patched, self.stock].map(|side| &side.flow_rules);
        require!(
            ours == twins || (ours.is_superset(twins) && !self.patched.held.is_empty()),
            "2: flow rules are valid as on the twin",
            "n4 has those of these sources and prefixes: {ours:?}, and from the twin {twins:?}"
        );
        Ok(())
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
