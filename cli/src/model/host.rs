//! The routing table as an engine sees it.

use damping_core::{Host, Prefix, Reach, RouteId};

use super::best_path::better;
use super::content::Content;
use super::holds::Holds;
use super::routes::{RouteIndex, Routes};

/// Answers the engine's questions about the route `judged`.
pub struct TableView<'a> {
    pub routes: &'a Routes,
    pub holds: &'a Holds,
    pub judged: RouteIndex,
    /// Its attributes; on a withdrawal, those that it had.
    pub content: &'a Content,
}

impl Host for TableView<'_> {
    fn is_blackhole(&mut self, _route: &RouteId) -> bool {
        self.content.is_blackhole()
    }

    fn reach(&mut self, route: &RouteId, prefix: Prefix) -> Reach {
        let network = self.routes.find_network_beside(route, prefix);
        let all = network.into_iter().flat_map(|n| self.routes.routes_to(n));
        let others = all.filter_map(|index| {
            let content = self.routes[index].content.as_ref()?;
            (index != self.judged && !self.holds.is_hidden(index)).then_some((index, content))
        });
        match others.reduce(|a, b| better(self.routes, a, b)) {
            Some((_, best)) if is_alternative(best, self.content) => Reach::Usable,
            Some(_) => Reach::Unreachable,
            None => Reach::Absent,
        }
    }
}

/// As in the daemons, `other` must carry traffic, and go to the neighbours that `held` would.
fn is_alternative(other: &Content, held: &Content) -> bool {
    let forwards = !other.is_blackhole() && !other.preference().llgr_stale;
    forwards && (other.is_exportable() || !held.is_exportable())
}
