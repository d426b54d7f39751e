//! The routes that have caused a withdrawal, and with which paths: Duan's set R.

use super::Displaced;
use crate::import::detector::fingerprint;
use crate::store::{Compact, Stamp, Store};
use crate::{AsPath, RouteId, Time};

/// The most distinct turns remembered for a route. The oldest is dropped first.
const MOST_TURNS: usize = 6;
/// A withdrawal is put down to an announcement that came at most this long before.
const CAUSE_MILLIS: u64 = 5000;
/// A longer pause between two turns shows that the network had come to rest.
const REST_MILLIS: u64 = 2000;
/// A turn that is no detour counts once it has been repeated this often with no rest.
const RESTLESS_REPEATS: u8 = 3;
const EXPIRY_TICK_MILLIS: u64 = 1000;

/// One turn of a possible dispute: a received route has become the best, and that made us withdraw
/// the prefix from a neighbour.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    /// The same for two turns if the second repeats the first.
    fingerprint: u32,
    /// Policy preferred a longer path. That happens at some router on every wheel, because the
    /// paths cannot get shorter all the way round.
    is_detour: bool,
    /// The host has named another route, so it can also say when there is none.
    pub has_alternative: bool,
}

impl Turn {
    /// A repeat is the same path displacing a route that has not changed in between.
    pub fn new(path: AsPath<'_>, displaced: Displaced) -> Self {
        Self {
            fingerprint: fingerprint(path) ^ displaced.since.as_millis() as u32,
            is_detour: path.length() > displaced.path_length,
            has_alternative: true,
        }
    }

    /// The paper's signature, for a host that does not say what was displaced: every repeat counts.
    pub fn of_path_alone(path: AsPath<'_>) -> Self {
        Self {
            fingerprint: fingerprint(path),
            is_detour: true,
            has_alternative: false,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Suspect {
    /// Fingerprints, newest first.
    turns: [u32; MOST_TURNS],
    turn_count: u8,
    last_turn: Stamp,
    /// The repeats since the last rest.
    restless_repeats: u8,
    /// When `turns` are forgotten.
    until: Stamp,
    /// Until when a withdrawal can be put down to the neighbour's last change. Each change explains
    /// only one.
    blameable_until: Stamp,
    /// Tells a return from the first announcement of a new session.
    withdrawn: bool,
}

impl Suspect {
    /// Returns whether the turn shows a dispute.
    fn add(&mut self, now: Time, turn: Turn) -> bool {
        let is_repeat = self.turns[..self.turn_count.into()].contains(&turn.fingerprint);
        if !is_repeat {
            self.turns.rotate_right(1);
            self.turns[0] = turn.fingerprint;
            self.turn_count = (self.turn_count + 1).min(MOST_TURNS as u8);
        }
        self.restless_repeats = match now.millis_since(self.last_turn.into()) {
            ..=REST_MILLIS => self.restless_repeats.saturating_add(is_repeat.into()),
            _ => 0,
        };
        self.last_turn = now.into();
        is_repeat && (turn.is_detour || self.restless_repeats >= RESTLESS_REPEATS)
    }
}

impl Compact for Suspect {}

#[derive(Debug)]
pub(crate) struct Suspects(Store<Suspect>);

impl Suspects {
    pub fn new(seed: u128) -> Self {
        Self(Store::new(seed, EXPIRY_TICK_MILLIS))
    }

    /// The neighbour announced the route, in place of a different one if `replaces`.
    #[inline]
    pub fn note_announcement(&mut self, now: Time, route: &RouteId, replaces: bool) {
        if self.0.len() > 0 {
            self.change(route, |suspect| {
                if std::mem::take(&mut suspect.withdrawn) || replaces {
                    suspect.blameable_until = now.plus_millis(CAUSE_MILLIS).into();
                }
            });
        }
    }

    #[inline]
    pub fn note_withdrawal(&mut self, route: &RouteId) {
        if self.0.len() > 0 {
            self.change(route, |suspect| suspect.withdrawn = true);
        }
    }

    #[inline(never)]
    fn change(&mut self, route: &RouteId, change: impl FnOnce(&mut Suspect)) {
        if let Ok((slot, mut suspect)) = self.0.find(route) {
            change(&mut suspect);
            self.0.update(slot, &suspect, None);
        }
    }

    /// Remembers the turn up to the time `until`, and returns whether it shows a dispute.
    ///
    /// At most `limit` routes are kept.
    pub fn shows_dispute(
        &mut self,
        now: Time,
        route: &RouteId,
        turn: Turn,
        until: Time,
        limit: usize,
    ) -> bool {
        let found = self.0.find(route);
        let mut suspect = match found {
            Ok((_, suspect)) if Time::from(suspect.until) <= now => Suspect::default(),
            // It became the best for some other reason, such as a failover or its release.
            Ok((_, suspect)) if Time::from(suspect.blameable_until) <= now => return false,
            Ok((_, suspect)) => suspect,
            Err(_) if self.0.len() >= limit => return false,
            Err(_) => Suspect::default(),
        };
        let is_dispute = suspect.add(now, turn);
        suspect.until = until.into();
        suspect.blameable_until = Stamp::default();
        match found {
            Ok((slot, _)) => self.0.update(slot, &suspect, Some(until)),
            Err(vacancy) => _ = self.0.insert(route, vacancy, &suspect, until),
        }
        is_dispute
    }

    pub fn forget(&mut self, route: &RouteId) {
        if let Ok((slot, _)) = self.0.find(route) {
            self.0.remove(slot);
        }
    }

    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        (self.0.len() > 0)
            .then(|| Some(self.0.earliest()?.0))
            .flatten()
    }

    /// Drops one route whose turns have expired, and returns whether there was one.
    pub fn expire_one(&mut self, now: Time) -> bool {
        let expired = self.0.earliest().filter(|&(until, _)| until <= now);
        expired.map(|(_, slot)| self.0.remove(slot)).is_some()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn memory(&self) -> usize {
        self.0.memory()
    }
}
