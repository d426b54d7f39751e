//! The checks of every update on the way from one settled state to the next.
//!
//! A daemon may skip a short-lived state or send it, so the twin's updates are no exact yardstick.
//! Each check therefore first shows that the twin could not have sent what it forbids.

use std::collections::BTreeSet;

use damping_core::export::Method;
use flapdamp_tests::speaker::{Attributes, Prefix};

use super::views::{FIRST_LOCAL_LABEL, demerits, essence, is_local, summary};
use super::{Evidence, Twins, Verdict, Violation};
use crate::plan::*;
use crate::route::{Key, LLGR_STALE, Mark, Route};
use crate::snapshot::{Entry, LOCAL, Snapshot};

/// What one listener had and was told about one prefix, by one daemon.
struct Story {
    before: Vec<Attributes>,
    told: Vec<Option<Attributes>>,
    after: Vec<Attributes>,
}

impl Story {
    fn new(before: &Snapshot, after: &Snapshot, listener: usize, prefix: Prefix) -> Self {
        // The router's own labels are checked in the settled states.
        let unlabelled = |route: &Attributes| {
            let mut route = route.clone();
            route.label = route.label.filter(|&label| label < FIRST_LOCAL_LABEL);
            route
        };
        let view = |side: &Snapshot| side.sent(listener, prefix).iter().map(unlabelled).collect();
        let told = after.told(listener, prefix).iter();
        Self {
            before: view(before),
            told: told.map(|update| update.as_ref().map(unlabelled)).collect(),
            after: view(after),
        }
    }

    fn ends(&self) -> impl Iterator<Item = &Attributes> {
        self.before.iter().chain(&self.after)
    }

    fn announcements(&self) -> impl Iterator<Item = &Attributes> {
        self.told.iter().flatten()
    }

    fn has_both_ends(&self) -> bool {
        !self.before.is_empty() && !self.after.is_empty()
    }

    /// The prefix was withdrawn, and came back.
    fn has_gap(&self) -> bool {
        self.has_both_ends() && self.told.contains(&None)
    }

    /// A route that the listener had neither before nor after.
    fn detour(&self) -> Option<&Attributes> {
        self.announcements()
            .find(|&route| self.ends().all(|end| end != route))
    }

    fn describe(&self) -> String {
        format!("\n  had  {}{}", summary(&self.before), describe(&self.told))
    }
}

fn describe(updates: &[Option<Attributes>]) -> String {
    let line = |update: &Option<Attributes>| format!("\n  told {}", summary(update.as_slice()));
    updates.iter().map(line).collect()
}

impl Evidence<'_> {
    pub fn check_wires(&self) -> Verdict {
        for (&listener, wire) in &self.patched.wires {
            for &prefix in wire.keys() {
                let Some(number) = self.plan.number(prefix) else {
                    continue;
                };
                let ours = Story::new(&self.before.patched, self.patched, listener, prefix);
                let twins = Story::new(&self.before.stock, self.stock, listener, prefix);
                self.wire(listener, number, &ours, &twins)
                    .map_err(|check| Violation {
                        check,
                        detail: format!(
                            "for {prefix} {}{}\nand from the twin{}",
                            who(listener),
                            ours.describe(),
                            twins.describe()
                        ),
                    })?;
            }
        }
        Ok(())
    }

    /// The error is the name of the broken check.
    fn wire(
        &self,
        listener: usize,
        prefix: u8,
        ours: &Story,
        twins: &Story,
    ) -> Result<(), &'static str> {
        let pacings: Vec<_> = self
            .plans()
            .filter_map(|plan| plan.pacing(listener))
            .collect();
        let is_real = |route| {
            ours.before.contains(route) || is_local(route) || self.was_received(prefix, route)
        };
        let has_paths =
            listener != KERNEL && pacings.iter().all(|pacing| pacing.method != Method::Pea);
        if has_paths && !ours.announcements().all(is_real) {
            return Err("2: every update is a route that a neighbour has now");
        }

        let is_sent = match listener {
            KERNEL => Sent::Best,
            _ => self.plan.peering(listener).is_sent,
        };
        if !self.is_comparable(listener, prefix) || twins.detour().is_some() {
            return Ok(());
        }
        // With ADD-PATH, a daemon is free to send one path's withdrawal ahead of another path.
        let has_own_gap = is_sent == Sent::Best && ours.has_gap() && !twins.told.contains(&None);
        if has_own_gap && twins.has_both_ends() && self.must_stay_reachable(listener, prefix) {
            return Err("4: no withdrawal that the twin does not send");
        }
        if !matches!(is_sent, Sent::Best | Sent::All) || !self.goes_straight(prefix) {
            return Ok(());
        }
        if has_own_gap || (pacings.is_empty() && ours.detour().is_some()) {
            return Err("2: one change causes one update");
        }

        // A pacer may first send what it had delayed, which is the twin's route if none is held.
        let is_held = self.before.patched.holds(prefix) || self.patched.holds(prefix);
        let Some(pacing) = self.plan.pacing(listener).filter(|_| !is_held) else {
            return Ok(());
        };
        for route in ours
            .announcements()
            .filter(|route| !ours.before.contains(route))
        {
            let mut alike = twins
                .ends()
                .filter(|twin| essence(twin, pacing) == essence(route, pacing))
                .peekable();
            if alike.peek().is_none() {
                return Err("5: every update forwards and permits as the twin's");
            }
            let is_adaptive = pacings
                .iter()
                .all(|pacing| pacing.method == Method::Adaptive);
            if is_adaptive && alike.all(|twin| demerits(route) < demerits(twin)) {
                return Err("5: under adaptive no update looks better than the twin's");
            }
        }
        Ok(())
    }

    /// The configuration before this step, and after it.
    fn plans(&self) -> impl Iterator<Item = &Plan> {
        [&self.before.plan, self.plan]
            .into_iter()
            .filter(|plan| !plan.families.is_empty())
    }

    fn versions(&self, prefix: u8) -> impl Iterator<Item = (&Key, &Vec<Option<Route>>)> {
        self.versions
            .iter()
            .filter(move |(key, _)| key.prefix == prefix)
    }

    /// Whether some neighbour had such a route at some time in this step.
    fn was_received(&self, prefix: u8, sent: &Attributes) -> bool {
        self.versions(prefix).any(|(key, versions)| {
            versions.iter().flatten().any(|route| {
                sent.flat_path()
                    .ends_with(&[&[first_as(key.neighbour)], route.path].concat())
                    && (sent.origin, sent.atomic_aggregate)
                        == (route.origin, route.atomic_aggregate)
            })
        })
    }

    /// Whether the listener's routes for the prefix follow from the table alone, all through the step.
    fn is_comparable(&self, listener: usize, prefix: u8) -> bool {
        let is_conditional = listener != KERNEL && self.plan.peering(listener).conditional;
        let may_withhold = self
            .plans()
            .filter_map(|plan| plan.damping(listener))
            .any(|damping| damping.session);
        !self.patched.newcomers.contains(&listener)
            && !self.mixed_filters.contains(&listener)
            && !(LOCALS.contains(&prefix) && (is_conditional || may_withhold))
            && ![&self.before.stock, self.stock]
                .iter()
                .any(|side| side.unranked.contains(&prefix))
    }

    /// The routes that were updated, or that differ between two tables.
    fn moved(&self, prefix: u8, before: &Snapshot, after: &Snapshot) -> BTreeSet<Key> {
        let differs = |key: &&Key| {
            let [old, new] = [before, after].map(|side| {
                side.table
                    .get(key)
                    .map(|entry| (&entry.details, &entry.communities))
            });
            old != new
        };
        let keys = before
            .table
            .keys()
            .chain(after.table.keys())
            .filter(differs);
        keys.chain(&self.step.updated)
            .filter(|key| key.prefix == prefix)
            .copied()
            .collect()
    }

    /// Whether the twin's table went from one state to the next with none between.
    fn twin_goes_straight(&self, prefix: u8) -> bool {
        !self.step.is_winding
            && self
                .versions(prefix)
                .all(|(_, versions)| versions.len() <= 2)
            && self.moved(prefix, &self.before.stock, self.stock).len() <= 1
    }

    /// Whether the patched daemon's table had no cause for a state between, either.
    fn goes_straight(&self, prefix: u8) -> bool {
        let before = &self.before.patched;
        let moved = |prefix| {
            &self.moved(prefix, before, self.patched)
                | &self.moved(prefix, &self.before.stock, self.stock)
        };
        let may_be_released = self.plan.short_timers
            && (before.history.keys().any(|key| key.prefix == prefix)
                || before.holds(prefix)
                || !before.session_history.is_empty()
                || !self.step.judged_anew.is_empty());
        let mut dampings = self
            .plans()
            .flat_map(|plan| SOURCES.map(|source| plan.damping(source)));
        let may_end_wait = before.holds(prefix)
            && dampings
                .any(|damping| damping.is_some_and(|damping| damping.delay() == SHORT_DELAY));
        // A path's history ends with its session. If it stays as a stale route, it is released first.
        let loses_history = (before.held.iter()).any(|key| {
            key.prefix == prefix && key.id != 0 && self.step.restarting.contains(&key.neighbour)
        });
        let has_new_cover = prefix != 0 && !moved(0).is_empty();
        // A dispute is seen only once the route that causes it has been passed on.
        self.ledger.disputing.is_empty()
            && !may_be_released
            && !may_end_wait
            && !loses_history
            && !has_new_cover
            && self.twin_goes_straight(prefix)
            && moved(prefix).len() <= 1
    }

    /// Whether the route may be held only while another takes its place.
    fn is_protected(&self, key: Key) -> bool {
        let dampings = || self.plans().map(|plan| plan.damping(key.neighbour));
        dampings().flatten().all(|damping| damping.dry_run)
            || dampings().flatten().all(|damping| {
                damping.keep == Keep::Reachable && !self.ledger.may_wait(damping, key)
            })
    }

    /// Whether the twin cannot have lost the prefix for a moment, and keep-reachable applies.
    fn must_stay_reachable(&self, listener: usize, prefix: u8) -> bool {
        if SOURCES.contains(&listener) || (listener != KERNEL && self.plan.peering(listener).choosy)
        {
            return false;
        }
        let routes = || {
            self.before
                .stock
                .routes(prefix)
                .chain(self.stock.routes(prefix))
        };
        if self.twin_goes_straight(prefix)
            && !self.plan.short_timers
            && routes()
                .all(|(&key, entry)| self.is_protected(key) && entry.mark() != Some(Mark::TooLarge))
        {
            return true;
        }

        // Otherwise every route must be fit to pass on, and one must have been there throughout.
        let is_plain = |(key, entry): (&Key, &Entry)| {
            key.neighbour != LOCAL
                && entry.mark().is_none_or(Mark::is_harmless)
                && !entry.communities.contains(&LLGR_STALE)
        };
        let mut updates = self
            .versions(prefix)
            .flat_map(|(_, versions)| versions.iter().flatten());
        routes().all(is_plain)
            && updates.all(|route| route.mark.is_none_or(Mark::is_harmless))
            && self.plans().all(|plan| !plan.igp.contains(&Igp::Discard))
            && (listener == KERNEL || self.plan.peering(listener).role.is_none())
            && routes().any(|(&key, _)| self.is_protected(key) && self.was_always_usable(key))
    }

    fn was_always_usable(&self, key: Key) -> bool {
        let versions = &self.versions[&key];
        let is_sure = |plan: &Plan| {
            let peering = plan.peering(key.neighbour);
            let accepts_all = peering.import_filter.rejects.is_none() && !peering.checks_roas;
            plan.igp[key.neighbour - 1] != Igp::Unreachable && (accepts_all || versions.len() <= 2)
        };
        [&self.before.stock, self.stock]
            .iter()
            .all(|side| side.table.contains_key(&key))
            && !versions.contains(&None)
            && self.plans().all(is_sure)
    }
}

/// The twin's best routes did not change, so it sent nothing. Each held route must have taken over
/// with no withdrawal before it and no other route between.
pub fn crowd_took_over(after: &Twins) -> Verdict {
    for (&listener, wire) in &after.patched.wires {
        let count = |is_wrong: &dyn Fn(Prefix, &Option<Attributes>) -> bool| {
            let is_own = |prefix, update| !after.stock.told(listener, prefix).contains(update);
            let prefixes = wire.iter().filter(|&(&prefix, updates)| {
                updates
                    .iter()
                    .any(|update| is_wrong(prefix, update) && is_own(prefix, update))
            });
            prefixes.count()
        };
        let withdrawn = count(&|_, update| update.is_none());
        require!(
            withdrawn == 0,
            "4: no withdrawal that the twin does not send, of thousands",
            "{} lost {withdrawn} prefixes for a moment",
            who(listener)
        );
        // PEA may send an aggregate of the route, which must forward and permit as the route does.
        let pea = (after.plan.pacing(listener)).filter(|pacing| pacing.method == Method::Pea);
        let stands_for = |route: &Attributes, twin: &Attributes| match pea {
            Some(pea) if route.aggregator.is_some() => essence(route, pea) == essence(twin, pea),
            _ => route == twin,
        };
        let strayed = count(&|prefix, update| {
            let twins = after.stock.sent(listener, prefix);
            (update.as_ref()).is_some_and(|route| !twins.iter().any(|twin| stands_for(route, twin)))
        });
        let longest = wire.values().max_by_key(|updates| updates.len());
        require!(
            strayed == 0,
            "2, 5: every update is the twin's route, of thousands",
            "{} was sent another route for {strayed} prefixes, such as{}",
            who(listener),
            longest.map_or(String::new(), |updates| describe(updates))
        );
    }
    Ok(())
}
