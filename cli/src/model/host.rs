//! The routing table as an engine sees it.

use damping_core::{Host, Prefix, Reach, RouteId};

use super::ledger::Ledger;
use super::routes::{RouteIndex, Routes};

/// Answers the engine's questions about the route `judged`, which is announced.
pub struct TableView<'a> {
    pub routes: &'a Routes,
    pub ledger: &'a Ledger,
    pub judged: RouteIndex,
}

impl Host for TableView<'_> {
    fn reach(&mut self, route: &RouteId, prefix: Prefix) -> Reach {
        let usable = |network| self.ledger.usable(self.routes, network);
        let usable = self.routes.find_network(prefix).map_or(0, usable);
        let counts_itself = prefix == route.prefix && !self.ledger.is_hidden(self.judged);
        if usable > u32::from(counts_itself) {
            Reach::Usable
        } else {
            Reach::Absent
        }
    }
}
