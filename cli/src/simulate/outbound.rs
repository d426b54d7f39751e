//! The sending half of a session: the pacer first, then the MRAI timer.

use damping_core::Time;
use damping_core::pacing::{Offer, Pacer, Previous, Replaces, Route, Verdict};
use fastrand::Rng;

use super::route::{Advert, Path, Rank, Update, route_id};
use super::rules::Rules;

#[derive(Default)]
pub struct Outbound {
    pub pacer: Option<Pacer>,
    /// What the neighbour would have without any delay.
    offered: Option<Advert>,
    offered_at: Option<Time>,
    /// What the pacer has let through.
    paced: Option<Advert>,
    sent: Option<Advert>,
    /// Of the last announcement, even if it has been withdrawn since (Mao et al., section 7).
    announced_rank: Option<Rank>,
    mrai_ends: Time,
}

fn facts(advert: &Advert) -> Offer<'_> {
    // Each router is its own next hop, which therefore never changes.
    Route {
        path: advert.path.wire(),
        ..Route::default()
    }
    .into()
}

fn path(advert: &Option<Advert>) -> Option<&Path> {
    advert.as_ref().map(|advert| &advert.path)
}

impl Outbound {
    pub fn is_offering(&self) -> bool {
        self.offered.is_some()
    }

    pub fn offer(&mut self, now: Time, new: Option<Advert>) {
        if new == self.offered {
            return;
        }
        let old = std::mem::replace(&mut self.offered, new);
        let old_at = self.offered_at.replace(now);
        let replaces = old
            .as_ref()
            .map_or(Replaces::Nothing, |old| Replaces::Known(facts(old), old_at));
        let verdict = match (&mut self.pacer, &self.offered) {
            (None, _) => Verdict::Send,
            (Some(pacer), Some(new)) => pacer.offer(route_id(), &facts(new), replaces, now),
            (Some(pacer), None) => pacer.withdraw(route_id(), Previous::Unknown, now),
        };
        match verdict {
            Verdict::Send => self.paced = self.offered.clone(),
            Verdict::Rewrite(rewrite) => {
                let path = Path::from_wire(rewrite.path);
                self.paced = self.offered.as_ref().map(|real| Advert {
                    path,
                    rank: real.rank,
                });
            }
            Verdict::Nothing | Verdict::Hold | Verdict::Covered => {}
        }
    }

    /// The update that may go out now, if any.
    pub fn transmit(&mut self, now: Time, rules: &Rules, rng: &mut Rng) -> Option<Update> {
        if self
            .pacer
            .as_mut()
            .is_some_and(|pacer| !pacer.poll(now, usize::MAX).is_empty())
        {
            self.paced = self.offered.clone();
        }
        let is_limited = self.paced.is_some() || rules.limits_withdrawals;
        if !self.is_waiting() || (is_limited && now < self.mrai_ends) {
            return None;
        }
        if is_limited {
            self.mrai_ends = now.plus_millis(rules.vary(rules.mrai_millis, rng));
        }
        self.sent = self.paced.clone();
        let Some(new) = &self.sent else {
            return Some(Update::Withdraw);
        };
        let last = self.announced_rank.replace(new.rank);
        Some(Update::Announce {
            path: new.path.clone(),
            better: last.is_none_or(|last| new.rank > last),
        })
    }

    fn is_waiting(&self) -> bool {
        path(&self.paced) != path(&self.sent)
    }

    /// Whether the neighbour has yet to be told the real route.
    pub fn is_behind(&self) -> bool {
        path(&self.offered) != path(&self.sent)
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let pacer = self.pacer.as_ref().and_then(Pacer::next_deadline);
        pacer
            .into_iter()
            .chain(self.is_waiting().then_some(self.mrai_ends))
            .min()
    }

    /// The session is lost.
    pub fn reset(&mut self) {
        if let Some(pacer) = &mut self.pacer {
            pacer.reset();
        }
        *self = Self {
            pacer: self.pacer.take(),
            ..Self::default()
        };
    }

    /// Lets the clock start again from zero.
    pub fn stop_timer(&mut self) {
        (self.mrai_ends, self.offered_at) = (Time::ZERO, None);
    }
}
