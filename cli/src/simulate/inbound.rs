//! The receiving half of a session: the neighbour's route, and its damping.

use damping_core::dispute::Disputes;
use damping_core::{
    Announcement, Config, Engine, Host, Preference, Prefix, Reach, RouteId, Time, Verdict,
};

use super::route::{Path, route_id};

/// Whether the router has a usable route from another neighbour.
pub struct HasAlternative(pub bool);

impl Host for HasAlternative {
    fn reach(&mut self, route: &RouteId, prefix: Prefix) -> Reach {
        if self.0 && prefix == route.prefix {
            Reach::Usable
        } else {
            Reach::Absent
        }
    }
}

#[derive(Default)]
pub struct Inbound {
    path: Option<Path>,
    is_held: bool,
    engine: Option<Engine>,
    disputes: Option<Disputes>,
    /// Times that this neighbour's route showed the signature of a policy dispute.
    pub signatures: u64,
    /// Whether a route from this neighbour has been held.
    pub has_held: bool,
}

impl Inbound {
    pub fn protect(&mut self, config: &Config) {
        // Nobody is hostile here, so the key need not be secret.
        self.engine = Some(Engine::new(config.clone(), 0));
        self.disputes = Disputes::new(config, 0);
    }

    /// The route, unless it is held.
    pub fn usable(&self) -> Option<&Path> {
        self.path.as_ref().filter(|_| !self.is_held)
    }

    pub fn is_held(&self) -> bool {
        self.path.is_some() && self.is_held
    }

    /// Takes a new route or a withdrawal. The verdict on it is left to `judge`.
    pub fn receive(
        &mut self,
        now: Time,
        new: Option<Path>,
        preference: Preference,
        mut host: HasAlternative,
    ) {
        let old = std::mem::replace(&mut self.path, new);
        let Some(engine) = self.engine.as_mut().filter(|_| old != self.path) else {
            return;
        };
        if let Some(new) = &self.path {
            let mut announcement =
                Announcement::new(route_id(), new.wire(), old.as_ref().map(Path::wire));
            announcement.preference = preference;
            self.is_held = engine.announce(now, &announcement, &mut host) == Verdict::Hold;
        } else if let Some(old) = old {
            engine.withdraw(now, route_id(), old.wire(), &mut host);
        }
    }

    /// The session is lost, which the engine does not count against the route.
    pub fn lose(&mut self) {
        self.path = None;
    }

    pub fn reestablish(&mut self, now: Time) {
        if let Some(engine) = &mut self.engine {
            engine.session_flapped(now);
        }
    }

    /// Runs the timers, and decides whether the route is held.
    pub fn judge(&mut self, now: Time, mut host: HasAlternative) {
        let Some(engine) = &mut self.engine else {
            return;
        };
        // The one route is judged anyway, so what the timers name is of no interest.
        engine.poll(now, usize::MAX, &mut Vec::new(), &mut host);
        let must_spare = engine.config().keeps_reachable() && !host.0;
        let is_disputed = self.disputes.as_mut().is_some_and(|disputes| {
            disputes.poll(now, usize::MAX);
            disputes.is_suppressed(route_id()) && !must_spare
        });
        self.is_held = self.path.is_some()
            && (engine.judge(now, route_id(), &mut host) == Verdict::Hold || is_disputed);
        self.has_held |= self.is_held;
    }

    /// The route just received made the router withdraw its own from a neighbour.
    pub fn caused_withdrawal(&mut self, now: Time) {
        if let (Some(disputes), Some(path)) = (&mut self.disputes, &self.path) {
            self.signatures += u64::from(disputes.caused_withdrawal(now, route_id(), path.wire()));
        }
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let engine = self.engine.as_ref().and_then(Engine::next_deadline);
        let disputes = self.disputes.as_ref().and_then(Disputes::next_deadline);
        engine.into_iter().chain(disputes).min()
    }

    /// The events that the algorithm took for flaps.
    pub fn flaps(&self) -> u64 {
        self.engine
            .as_ref()
            .map_or(0, |engine| engine.counters().penalised)
    }

    pub fn penalty(&self, now: Time) -> f64 {
        let history = self
            .engine
            .as_ref()
            .and_then(|engine| engine.history(now, route_id()));
        history.map_or(0.0, |history| history.penalty)
    }
}
