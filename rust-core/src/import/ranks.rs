//! The sender's side of relative preference (Mao et al., section 7).
//!
//! The tag compares a route with the last one announced, even if a withdrawal
//! came between. A daemon has forgotten that route by then, so its rank is kept here.

use crate::store::{Pack, Store};
use crate::{RouteId, Time};

/// Longer than a receiver keeps its own side of the comparison, with the usual half-life.
const LIFETIME_MILLIS: u64 = 3_600_000;
const EXPIRY_TICK_MILLIS: u64 = 10_000;
const MOST_ROUTES: usize = 1_000_000;

#[derive(Debug)]
struct Rank(u64);

impl Pack for Rank {
    type Packed = [u8; 8];

    fn pack(&self) -> [u8; 8] {
        self.0.to_le_bytes()
    }

    fn unpack(packed: [u8; 8]) -> Self {
        Self(u64::from_le_bytes(packed))
    }
}

/// The ranks of the routes lately withdrawn from one neighbour. A higher rank is better.
#[derive(Debug)]
pub struct WithdrawnRanks(Store<Rank>);

impl WithdrawnRanks {
    /// `seed` keys the hash table.
    pub fn new(seed: u128) -> Self {
        Self(Store::new(seed, EXPIRY_TICK_MILLIS))
    }

    /// A route of this rank was withdrawn. It is remembered for an hour, among at most a million.
    pub fn withdrawn(&mut self, now: Time, route: RouteId, rank: u64) {
        let until = now.plus_millis(LIFETIME_MILLIS);
        match self.0.find(&route) {
            Ok((slot, _)) => self.0.update(slot, &Rank(rank), Some(until)),
            Err(_) if self.0.len() >= MOST_ROUTES => {}
            Err(vacancy) => _ = self.0.insert(&route, vacancy, &Rank(rank), until),
        }
    }

    /// Whether a route that the neighbour lacks is better than the one withdrawn, or there was none.
    pub fn is_better(&self, route: RouteId, rank: u64) -> bool {
        self.0.find(&route).ok().is_none_or(|(_, old)| rank > old.0)
    }

    /// When [`expire`](Self::expire) next has work.
    pub fn next_deadline(&self) -> Option<Time> {
        Some(self.0.earliest()?.0)
    }

    /// Forgets at most `limit` ranks whose hour is over.
    pub fn expire(&mut self, now: Time, limit: usize) {
        for _ in 0..limit {
            match self.0.earliest() {
                Some((until, slot)) if until <= now => self.0.remove(slot),
                _ => break,
            }
        }
    }

    /// Bytes of heap in use.
    pub fn memory(&self) -> usize {
        self.0.memory()
    }
}
