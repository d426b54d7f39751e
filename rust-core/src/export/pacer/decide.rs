//! The rules that are common to all methods, applied to one route at a time.

use super::place::Place;
use crate::export::activity::Event;
use crate::export::entry::{Entry, View};
use crate::export::method::pea::{self, History, SharedPaths};
use crate::export::method::{Jitter, Method, Pacing};
use crate::export::report::Counters;
use crate::export::summary::{Summariser, Summary};
use crate::export::update::{Offer, Previous, Replaces, Verdict};
use crate::hash::KeyedHash;
use crate::options::export::Config;
use crate::{RouteId, Time};

const MILLIS_BETWEEN_WARNINGS: u64 = 60_000;

/// All of a pacer but its entries.
#[derive(Debug)]
pub(super) struct Decider {
    pub config: Config,
    pub fingerprints: KeyedHash,
    /// One for new routes and one for those that they replace, since the two alternate.
    new_routes: Summariser,
    old_routes: Summariser,
    jitter: Jitter,
    pub neighbour: Option<u32>,
    pub paths: SharedPaths,
    /// How many entries have a route stored with the host.
    pub delayed: usize,
    /// Every entry is due, and none is added until all are gone.
    pub flushing: bool,
    pub counters: Counters,
    next_warning: Time,
}

/// An entry that is being worked on. [`Decider::save`] writes it back.
struct OpenEntry<'a> {
    id: &'a RouteId,
    entry: Entry,
    history: Option<Box<History>>,
    /// The method, or none if the pacer is being flushed or has no room for this route.
    method: Method,
}

impl Decider {
    pub fn new(config: Config, seed: u128) -> Self {
        Self {
            config,
            fingerprints: KeyedHash::new(seed, "fingerprints"),
            new_routes: Summariser::default(),
            old_routes: Summariser::default(),
            jitter: Jitter::new(seed),
            neighbour: None,
            paths: SharedPaths::default(),
            delayed: 0,
            flushing: false,
            counters: Counters::default(),
            next_warning: Time::ZERO,
        }
    }

    /// To be called when the key of the fingerprints or the neighbour has changed.
    pub fn forget_summaries(&mut self) {
        (self.new_routes, self.old_routes) = Default::default();
    }

    /// The pacer has dropped all its entries.
    pub fn forget_entries(&mut self) {
        (self.paths, self.delayed, self.flushing) = Default::default();
    }

    #[inline(always)]
    pub fn offer(
        &mut self,
        place: &mut Place,
        id: &RouteId,
        offer: &Offer,
        replaces: &Replaces,
        now: Time,
    ) -> Verdict {
        let found = place.entry();
        let (mut entry, is_guess) = match (found, replaces) {
            (Some(entry), _) => (entry, false),
            (None, Replaces::Nothing) => {
                if let Place::Shared(place) = place {
                    self.ends_in_group(place, id, Event::Arrival, now);
                }
                return Verdict::Send;
            }
            (None, Replaces::Unknown) => (Entry::default(), false),
            (None, Replaces::Known(old, at)) => (self.recall(old, *at), false),
            (None, Replaces::Guessed(old, at)) => (self.recall(old, *at), true),
        };
        let new = self.summarise(offer);
        if entry.is_repeated_by(new) && !offer.at_once {
            match entry.view {
                View::Delayed | View::DelayedByGuess => return Verdict::Delay,
                View::Aggregate => return Verdict::Covered,
                _ if !is_guess => return Verdict::Nothing,
                // The route is active. Once it has an entry, further duplicates can be skipped.
                _ if matches!(place, Place::Shared(_)) => entry.view = View::Absent,
                _ => return Verdict::Send,
            }
        }
        let (event, is_filed) = (Event::Replacement, found.is_some());
        let Some(now) = self.share_change(place, id, event, &mut entry, is_filed, now) else {
            return Verdict::Send;
        };
        let mut open = self.open(place, id, entry, is_filed, now);
        let verdict = self.change(&mut open, offer, new, is_guess, now);
        self.count(&verdict);
        self.save(place, &mut open, now);
        verdict
    }

    pub fn withdraw(
        &mut self,
        place: &mut Place,
        id: &RouteId,
        previous: Previous,
        now: Time,
    ) -> Verdict {
        let (mut entry, is_filed) = match place.entry() {
            Some(entry) if entry.view == View::Absent => return Verdict::Nothing,
            None if previous == Previous::Absent => return Verdict::Nothing,
            found => (found.unwrap_or_default(), found.is_some()),
        };
        if let Some(now) =
            self.share_change(place, id, Event::Withdrawal, &mut entry, is_filed, now)
        {
            let mut open = self.open(place, id, entry, is_filed, now);
            (open.method.pacing()).on_change(&self.config, &mut open.entry, None, now);
            open.entry.view = View::Absent;
            self.count(&Verdict::Send);
            self.save(place, &mut open, now);
        }
        Verdict::Send
    }

    pub fn edit(&mut self, place: &mut Place, id: &RouteId, offer: &Offer, now: Time) -> Verdict {
        if let Some(entry) = place.entry()
            && entry.is_stored_by_host()
            && !offer.at_once
            && entry.is_repeated_by(self.summarise(offer))
        {
            return match entry.view {
                View::Aggregate => Verdict::Covered,
                _ => Verdict::Delay,
            };
        }
        self.force(place, id, Some(offer), now);
        Verdict::Send
    }

    pub fn force(&mut self, place: &mut Place, id: &RouteId, offer: Option<&Offer>, now: Time) {
        if let Some(entry) = place.entry() {
            let mut open = self.open(place, id, entry, true, now);
            match offer {
                Some(offer) => {
                    open.entry.newest = self.summarise(offer);
                    self.advertise(&mut open, now);
                }
                None => open.entry.view = View::Absent,
            }
            self.save(place, &mut open, now);
        }
    }

    /// Returns whether the host stores a route for the entry.
    pub fn forget(&mut self, place: &mut Place, id: &RouteId) -> bool {
        place.entry().is_some_and(|entry| {
            let mut open = self.open(place, id, entry, true, Time::ZERO);
            self.discard(place, &mut open);
            entry.is_stored_by_host()
        })
    }

    /// The entry's timer has fired. Returns whether the host must now send the route that it stores.
    pub fn on_timer(&mut self, place: &mut Place, id: &RouteId, now: Time) -> bool {
        let Some(entry) = place.entry() else {
            return false;
        };
        let mut open = self.open(place, id, entry, true, now);
        // Timers are grouped and may fire early, so check the real deadline.
        let is_due = self.deadline(open.method.pacing(), &entry) <= now;
        let is_released = is_due && entry.is_stored_by_host();
        if is_released {
            tracing::debug!("{id} released to the neighbour");
            self.counters.released += 1;
            self.counters.sent += 1;
            self.advertise(&mut open, now);
        }
        if is_due {
            self.paths.discard(open.history.take());
        }
        self.save(place, &mut open, now);
        is_released
    }

    /// When the entry's route is to be sent or forgotten.
    #[inline(always)]
    fn deadline(&self, pacing: &dyn Pacing, entry: &Entry) -> Time {
        if entry.is_stored_by_host() || entry.has_history {
            pacing.due(&self.config, entry)
        } else {
            pacing.expiry(&self.config, entry)
        }
    }

    #[inline(always)]
    fn open<'a>(
        &mut self,
        place: &mut Place,
        id: &'a RouteId,
        entry: Entry,
        is_filed: bool,
        now: Time,
    ) -> OpenEntry<'a> {
        self.delayed -= usize::from(entry.is_stored_by_host());
        let is_full = !is_filed && place.entries() >= self.config.max_history as usize;
        if is_full && !self.flushing {
            self.overflow(now);
        }
        OpenEntry {
            id,
            entry,
            history: match entry.has_history {
                true => place.take_history(),
                false => None,
            },
            method: match is_full || self.flushing {
                true => Method::Off,
                false => self.config.method,
            },
        }
    }

    /// Writes the entry back if it is still of use, and otherwise drops it.
    #[inline(always)]
    fn save(&mut self, place: &mut Place, open: &mut OpenEntry, now: Time) {
        let entry = &mut open.entry;
        entry.has_history = open.history.is_some();
        self.delayed += usize::from(entry.is_stored_by_host());
        match place {
            Place::Shared(_) if open.method == Method::Off => self.discard(place, open),
            Place::Shared(place) => place.save(open.id, entry, now),
            Place::Own(own, found) => {
                let deadline = self.deadline(open.method.pacing(), entry);
                // Only a timer ends an entry with a stored route or a history, since it must tell the host.
                let may_end = !entry.is_stored_by_host() && (self.flushing || !entry.has_history);
                if deadline <= now && may_end {
                    return self.discard(place, open);
                }
                let slot = own.save(open.id, *found, entry, deadline, now);
                if entry.has_history {
                    *own.store.side_or_default(slot) = open.history.take();
                }
            }
        }
    }

    fn discard(&mut self, place: &mut Place, open: &mut OpenEntry) {
        self.paths.discard(open.history.take());
        place.remove();
        if place.entries() == 0 {
            debug_assert_eq!(self.delayed, 0);
            self.paths = SharedPaths::default();
        }
    }

    #[cold]
    pub fn overflow(&mut self, now: Time) {
        self.counters.overflows += 1;
        if now >= self.next_warning {
            self.next_warning = now.plus_millis(MILLIS_BETWEEN_WARNINGS);
            let limit = self.config.max_history;
            tracing::warn!("export_max_history {limit} reached; further routes pass unpaced");
        }
    }

    #[inline(always)]
    fn summarise(&mut self, offer: &Offer) -> Summary {
        self.new_routes
            .summarise(offer, &self.fingerprints, self.neighbour)
    }

    /// The entry of a route that has been quiet.
    fn recall(&mut self, offer: &Offer, sent_at: Option<Time>) -> Entry {
        let mut entry = Entry {
            view: View::Newest,
            newest: self
                .old_routes
                .summarise(offer, &self.fingerprints, self.neighbour),
            ..Entry::default()
        };
        if let Some(sent_at) = sent_at {
            let pacing = self.config.method.pacing();
            pacing.on_advertisement(&self.config, &mut entry, sent_at, &mut self.jitter);
        }
        entry
    }

    /// Decides on a change that is not a duplicate.
    #[inline(always)]
    fn change(
        &mut self,
        open: &mut OpenEntry,
        offer: &Offer,
        new: Summary,
        is_guess: bool,
        now: Time,
    ) -> Verdict {
        let (config, pacing, entry) = (&self.config, open.method.pacing(), &mut open.entry);
        pacing.on_change(config, entry, Some(new), now);
        if offer.at_once {
            entry.view = View::Absent;
        }
        if entry.view == View::Newest {
            entry.view = if is_guess {
                View::DelayedByGuess
            } else {
                View::Delayed
            };
            (entry.sent, entry.delayed_since) = (entry.newest, now);
        }
        entry.newest = new;

        // 1. The route is back to what the neighbour is known to have.
        if entry.view == View::Delayed && entry.sent.is(new) {
            entry.view = View::Newest;
            return Verdict::Nothing;
        }

        // 2. The method may delay a change that leaves forwarding and scope as they are.
        if entry.is_delayed() && entry.sent.may_stand_in_for(new) && pacing.may_delay(config, entry)
        {
            let due = pacing.due(config, entry);
            if due > now {
                tracing::debug!("{} delayed for {} ms", open.id, due.millis_since(now));
                return Verdict::Delay;
            }
        }

        // 3. Everything else goes at once, though the method may rewrite it.
        let change = pea::Change {
            id: open.id,
            offer,
            neighbour: self.neighbour,
            history: &mut open.history,
            paths: &mut self.paths,
            now,
        };
        let verdict = pacing.rewrite(config, entry, change);
        if verdict.keeps_route() {
            entry.view = View::Aggregate;
        } else {
            self.advertise(open, now);
        }
        verdict
    }

    /// The neighbour is sent the newest route.
    #[inline(always)]
    fn advertise(&mut self, open: &mut OpenEntry, now: Time) {
        open.entry.view = View::Newest;
        (open.method.pacing()).on_advertisement(
            &self.config,
            &mut open.entry,
            now,
            &mut self.jitter,
        );
    }

    #[inline(always)]
    pub fn count(&mut self, verdict: &Verdict) {
        let counters = &mut self.counters;
        counters.changes += 1;
        match *verdict {
            Verdict::Send => counters.sent += 1,
            Verdict::Rewrite(_) => {
                counters.sent += 1;
                counters.rewritten += 1;
            }
            Verdict::Delay | Verdict::Covered => counters.held += 1,
            Verdict::Nothing => {}
        }
    }
}
