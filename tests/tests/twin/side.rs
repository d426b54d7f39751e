//! One daemon with the speakers that play its neighbours.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};
use std::time::{Duration, Instant};
use std::{io, thread};

use flapdamp_tests::patience;
use flapdamp_tests::speaker::{self, Attributes, Config, Destination, Family, GracefulRestart};
use flapdamp_tests::speaker::{Nlri, Received, Session, Updates};

use crate::daemon::{Daemon, Outcome, SessionState};
use crate::event::Update;
use crate::plan::{CLOCK, Plan, Restart, Sent, next_hop, nlri_in};
use crate::route::{PREFERENCE_IN, PREFERENCE_OUT};
use crate::snapshot::{Snapshot, View};

/// The clock's two prefixes take turns, since no pacer delays a route that a neighbour lacks.
pub const MARKERS: [u8; 2] = [100, 101];

/// Seconds, more than any case lasts.
const NEVER: u16 = 3600;
const PING_INTERVAL: Duration = Duration::from_millis(40);

pub struct Side {
    pub daemon: Box<dyn Daemon>,
    speakers: BTreeMap<usize, Speaker>,
    barriers: u32,
}

struct Speaker {
    session: Session,
    /// How much of its log has been searched for refresh requests.
    searched: usize,
}

impl Side {
    pub fn new(daemon: Box<dyn Daemon>) -> Self {
        Self {
            daemon,
            speakers: BTreeMap::new(),
            barriers: 0,
        }
    }

    /// Polls until `attempt` gives something.
    fn poll<T>(
        &mut self,
        what: &str,
        mut attempt: impl FnMut(&mut Self) -> Outcome<Option<T>>,
    ) -> Outcome<T> {
        let deadline = Instant::now() + patience();
        let mut pause = Duration::from_millis(1);
        while Instant::now() < deadline {
            if let Some(value) = attempt(self)? {
                return Ok(value);
            }
            thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(100));
        }
        Err(format!("timed out waiting for {what}"))
    }

    pub fn connect(&mut self, plan: &Plan, neighbour: usize, restarting: bool) -> Outcome {
        let mut config = Config::new(
            plan.asn(neighbour),
            Ipv4Addr::new(198, 18, 0, neighbour as u8),
        );
        config.families = [&plan.families[..], &[self.daemon.barrier_family()]].concat();
        config.answer_refresh = false;
        if neighbour != CLOCK {
            let peering = plan.peering(neighbour);
            config.add_path = peering.sends_path_ids
                || matches!(peering.is_sent, Sent::All | Sent::BestPerAs | Sent::BestTwo);
            config.enhanced_refresh = peering.marks_refresh;
            let long_lived = peering.restart == Restart::LongLived;
            config.graceful_restart =
                (peering.restart != Restart::Hard).then_some(GracefulRestart {
                    restart_time: if long_lived { 0 } else { NEVER },
                    restarting,
                    long_lived_stale_time: long_lived.then_some(NEVER.into()),
                });
        }
        let site = self.daemon.site();
        let (from, to) = (
            site.address(neighbour as u8),
            (site.router_address(), site.port(0)),
        );
        let session = self.poll(&format!("a session as n{neighbour}"), |side| {
            side.daemon.ping()?;
            Ok(Session::connect(&config, Some(from.into()), to.into()).ok())
        })?;
        self.speakers.insert(
            neighbour,
            Speaker {
                session,
                searched: 0,
            },
        );
        self.await_session(neighbour, |state| state == SessionState::Established)?;
        let family = self.daemon.barrier_family();
        self.write(neighbour, |out| {
            out.end_of_rib(family);
            Ok(())
        })
    }

    pub fn crash(&mut self, neighbour: usize) {
        self.speakers.remove(&neighbour);
    }

    pub fn cease(&mut self, neighbour: usize) -> Outcome {
        let speaker = self
            .speakers
            .remove(&neighbour)
            .expect("the neighbour is up");
        speaker.session.cease().map_err(|error| error.to_string())
    }

    /// Waits for the router to end the session, if there is one.
    pub fn await_close(&mut self, neighbour: usize) -> Outcome {
        if self.speakers.contains_key(&neighbour) {
            self.await_received(neighbour, "the session to end", |got| got.closed.is_some())?;
            self.crash(neighbour);
        }
        Ok(())
    }

    pub fn await_session(
        &mut self,
        neighbour: usize,
        wanted: impl Fn(SessionState) -> bool,
    ) -> Outcome {
        self.poll(&format!("the state of n{neighbour} to change"), |side| {
            Ok(wanted(side.daemon.session(neighbour)?).then_some(()))
        })
    }

    /// Sends, in one write, what `fill` encodes.
    pub fn write(
        &self,
        neighbour: usize,
        fill: impl FnOnce(&mut Updates) -> io::Result<()>,
    ) -> Outcome {
        let session = &self.speakers[&neighbour].session;
        let mut out = session.updates();
        let sent = fill(&mut out).and_then(|()| session.send(&out));
        sent.map_err(|error| format!("n{neighbour} cannot send: {error}"))
    }

    fn await_received(
        &mut self,
        neighbour: usize,
        what: &str,
        condition: impl Fn(&Received) -> bool,
    ) -> Outcome {
        let deadline = Instant::now() + patience();
        let session = &self.speakers[&neighbour].session;
        while !session.wait_until(PING_INTERVAL, &condition) {
            self.daemon.ping()?;
            let received = session.received();
            if let Some(cause) = received.closed.as_ref().filter(|_| !condition(&received)) {
                return Err(format!("the session of n{neighbour} ended: {cause}"));
            }
            if Instant::now() > deadline {
                return Err(format!("n{neighbour} timed out waiting for {what}"));
            }
        }
        Ok(())
    }

    /// The first half of a barrier: every neighbour sends a marker behind its updates.
    pub fn send_markers(&mut self, plan: &Plan) -> Outcome {
        self.barriers += 1;
        let family = self.daemon.barrier_family();
        for neighbour in self.neighbours() {
            let attributes = self.marker_attributes(plan, neighbour, family);
            self.write(neighbour, |out| {
                out.announce(&attributes, [&own_marker(family, neighbour)])
            })?;
        }
        Ok(())
    }

    /// When the clock has all those markers, it sends its own to everyone.
    pub fn relay_markers(&mut self, plan: &Plan) -> Outcome {
        let (family, serial) = (self.daemon.barrier_family(), self.barriers);
        for neighbour in self.neighbours() {
            let marker = own_marker(family, neighbour);
            self.await_received(CLOCK, &format!("the marker of n{neighbour}"), |got| {
                has_marker(got, &marker, serial)
            })?;
        }
        self.write(CLOCK, |out| {
            plan.families.iter().try_for_each(|&family| {
                out.withdraw([&clock_marker(family, serial + 1)])?;
                out.announce(
                    &self.marker_attributes(plan, CLOCK, family),
                    [&clock_marker(family, serial)],
                )
            })
        })
    }

    /// The end of a barrier: the router has acted on all that came before, and told everyone.
    pub fn await_markers(&mut self, plan: &Plan) -> Outcome {
        let serial = self.barriers;
        for neighbour in self.neighbours() {
            self.await_received(neighbour, "the clock's marker", |got| {
                plan.families
                    .iter()
                    .all(|&family| has_marker(got, &clock_marker(family, serial), serial))
            })?;
        }
        Ok(())
    }

    fn neighbours(&self) -> Vec<usize> {
        self.speakers
            .keys()
            .copied()
            .filter(|&neighbour| neighbour != CLOCK)
            .collect()
    }

    fn marker_attributes(&self, plan: &Plan, neighbour: usize, family: Family) -> Attributes {
        let first = if plan.asn(neighbour) == flapdamp_tests::ROUTER_AS {
            1
        } else {
            plan.asn(neighbour)
        };
        let mut attributes = Attributes::new(&[first], next_hop(neighbour, family, false));
        attributes.large_communities = vec![(0, 0, self.barriers)];
        attributes.local_pref = (first == 1).then_some(100);
        attributes
    }

    /// The refresh requests that have come since the last call.
    pub fn take_refresh_requests(&mut self) -> Vec<(usize, Family)> {
        let mut requests = Vec::new();
        for (&neighbour, speaker) in &mut self.speakers {
            let received = speaker.session.received();
            for (_, event) in &received.log[speaker.searched..] {
                if let speaker::Event::RefreshRequest(family) = event {
                    requests.push((neighbour, *family));
                }
            }
            speaker.searched = received.log.len();
        }
        requests
    }

    pub fn snapshot(&mut self, plan: &Plan) -> Outcome<Snapshot> {
        let mut snapshot = self.daemon.snapshot(plan)?;
        for neighbour in self.neighbours() {
            let mut view = view(plan, &self.speakers[&neighbour].session.received());
            if snapshot.garbles_ipv6_next_hops {
                for route in view.values_mut().flatten() {
                    route.next_hop = route.next_hop.filter(IpAddr::is_ipv4);
                }
            }
            snapshot.views.insert(neighbour, view);
        }
        Ok(snapshot)
    }
}

fn view(plan: &Plan, received: &Received) -> View {
    let mut view = View::new();
    for (route, attributes) in &received.table {
        let is_marker = !attributes.large_communities.is_empty();
        let Some(prefix) = route
            .prefix()
            .filter(|_| !is_marker && plan.families.contains(&route.family))
        else {
            continue;
        };
        let mut attributes = Attributes::clone(attributes);
        // The tags are what their options ask for, and no difference from the twin.
        attributes
            .communities
            .retain(|tag| ![PREFERENCE_IN, PREFERENCE_OUT].contains(tag));
        attributes.communities.sort();
        // FRR gives its own address, which is not the twin's.
        attributes.next_hop = attributes
            .next_hop
            .filter(|hop| !hop.to_canonical().is_loopback());
        view.entry(prefix).or_default().push(attributes);
    }
    view
}

fn own_marker(family: Family, neighbour: usize) -> Nlri {
    let host = neighbour as u8;
    Nlri::new(
        family,
        match family.is_flow() {
            // One component: a destination prefix.
            true => Destination::Flow([1, 32, 198, 19, 0, host].into()),
            false => nlri_in(family, host).destination,
        },
    )
}

fn clock_marker(family: Family, serial: u32) -> Nlri {
    nlri_in(family, MARKERS[serial as usize % MARKERS.len()])
}

fn has_marker(received: &Received, marker: &Nlri, serial: u32) -> bool {
    let mut routes = received
        .table
        .range(marker.clone()..=marker.clone().with_path_id(u32::MAX));
    routes.any(|(_, attributes)| attributes.large_communities == [(0, 0, serial)])
}

/// Updates that follow each other and are alike share a message.
pub fn encode(out: &mut Updates, plan: &Plan, updates: &[Update]) -> io::Result<()> {
    let kind = |update: &Update| (update.route, update.key.id, plan.family(update.key.prefix));
    let share = |a: &Update, b: &Update| kind(a) == kind(b) && a.key < b.key;
    updates.chunk_by(share).try_for_each(|alike| {
        let nlri = |update: &Update| plan.nlri(update.key.prefix).with_path_id(update.key.id);
        let routes: Vec<_> = alike.iter().map(nlri).collect();
        match alike[0].route {
            Some(route) => out.announce(&route.attributes(plan, alike[0].key), &routes),
            None => out.withdraw(&routes),
        }
    })
}
