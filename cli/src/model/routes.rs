//! Every route heard of, as its neighbour last left it. No policy has a say here.

use std::collections::hash_map::Entry;
use std::ops::Index;

use damping_core::{Prefix, RouteId, Time};
use foldhash::HashMap;

use super::content::Content;
use crate::trace::{Destination, Peer};

/// Updates this far apart have different causes (Wang et al., section 2).
pub(super) const BURST_GAP_MILLIS: u64 = 300_000;

/// Routes are numbered as they appear, so that policies can keep their state in vectors.
pub type RouteIndex = u32;

/// A run of updates to one route with no long gap: the papers' routing event.
#[derive(Clone, Copy, Debug)]
pub struct Burst {
    pub first: Time,
    pub last: Time,
}

pub struct Route {
    /// `None` while it is withdrawn.
    pub content: Option<Content>,
    /// Not counting duplicates.
    pub updates: u64,
    /// The latest one, if there has been any update.
    pub burst: Burst,
    neighbour: u32,
    network: u32,
    path_id: u32,
}

impl Route {
    pub fn neighbour(&self) -> usize {
        self.neighbour as usize
    }

    pub fn network(&self) -> usize {
        self.network as usize
    }

    /// Not counting duplicates.
    pub fn updates(&self) -> u64 {
        self.updates
    }

    /// The latest one, if there has been any update.
    pub fn burst(&self) -> Option<Burst> {
        (self.updates > 0).then_some(self.burst)
    }
}

/// A prefix and the routes to it.
pub struct Network {
    pub prefix: Prefix,
    distinguisher: Option<u64>,
    pub routes: Vec<RouteIndex>,
    /// How many of them are not withdrawn.
    pub announced: u32,
}

impl Network {
    pub fn destination(&self) -> Destination {
        Destination {
            distinguisher: self.distinguisher,
            prefix: self.prefix,
        }
    }
}

pub struct Neighbour {
    pub peer: Peer,
    /// `None` until the trace shows the state of the session.
    pub is_up: Option<bool>,
    routes: HashMap<RouteId, RouteIndex>,
    /// Routes announced in this session; some may be withdrawn by now.
    announced: Vec<RouteIndex>,
}

#[derive(Default)]
pub struct Routes {
    pub neighbours: Vec<Neighbour>,
    pub networks: Vec<Network>,
    routes: Vec<Route>,
    /// Whether each route is in its neighbour's `announced`.
    is_listed: Vec<bool>,
    neighbour_indexes: HashMap<Peer, usize>,
    network_indexes: HashMap<Destination, u32>,
}

impl Index<RouteIndex> for Routes {
    type Output = Route;

    fn index(&self, index: RouteIndex) -> &Route {
        &self.routes[index as usize]
    }
}

impl Routes {
    pub fn iter(&self) -> impl Iterator<Item = (RouteIndex, &Route)> {
        (0..).zip(&self.routes)
    }

    pub fn id(&self, index: RouteIndex) -> RouteId {
        let route = &self[index];
        self.networks[route.network()]
            .destination()
            .route(route.path_id)
    }

    pub fn peer(&self, index: RouteIndex) -> Peer {
        self.neighbours[self[index].neighbour()].peer
    }

    pub fn find(&self, neighbour: usize, id: RouteId) -> Option<RouteIndex> {
        let routes = &self.neighbours[neighbour].routes;
        routes.get(&id).copied()
    }

    pub fn find_network(&self, prefix: Prefix) -> Option<usize> {
        self.find_network_beside(&prefix.into(), prefix)
    }

    /// The network of `prefix` in the same table as `route`: unicast, multicast or one VPN's.
    pub fn find_network_beside(&self, route: &RouteId, prefix: Prefix) -> Option<usize> {
        let destination = Destination {
            prefix,
            ..(*route).into()
        };
        Some(*self.network_indexes.get(&destination)? as usize)
    }

    /// Every route to a network, withdrawn ones too, in the order in which they were first heard.
    pub fn routes_to(&self, network: usize) -> impl Iterator<Item = RouteIndex> {
        self.networks[network].routes.iter().copied()
    }

    /// A neighbour's routes that are not withdrawn.
    pub fn announced_by(&self, neighbour: usize) -> impl Iterator<Item = RouteIndex> {
        let listed = self.neighbours[neighbour].announced.iter().copied();
        listed.filter(|&index| self[index].content.is_some())
    }

    pub(super) fn neighbour_index(&mut self, peer: Peer) -> usize {
        *self.neighbour_indexes.entry(peer).or_insert_with(|| {
            let mut known = self.neighbours.iter_mut().enumerate();
            if let Some((index, same)) = known.find(|(_, n)| n.peer.may_be(peer)) {
                if peer.has_asn() {
                    same.peer = peer;
                }
                return index;
            }
            self.neighbours.push(Neighbour {
                peer,
                is_up: None,
                routes: HashMap::default(),
                announced: Vec::new(),
            });
            self.neighbours.len() - 1
        })
    }

    /// Also returns whether the route was unheard of.
    pub(super) fn index(&mut self, neighbour: usize, id: RouteId) -> (RouteIndex, bool) {
        let (prefix, path_id) = (id.prefix, id.path_id);
        let vacancy = match self.neighbours[neighbour].routes.entry(id) {
            Entry::Occupied(known) => return (*known.get(), false),
            Entry::Vacant(vacancy) => vacancy,
        };
        let index = *vacancy.insert(self.routes.len() as RouteIndex);
        let network = *self.network_indexes.entry(id.into()).or_insert_with(|| {
            self.networks.push(Network {
                prefix,
                distinguisher: id.distinguisher,
                routes: Vec::new(),
                announced: 0,
            });
            self.networks.len() as u32 - 1
        });
        self.networks[network as usize].routes.push(index);
        self.is_listed.push(false);
        self.routes.push(Route {
            content: None,
            updates: 0,
            burst: Burst {
                first: Time::ZERO,
                last: Time::ZERO,
            },
            neighbour: neighbour as u32,
            network,
            path_id,
        });
        (index, true)
    }

    /// Whether `new` repeats what the route has. If so, it takes the place of a table dump's
    /// rendering of the route.
    pub(super) fn absorb_duplicate(&mut self, index: RouteIndex, new: Option<&Content>) -> bool {
        match (&mut self.routes[index as usize].content, new) {
            (Some(old), Some(new)) if old.is_table_form_of(new) => {
                *old = new.clone();
                true
            }
            (old, new) => old.as_ref() == new,
        }
    }

    /// Returns what was there.
    pub(super) fn replace(&mut self, index: RouteIndex, new: Option<Content>) -> Option<Content> {
        let route = &mut self.routes[index as usize];
        let old = std::mem::replace(&mut route.content, new);
        match (&old, &route.content) {
            (None, Some(_)) => {
                self.networks[route.network()].announced += 1;
                if !std::mem::replace(&mut self.is_listed[index as usize], true) {
                    self.neighbours[route.neighbour()].announced.push(index);
                }
            }
            (Some(_), None) => self.networks[route.network()].announced -= 1,
            _ => {}
        }
        old
    }

    /// Returns the route's last burst, if this update starts another.
    pub(super) fn count_update(&mut self, index: RouteIndex, now: Time) -> Option<Burst> {
        let route = &mut self.routes[index as usize];
        let (previous, is_first) = (route.burst, route.updates == 0);
        let is_after_gap = now.millis_since(previous.last) >= BURST_GAP_MILLIS;
        if is_first || is_after_gap {
            route.burst.first = now;
        }
        route.burst.last = now;
        route.updates += 1;
        (is_after_gap && !is_first).then_some(previous)
    }

    /// Returns the routes that were announced.
    pub(super) fn remove_all(&mut self, neighbour: usize) -> Vec<RouteIndex> {
        let mut lost = std::mem::take(&mut self.neighbours[neighbour].announced);
        lost.retain(|&index| {
            self.is_listed[index as usize] = false;
            self.replace(index, None).is_some()
        });
        lost
    }
}
