//! Draws the configuration.

use super::*;

/// Words of ours, which are free for names in a configuration without damping.
const OUR_WORDS: [&str; 6] = [
    "export_paths",
    "half_time",
    "cut_threshold",
    "damping",
    "session_penalty",
    "export_urgent",
];

impl Draw<'_> {
    pub(super) fn plan(&mut self) {
        let bird = self.can.is_bird;
        let third = if bird { Family::VPN4 } else { Family::IPV4 };
        let mut families = vec![self.pick(&[Family::IPV4, Family::IPV4, Family::IPV6, third])];
        if self.chance(25) {
            families.push(if families[0] == Family::IPV6 {
                third
            } else {
                Family::IPV6
            });
        }
        self.plan = Plan {
            allocates_labels: self.chance(80) && self.can.mpls && families.contains(&Family::VPN4),
            families,
            short_timers: self.chance(12),
            threads: self.pick(&[1, 1, 2]),
            restarts_gracefully: self.chance(25),
            keeps_invalid: self.chance(12) && self.can.alternatives,
            deterministic_med: self.chance(25) && !self.can.is_bird3,
            aggregates: self.chance(20) && !bird,
            filter_name: "inbound",
            ..Plan::default()
        };
        let (damps, paces) = match self.rng.u32(..100) {
            _ if !bird => (self.chance(95), false),
            0..5 => (false, false),
            5..55 => (true, false),
            55..75 => (false, true),
            _ => (true, true),
        };
        let (shared, rpki, keeps_filtered) = (self.damping(), self.chance(20), self.chance(30));
        for neighbour in NEIGHBOURS {
            let mut peering = self.peering(neighbour, rpki, keeps_filtered);
            let is_source = SOURCES.contains(&neighbour);
            let damping = if self.chance(70) {
                shared.clone()
            } else {
                self.damping()
            };
            let is_damped =
                self.chance(if is_source { 75 } else { 20 }) || neighbour == self.favourite.0;
            let is_paced = self.chance(if is_source { 20 } else { 50 }) || neighbour == 4;
            peering.damping = (damps && is_damped && !peering.internal).then_some(damping);
            peering.pacing = Some(self.pacing()).filter(|_| paces && is_paced && !peering.internal);
            *self.plan.peering_mut(neighbour) = peering;
        }
        if self.plan.is_off() {
            self.plan.filter_name = self.pick(&OUR_WORDS);
        }
        self.plan.locals[1].up = self.plan.peering(5).conditional;
        if self.plan.keeps_invalid {
            self.marks.push(Mark::Invalid);
        }
        self.marks.retain(|&mark| bird || mark != Mark::TooLarge);
    }

    fn peering(&mut self, neighbour: usize, rpki: bool, keeps_filtered: bool) -> Peering {
        let (bird, is_source) = (self.can.is_bird, SOURCES.contains(&neighbour));
        let is_sent = match (is_source, bird) {
            (true, _) => self.pick(&[Sent::Nothing, Sent::Best]),
            (_, true) => self.pick(&[Sent::Best, Sent::Best, Sent::Best, Sent::All]),
            _ => self.pick(&[
                Sent::Best,
                Sent::Best,
                Sent::All,
                Sent::BestPerAs,
                Sent::BestTwo,
            ]),
        };
        let checks_roas =
            self.chance(70) && rpki && bird && is_source && !self.plan.families[0].is_vpn();
        Peering {
            sends_path_ids: self.chance(20) && is_source,
            is_sent,
            restart: self.pick(&[
                Restart::Hard,
                Restart::Hard,
                Restart::Graceful,
                Restart::Graceful,
                Restart::LongLived,
            ]),
            marks_refresh: self.chance(60),
            internal: self.chance(20) && neighbour == 5,
            dynamic: self.chance(12) && is_source,
            // Without the table, BIRD does not act on a change of ROAs.
            import_table: self.chance(30) || checks_roas,
            export_table: self.chance(25),
            // Stock BIRD's `deterministic med` overlooks the routes behind a filtered one.
            keeps_filtered: self.chance(70) && keeps_filtered && !self.plan.deterministic_med,
            checks_roas,
            behind_pipe: self.chance(15) && !is_source,
            keeps_next_hop: self.chance(40),
            ignores_scope: self.chance(50) && bird && !is_source,
            choosy: self.chance(15),
            conditional: self.chance(15) && !bird && neighbour == 5,
            ..Peering::default()
        }
    }

    pub(super) fn damping(&mut self) -> Damping {
        let bird = self.can.is_bird;
        let rules = (0..self.pick(&[0, 0, 1, 1, 2]))
            .map(|_| self.rule())
            .collect();
        Damping {
            preset: self.pick(&["epfl", "cisco", "cisco", "juniper", "juniper"]),
            cut: self.pick(&[900, 1400, 1900, 2900]),
            algorithm: self.pick(&[
                "rfc2439",
                "rfc2439",
                "rfc2439",
                "rfc2439",
                "srfd",
                "rfd+",
                "rfd+window",
            ]),
            keep: self.pick(&[
                Keep::Nothing,
                Keep::Nothing,
                Keep::Reachable,
                Keep::Reachable,
                Keep::Covered,
            ]),
            session: self.chance(30) && bird,
            disputes: self.chance(12) && self.can.disputes,
            dry_run: self.chance(5),
            blackholes: self.chance(15) && self.can.blackholes,
            held_community: self.chance(25) && self.can.held_community,
            reads_preference: self.chance(10),
            max_history: self.chance(8).then_some(2),
            rules: if bird { rules } else { Vec::new() },
        }
    }

    pub(super) fn rule(&mut self) -> Rule {
        let (any, likely) = (self.rng.u8(..=PREFIXES), self.prefix());
        let rule = self.pick(&[
            Rule::ExemptMarked,
            Rule::ExemptPrefix(any),
            Rule::StricterPrefix(likely),
        ]);
        if matches!(rule, Rule::ExemptMarked) && !self.marks.contains(&Mark::Exempt) {
            self.marks.extend([Mark::Exempt; 2]);
        }
        rule
    }

    pub(super) fn pacing(&mut self) -> Pacing {
        Pacing {
            method: self.pick(&["mrai", "ped", "pea", "adaptive", "adaptive"]),
            matches_communities: self.chance(50),
            urgent: self.chance(50) && self.can.urgent,
            tells_preference: self.chance(20),
            max_history: self.chance(8).then_some(3),
        }
    }
}
