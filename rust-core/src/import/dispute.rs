//! Policy disputes, the last part of LRFD (Duan et al., section 6.2).
//!
//! A router that has a route withdraws it from a neighbour only when its new
//! best route runs through that neighbour. In a stable network that happens
//! once. When the same received route causes it again and again, policies are
//! chasing each other round a dispute wheel, and holding that route breaks the wheel.
//!
//! The signature ties an announcement received to the withdrawals that it
//! causes on other sessions. The simulator sees both; the daemons' hooks do not.

use std::collections::{BTreeMap, BTreeSet};

use siphasher::sip::SipHasher13;

use crate::import::session::Session;
use crate::{AsPath, Config, Parameters, RouteId, Time};

/// The paths remembered for a route. The oldest makes way.
const MOST_PATHS: usize = 6;

/// Watches the routes of one neighbour for the signature of a dispute.
///
/// Each repeat costs `session_penalty`, which decays, suppresses and releases as a session's does.
#[derive(Debug)]
pub struct Disputes {
    parameters: Parameters,
    penalty: u32,
    max_history: usize,
    hasher: SipHasher13,
    records: BTreeMap<RouteId, Record>,
    deadlines: BTreeSet<(Time, RouteId)>,
}

#[derive(Debug, Default)]
struct Record {
    /// The paper's R: fingerprints of the paths that caused a withdrawal.
    paths: Vec<u64>,
    /// Until when `paths` count as evidence.
    evidence_ends: Time,
    penalty: Option<Session>,
    deadline: Time,
}

impl Record {
    fn is_suppressed(&self) -> bool {
        self.penalty.is_some_and(|penalty| penalty.is_suppressed())
    }
}

impl Disputes {
    /// `None` without `session_damping`. `seed` keys the fingerprints of paths.
    pub fn new(config: &Config, seed: u128) -> Option<Self> {
        Some(Self {
            parameters: *config.parameters(),
            penalty: config.session_penalty()?,
            max_history: config.max_history(),
            hasher: SipHasher13::new_with_key(&seed.to_le_bytes()),
            records: BTreeMap::new(),
            deadlines: BTreeSet::new(),
        })
    }

    /// Receiving `path` made this router withdraw the route from some neighbour.
    /// Returns whether it has done so before, which is the signature.
    pub fn caused_withdrawal(&mut self, now: Time, route: RouteId, path: AsPath<'_>) -> bool {
        let has_room = self.records.len() < self.max_history;
        let Some(mut record) = self.take(route).or_else(|| has_room.then(Record::default)) else {
            return false;
        };
        if record.evidence_ends <= now {
            record.paths.clear();
        }
        let fingerprint = self.hasher.hash(path.0);
        let is_repeat = record.paths.contains(&fingerprint);
        if is_repeat {
            let penalty = record.penalty.unwrap_or(Session::new(&self.parameters));
            record.penalty = Some(penalty.penalised(now, self.penalty));
        } else {
            if record.paths.len() == MOST_PATHS {
                record.paths.remove(0);
            }
            record.paths.push(fingerprint);
        }
        // Two half-lives, as for the evidence of RFD+.
        record.evidence_ends = now.plus_millis(2000 * u64::from(self.parameters.half_time));
        self.file(now, route, record);
        is_repeat
    }

    /// Whether the neighbour's route should stay out of route selection. Never in a dry run.
    pub fn is_suppressed(&self, route: RouteId) -> bool {
        !self.parameters.dry_run && self.records.get(&route).is_some_and(Record::is_suppressed)
    }

    /// When [`poll`](Self::poll) next has work; `None` if nothing is remembered.
    pub fn next_deadline(&self) -> Option<Time> {
        self.deadlines.first().map(|&(deadline, _)| deadline)
    }

    /// Handles at most `limit` timers, and returns the routes released.
    pub fn poll(&mut self, now: Time, limit: usize) -> Vec<RouteId> {
        let mut released = Vec::new();
        for _ in 0..limit {
            let due = self.deadlines.first().filter(|&&(at, _)| at <= now);
            let Some(&(_, route)) = due else { break };
            let mut record = self.take(route).unwrap_or_default();
            let was_suppressed = record.is_suppressed();
            record.penalty = record.penalty.and_then(|penalty| penalty.advanced(now));
            if was_suppressed && !record.is_suppressed() {
                released.push(route);
            }
            self.file(now, route, record);
        }
        released
    }

    fn take(&mut self, route: RouteId) -> Option<Record> {
        let record = self.records.remove(&route)?;
        self.deadlines.remove(&(record.deadline, route));
        Some(record)
    }

    /// Stores `record` unless both its penalty and its evidence are spent.
    fn file(&mut self, now: Time, route: RouteId, mut record: Record) {
        record.deadline = match record.penalty {
            Some(penalty) => penalty.deadline().max(now.plus_millis(1)),
            None => record.evidence_ends,
        };
        if record.deadline > now {
            self.deadlines.insert((record.deadline, route));
            self.records.insert(route, record);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Prefix, Setting};

    fn disputes() -> Disputes {
        let settings = [
            Setting::text("session_damping", "on"),
            Setting::number("damping_max_history", 1),
        ];
        Disputes::new(&Config::new(&settings).unwrap(), 1).unwrap()
    }

    fn route(text: &str) -> RouteId {
        text.parse::<Prefix>().unwrap().into()
    }

    fn report(disputes: &mut Disputes, second: u64, prefix: &str, hop: u32) -> bool {
        let path = AsPath::encode_sequence(&[hop, 9]);
        disputes.caused_withdrawal(Time::from_secs(second), route(prefix), AsPath(&path))
    }

    const NET: &str = "192.0.2.0/24";

    #[test]
    fn only_session_damping_turns_it_on() {
        assert!(Disputes::new(&Config::default(), 1).is_none());
    }

    #[test]
    fn repeats_suppress_until_the_penalty_decays_and_then_all_is_forgotten() {
        let mut disputes = disputes();
        let repeats = [1, 2, 1].map(|hop| report(&mut disputes, 0, NET, hop));
        assert_eq!(repeats, [false, false, true]);
        assert!(!disputes.is_suppressed(route(NET)));
        assert!(report(&mut disputes, 0, NET, 2));
        assert!(disputes.is_suppressed(route(NET)));

        let mut releases = Vec::new();
        while let Some(now) = disputes.next_deadline() {
            let released = disputes.poll(now, 1);
            releases.extend(released.iter().map(|_| now.as_millis() / 1000));
        }
        // 900 s * log2(2000 / 750)
        assert_eq!(releases, [1273]);
        assert!(disputes.records.is_empty());
    }

    #[test]
    fn evidence_is_bounded_in_time_paths_and_routes() {
        let mut disputes = disputes();
        for (second, hop) in [(0, 1), (1800, 1)] {
            assert!(!report(&mut disputes, second, NET, hop));
        }
        for hop in [2, 3, 4, 5, 6, 7, 1] {
            assert!(!report(&mut disputes, 1800, NET, hop));
        }
        for _ in 0..2 {
            assert!(!report(&mut disputes, 1800, "10.0.0.0/8", 1));
        }
        assert!(report(&mut disputes, 1800, NET, 7));
    }
}
