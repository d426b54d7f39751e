//! The rules common to all methods, and the timers.

use super::entry::{Entry, Key, Lag, Summary};
use super::pea::{self, Store};
use super::report::{Counters, State, Status};
use super::table::Table;
use super::update::{Offer, Previous, Replaces, Route, Verdict};
use super::{adaptive, mrai, ped};
use crate::options::export::{Config, Method};
use crate::{RouteId, Time};

const MILLIS_BETWEEN_WARNINGS: u64 = 60_000;

/// Paces the updates to one neighbour.
#[derive(Debug)]
pub struct Pacer {
    config: Config,
    key: Key,
    neighbour: Option<u32>,
    table: Table,
    store: Store,
    /// Every entry is due, and none is added until all are gone.
    flushing: bool,
    counters: Counters,
    next_warning: Time,
}

impl Pacer {
    /// `seed` keys the fingerprints and the jitter. A daemon draws it at random.
    pub fn new(config: Config, seed: u64) -> Self {
        Self {
            config,
            key: Key(seed),
            neighbour: None,
            table: Table::default(),
            store: Store::default(),
            flushing: false,
            counters: Counters::default(),
            next_warning: Time::ZERO,
        }
    }

    /// Names the neighbour's AS. The neighbour discards a path that holds it, so
    /// a change to or from such a path goes out at once, and no aggregate has it.
    #[must_use]
    pub fn towards(mut self, neighbour_as: u32) -> Self {
        self.neighbour = Some(neighbour_as);
        self
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// A keyed hash, for the fingerprints in a [`Route`].
    pub fn fingerprint(&self, bytes: &[u8]) -> u64 {
        self.key.hash(bytes)
    }

    /// As [`offer`](Self::offer), for a host that knows no [`Scope`](super::Scope) and
    /// no times. So under `mrai` a first announcement takes a record, to time it.
    pub fn announce(
        &mut self,
        id: RouteId,
        route: &Route,
        previous: Previous,
        now: Time,
    ) -> Verdict {
        let replaces = match (previous, self.config.method) {
            (Previous::Absent, Method::Mrai) => Replaces::Unknown,
            _ => previous.into(),
        };
        self.offer(id, &(*route).into(), replaces, now)
    }

    /// A route is new or has changed.
    pub fn offer(&mut self, id: RouteId, offer: &Offer, replaces: Replaces, now: Time) -> Verdict {
        let mut entry = match self.table.take(id) {
            Some(entry) => entry,
            None if replaces == Replaces::Nothing => return Verdict::Send,
            None => self.recall(id, replaces),
        };
        let new = self.summarise(offer);
        let verdict = if entry.newest == Some(new) {
            self.repeat(&entry)
        } else {
            let verdict = self.change(id, &mut entry, offer, new, now);
            self.count(&verdict);
            verdict
        };
        entry.guessed &= verdict == Verdict::Hold;
        self.remember(id, entry, now);
        verdict
    }

    /// `previous` is gone. The verdict is `Send`, or `Nothing` if the neighbour has no route.
    pub fn withdraw(&mut self, id: RouteId, previous: Previous, now: Time) -> Verdict {
        let entry = self.table.take(id);
        let advertised = match &entry {
            Some(entry) => entry.newest.is_some(),
            None => previous != Previous::Absent,
        };
        let mut entry = entry.unwrap_or_default();
        let verdict = if advertised {
            if self.pacing() == Method::Adaptive {
                adaptive::charge(&self.config, &mut entry, now);
            }
            (entry.newest, entry.lag) = (None, Lag::None);
            self.restart(id, &mut entry, now);
            self.count(&Verdict::Send);
            Verdict::Send
        } else {
            Verdict::Nothing
        };
        self.remember(id, entry, now);
        verdict
    }

    /// The caller sends `route`, or a withdrawal, regardless and drops what it
    /// kept: for the initial feed and route refresh. This is not counted as
    /// activity, and costs no memory.
    pub fn force(&mut self, id: RouteId, route: Option<&Route>, now: Time) {
        self.force_offer(id, route.map(|&route| route.into()).as_ref(), now);
    }

    /// As [`force`](Self::force). This is also the call for the operator's own edits.
    pub fn force_offer(&mut self, id: RouteId, offer: Option<&Offer>, now: Time) {
        if let Some(mut entry) = self.table.take(id) {
            entry.newest = offer.map(|offer| self.summarise(offer));
            entry.lag = Lag::None;
            self.restart(id, &mut entry, now);
            self.remember(id, entry, now);
        }
    }

    /// Drops all record of one route. Returns whether the caller keeps a route
    /// for it, which it must then send as it is.
    pub fn forget(&mut self, id: RouteId) -> bool {
        let entry = self.table.take(id).unwrap_or_default();
        let was_kept = entry.is_kept_by_caller();
        self.discard(entry);
        was_kept
    }

    /// When [`poll`](Self::poll) next has work. Any other call may change it.
    pub fn next_deadline(&self) -> Option<Time> {
        let (deadline, _) = self.table.earliest()?;
        Some(if self.flushing { Time::ZERO } else { deadline })
    }

    /// Handles at most `budget` timers, and names the kept routes that the caller
    /// must now send as they are and drop. More is to do while the next deadline
    /// is not after `now`.
    #[must_use]
    pub fn poll(&mut self, now: Time, budget: usize) -> Vec<RouteId> {
        let mut due = Vec::new();
        for _ in 0..budget {
            let earliest = self.table.earliest();
            let ripe = earliest.filter(|&(deadline, _)| self.flushing || deadline <= now);
            let Some((id, mut entry)) = ripe.and_then(|(_, id)| Some((id, self.table.take(id)?)))
            else {
                break;
            };
            if entry.is_kept_by_caller() {
                tracing::debug!("{id} released to the neighbour");
                due.push(id);
                self.counters.released += 1;
                self.counters.sent += 1;
                entry.lag = Lag::None;
                self.restart(id, &mut entry, now);
            }
            self.remember(id, entry, now);
        }
        due
    }

    /// Makes every kept route due and forgets all activity, in the slices of
    /// [`poll`](Self::poll). Until that is done, changes pass unpaced.
    pub fn flush(&mut self) {
        self.flushing = self.table.len() > 0;
    }

    /// Switches to `config`, with a [`flush`](Self::flush) if it differs.
    pub fn reconfigure(&mut self, config: Config) {
        if config != self.config {
            self.config = config;
            self.flush();
        }
    }

    /// The session is gone: forgets every route and sends nothing.
    pub fn reset(&mut self) {
        self.table = Table::default();
        self.store = Store::default();
        self.flushing = false;
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// Whether the pacer has a record of this route, and so will ignore [`Previous`].
    pub fn tracks(&self, id: RouteId) -> bool {
        self.table.get(id).is_some()
    }

    /// How many routes are remembered.
    pub fn tracked(&self) -> usize {
        self.table.len()
    }

    /// How many routes the caller is keeping: held or aggregated.
    pub fn kept(&self) -> usize {
        self.table.kept()
    }

    /// An estimate of the heap in use, in bytes. It is zero when nothing is remembered.
    pub fn memory(&self) -> usize {
        self.table.bytes() + self.store.bytes()
    }

    pub fn status(&self, id: RouteId, now: Time) -> Option<Status> {
        Some(self.describe(id, self.table.get(id)?, now))
    }

    /// The remembered routes in order. A listing resumes `after` the last one it showed.
    pub fn list(&self, after: Option<RouteId>, now: Time) -> impl Iterator<Item = Status> {
        let entries = self.table.after(after);
        entries.map(move |(&id, entry)| self.describe(id, entry, now))
    }

    fn pacing(&self) -> Method {
        if self.flushing {
            Method::Off
        } else {
            self.config.method
        }
    }

    fn is_full(&self) -> bool {
        self.table.len() >= self.config.max_history as usize
    }

    fn summarise(&self, offer: &Offer) -> Summary {
        Summary::new(offer, self.key, self.neighbour)
    }

    /// The entry of a route that has been quiet.
    fn recall(&self, id: RouteId, replaces: Replaces) -> Entry {
        let (Replaces::Known(offer, sent) | Replaces::Guessed(offer, sent)) = replaces else {
            return Entry::default();
        };
        let mut entry = Entry {
            newest: Some(self.summarise(&offer)),
            ..Entry::default()
        };
        if let (Method::Mrai, Some(sent)) = (self.config.method, sent) {
            self.restart(id, &mut entry, sent);
        }
        entry.guessed = matches!(replaces, Replaces::Guessed(..));
        entry
    }

    /// The verdict on a duplicate, which changes nothing.
    fn repeat(&self, entry: &Entry) -> Verdict {
        match entry.lag {
            Lag::None if entry.guessed => Verdict::Send,
            Lag::None => Verdict::Nothing,
            Lag::Older { .. } => Verdict::Hold,
            Lag::Aggregate => Verdict::Covered,
        }
    }

    fn change(
        &mut self,
        id: RouteId,
        entry: &mut Entry,
        offer: &Offer,
        new: Summary,
        now: Time,
    ) -> Verdict {
        // An entry that was in the table has left room for itself.
        let method = if self.is_full() {
            Method::Off
        } else {
            self.pacing()
        };
        let config = &self.config;
        if method == Method::Pea {
            return pea::announce(config, &mut self.store, id, entry, offer, new, now);
        }
        if method == Method::Adaptive {
            adaptive::charge(config, entry, now);
        }

        let (sent, since) = (entry.sent(), entry.stale_since(now));
        (entry.newest, entry.lag) = (Some(new), Lag::None);

        // 1. The route is back to what the neighbour has. An MRAI timer runs on.
        if sent == Some(new) && !entry.guessed {
            if method != Method::Mrai {
                self.restart(id, entry, now);
            }
            return Verdict::Nothing;
        }

        // 2. The method may delay a change that leaves forwarding as it is.
        if let Some(sent) = sent.filter(|sent| sent.may_stand_in_for(new)) {
            let due = match method {
                Method::Mrai => mrai::due(entry),
                Method::Ped => ped::due(config, sent, new, since, now),
                Method::Adaptive => adaptive::due(config, entry, sent, new, since, now),
                Method::Off | Method::Pea => now,
            };
            if due > now {
                tracing::debug!("{id} held for {} ms", due.millis_since(now));
                (entry.lag, entry.deadline) = (Lag::Older { sent, since }, due);
                return Verdict::Hold;
            }
        }

        // 3. Everything else goes at once.
        self.restart(id, entry, now);
        Verdict::Send
    }

    /// Sets how long to remember a route of which the neighbour is up to date.
    fn restart(&self, id: RouteId, entry: &mut Entry, now: Time) {
        let config = &self.config;
        entry.guessed = false;
        entry.deadline = match config.method {
            Method::Adaptive => adaptive::expiry(config, entry.penalty),
            Method::Pea => pea::expiry(config, entry.penalty),
            Method::Mrai if entry.newest.is_some() => {
                mrai::restart(config, now, self.key.hash((id, now)))
            }
            Method::Ped if entry.newest.is_some() => now.plus_millis(config.interval_millis()),
            Method::Off | Method::Mrai | Method::Ped => now,
        };
    }

    /// Puts `entry` back in the table if it is still of use.
    fn remember(&mut self, id: RouteId, entry: Entry, now: Time) {
        let active = entry.deadline > now && self.pacing() != Method::Off;
        if entry.is_kept_by_caller() || (active && !self.is_full()) {
            return self.table.put(id, entry);
        }
        if self.pacing() != Method::Off && self.is_full() {
            self.overflow(now);
        }
        self.discard(entry);
    }

    fn discard(&mut self, entry: Entry) {
        if let Some(history) = entry.history {
            self.store.discard(*history);
        }
        self.flushing &= self.table.len() > 0;
    }

    fn overflow(&mut self, now: Time) {
        self.counters.overflows += 1;
        if now >= self.next_warning {
            self.next_warning = now.plus_millis(MILLIS_BETWEEN_WARNINGS);
            let limit = self.config.max_history;
            tracing::warn!("export_max_history {limit} reached; further routes pass unpaced");
        }
    }

    fn count(&mut self, verdict: &Verdict) {
        let counters = &mut self.counters;
        counters.changes += 1;
        match verdict {
            Verdict::Send => counters.sent += 1,
            Verdict::Rewrite(_) => {
                counters.sent += 1;
                counters.rewritten += 1;
            }
            Verdict::Hold | Verdict::Covered => counters.held += 1,
            Verdict::Nothing => {}
        }
    }

    fn describe(&self, route: RouteId, entry: &Entry, now: Time) -> Status {
        let state = match entry.lag {
            Lag::None if entry.newest.is_none() => State::Withdrawn,
            Lag::None => State::Current,
            Lag::Older { since, .. } => State::Held { since },
            Lag::Aggregate => State::Aggregated {
                paths: entry
                    .history
                    .as_ref()
                    .map_or(0, |history| history.members()),
            },
        };
        Status {
            route,
            state,
            penalty: entry.penalty.at(now, self.config.half_time).round() as u32,
            deadline: if self.flushing { now } else { entry.deadline },
        }
    }
}
