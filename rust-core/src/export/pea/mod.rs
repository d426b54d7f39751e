//! Path exploration aggregation (Wang, Zhu, Lu, Chen and Cao, 2013).
//!
//! An active route tends to move among a few paths. Advertising their aggregate
//! makes those moves invisible, and delays nothing. Line numbers are those of
//! the paper's figure 4. Its releasing phase runs for each route at the moment
//! the penalty falls to the reuse threshold, not in a sweep every four hours.

mod aggregate;
mod history;
mod selection;

pub(crate) use aggregate::MOST_PREPENDS;
pub(crate) use history::{History, MOST_PATHS, Store};
pub(crate) use selection::Selection;

use super::entry::{Entry, Lag, Summary};
use super::penalty::Penalty;
use super::update::{Offer, Verdict};
use crate::options::export::Config;
use crate::{AsPath, RouteId, Time};

/// What must be equal for an aggregate to represent a route (section 3.2.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Attributes {
    forwarding: u64,
    communities: u64,
    others: u64,
}

/// The releasing phase: when the real path goes out again and the history is dropped.
pub(super) fn expiry(config: &Config, penalty: Penalty) -> Time {
    penalty.falls_to(config.reuse_threshold.into(), config.half_time)
}

/// The triggering and damping phases, for a route that is not a duplicate.
pub(super) fn announce(
    config: &Config,
    store: &mut Store,
    id: RouteId,
    entry: &mut Entry,
    offer: &Offer,
    new: Summary,
    now: Time,
) -> Verdict {
    let route = &offer.route;
    // Lines 4 to 6: only a new path, or a return after a withdrawal, is penalised.
    if entry.newest.is_none_or(|old| old.path != new.path) {
        entry.penalty.charge(now, config.half_time, f64::INFINITY);
    }
    let was_aggregated = entry.lag == Lag::Aggregate;
    (entry.newest, entry.lag) = (Some(new), Lag::None);
    entry.deadline = expiry(config, entry.penalty);

    let eligible = entry.deadline > now && !new.loops && !offer.whole_scope().needs_its_real_path();
    let Some(path) = aggregate::plain_sequence(route.path).filter(|_| eligible) else {
        return Verdict::Send;
    };

    // Line 7.
    let history = entry.history.get_or_insert_with(|| store.new_history());
    let current = history.renew(store, &path, now, config.half_time);

    // Line 9.
    if entry.penalty.at(now, config.half_time) < config.cut_threshold.into() {
        return Verdict::Send;
    }

    // Line 11.
    let attributes = Attributes {
        forwarding: new.forwarding,
        communities: if config.match_communities {
            route.communities
        } else {
            0
        },
        others: route.attributes,
    };
    if was_aggregated && history.represents(current, attributes) {
        entry.lag = Lag::Aggregate;
        return Verdict::Covered;
    }

    // Lines 15 to 19. A path on its own has nothing to be aggregated with.
    let mut chosen = selection::select(config, history, current);
    while chosen.len() > 1 && chosen.contains(&current) {
        if let Some(rewrite) = aggregate::rewrite(config, &history.paths(&chosen)) {
            entry.lag = Lag::Aggregate;
            let differs = history.mark(store, &chosen, attributes, &rewrite);
            // Line 23.
            if was_aggregated && !differs {
                return Verdict::Covered;
            }
            tracing::debug!("{id} aggregated to {}", AsPath(&rewrite.path));
            return Verdict::Rewrite(rewrite);
        }
        // Too long: try without the least wanted member.
        chosen.pop();
    }
    Verdict::Send
}
