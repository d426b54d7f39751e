//! Every route heard of, as its neighbour last left it. No policy has a say here.
//!
//! Most routes only sit in a table, so a route is 32 bytes, and those to one prefix form a ring
//! through them. The indexes hold numbers alone, and look the keys up in the lists.

use std::hash::BuildHasher;
use std::ops::Index;

use damping_core::{Prefix, RouteId, Time};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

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

/// What a route that has had an update has besides.
struct Activity {
    updates: u64,
    burst: Burst,
}

pub struct Route {
    /// `None` while it is withdrawn.
    pub content: Option<Content>,
    activity: Option<Box<Activity>>,
    neighbour: u32,
    network: u32,
    path_id: u32,
    /// The next route to the same network. After the last comes the first.
    next: RouteIndex,
}

/// The neighbour, network and path id.
type Key = (u32, u32, u32);

impl Route {
    fn key(&self) -> Key {
        (self.neighbour, self.network, self.path_id)
    }

    pub fn neighbour(&self) -> usize {
        self.neighbour as usize
    }

    pub fn network(&self) -> usize {
        self.network as usize
    }

    /// Not counting duplicates.
    pub fn updates(&self) -> u64 {
        self.activity
            .as_ref()
            .map_or(0, |activity| activity.updates)
    }

    /// The latest one, if there has been any update.
    pub fn burst(&self) -> Option<Burst> {
        self.activity.as_ref().map(|activity| activity.burst)
    }
}

/// A prefix and the routes to it.
pub struct Network {
    pub prefix: Prefix,
    distinguisher: Option<u64>,
    last_route: RouteIndex,
    /// How many of its routes are not withdrawn.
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
    /// In the router's own AS.
    pub is_internal: bool,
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
    network_indexes: HashTable<u32>,
    route_indexes: HashTable<RouteIndex>,
    hasher: RandomState,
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
        self.find_route((neighbour as u32, self.find_network(id.into())?, id.path_id))
    }

    fn find_route(&self, key: Key) -> Option<RouteIndex> {
        let is_it = |&index: &RouteIndex| self[index].key() == key;
        self.route_indexes
            .find(self.hasher.hash_one(key), is_it)
            .copied()
    }

    fn find_network(&self, destination: Destination) -> Option<u32> {
        let is_it = |&index: &u32| self.networks[index as usize].destination() == destination;
        self.network_indexes
            .find(self.hasher.hash_one(destination), is_it)
            .copied()
    }

    /// The network of `prefix` in the same table as `route`: unicast, multicast or one VPN's.
    pub fn find_network_beside(&self, route: &RouteId, prefix: Prefix) -> Option<usize> {
        let destination = Destination {
            prefix,
            ..(*route).into()
        };
        Some(self.find_network(destination)? as usize)
    }

    /// Every route to a network, withdrawn ones too, in the order in which they were first heard.
    pub fn routes_to(&self, network: usize) -> impl Iterator<Item = RouteIndex> {
        let last = self.networks[network].last_route;
        let next = move |&index: &RouteIndex| (index != last).then(|| self[index].next);
        std::iter::successors(Some(self[last].next), next)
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
                is_internal: false,
                announced: Vec::new(),
            });
            self.neighbours.len() - 1
        })
    }

    /// Also returns whether the route was unheard of.
    pub(super) fn index(&mut self, neighbour: usize, id: RouteId) -> (RouteIndex, bool) {
        let index = self.routes.len() as RouteIndex;
        let network =
            (self.find_network(id.into())).unwrap_or_else(|| self.add_network(id.into(), index));
        let key = (neighbour as u32, network, id.path_id);
        if let Some(known) = self.find_route(key) {
            return (known, false);
        }
        self.is_listed.push(false);
        self.routes.push(Route {
            content: None,
            activity: None,
            neighbour: neighbour as u32,
            network,
            path_id: id.path_id,
            next: index,
        });
        let last = std::mem::replace(&mut self.networks[network as usize].last_route, index);
        self.routes[index as usize].next =
            std::mem::replace(&mut self.routes[last as usize].next, index);
        let hash = |&index: &RouteIndex| self.hasher.hash_one(self.routes[index as usize].key());
        self.route_indexes.insert_unique(hash(&index), index, hash);
        (index, true)
    }

    fn add_network(&mut self, destination: Destination, only_route: RouteIndex) -> u32 {
        let index = self.networks.len() as u32;
        self.networks.push(Network {
            prefix: destination.prefix,
            distinguisher: destination.distinguisher,
            last_route: only_route,
            announced: 0,
        });
        let hash = |&index: &u32| {
            self.hasher
                .hash_one(self.networks[index as usize].destination())
        };
        self.network_indexes
            .insert_unique(hash(&index), index, hash);
        index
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
        let fresh = Burst {
            first: now,
            last: now,
        };
        let activity = self.routes[index as usize].activity.get_or_insert_with(|| {
            Box::new(Activity {
                updates: 0,
                burst: fresh,
            })
        });
        activity.updates += 1;
        if now.millis_since(activity.burst.last) >= BURST_GAP_MILLIS {
            return Some(std::mem::replace(&mut activity.burst, fresh));
        }
        activity.burst.last = now;
        None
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
