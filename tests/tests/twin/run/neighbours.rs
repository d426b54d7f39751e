//! What neighbours do.

use super::*;

impl Run<'_> {
    pub(super) fn is_up(&self, neighbour: usize) -> bool {
        matches!(self.links[&neighbour], Link::Up | Link::Loading)
    }

    pub(super) fn apply(&mut self, event: &Event) -> Progress {
        if !matches!(event, Event::Send(_)) {
            self.ledger.disturb();
        }
        match *event {
            Event::Send(ref updates) => self.send_checked(updates),
            Event::Crash(neighbour) if self.is_up(neighbour) => self.crash(neighbour),
            Event::Cease(neighbour) if self.is_up(neighbour) => {
                self.each(|side, _| side.cease(neighbour))?;
                *self.ledger.failures.entry(neighbour).or_default() += 1;
                self.lose(neighbour, Link::Down)
            }
            Event::Connect {
                neighbour,
                forgets,
                end_of_rib,
            } if !self.is_up(neighbour) => {
                self.forget(neighbour, forgets);
                self.connect(neighbour, self.links[&neighbour] == Link::Restarting)?;
                if end_of_rib {
                    self.end_of_rib(neighbour, &[])
                } else {
                    Ok(())
                }
            }
            Event::EndOfRib(neighbour) if self.links[&neighbour] == Link::Loading => {
                self.end_of_rib(neighbour, &[])
            }
            Event::Refresh { neighbour, forgets } if self.links[&neighbour] == Link::Up => {
                self.forget(
                    neighbour,
                    forgets.filter(|_| self.plan.peering(neighbour).marks_refresh),
                );
                let routes = self.routes.clone();
                self.each(|side, plan| {
                    plan.families.iter().try_for_each(|&family| {
                        refresh(side, plan, &routes, neighbour, family, Link::Up)
                    })
                })?;
                self.barrier()
            }
            Event::RequestRefresh(neighbour) if self.links[&neighbour] == Link::Up => {
                self.each(|side, plan| {
                    side.write(neighbour, |out| {
                        plan.families
                            .iter()
                            .for_each(|&family| out.request_refresh(family));
                        Ok(())
                    })
                })?;
                self.barrier()
            }
            Event::Operator(ref order) => self.obey(order),
            Event::Configure { ref edit, soft } => self.configure(edit, soft),
            Event::Reboot(ref updates) => {
                self.shut_down()?;
                self.routes
                    .retain(|key, _| updates.iter().all(|update| update.key.prefix != key.prefix));
                self.boot(true, updates)
            }
            Event::Hurried(ref event) => {
                self.is_hurried = true;
                self.apply(event)?;
                (self.is_hurried, self.step.is_clean) = (false, false);
                (self.step.is_compound, self.step.is_winding) = (true, true);
                Ok(())
            }
            Event::Overflow(neighbour) if self.is_up(neighbour) => self.overflow(neighbour),
            Event::Crowd(ref loss) => self.crowd(loss),
            Event::Quiet => self.await_quiet(),
            Event::AwaitConditions => self.await_conditions(),
            _ => Ok(()),
        }
    }

    fn send_checked(&mut self, updates: &[Update]) -> Progress {
        let Some(first) = updates
            .first()
            .filter(|first| self.is_up(first.key.neighbour))
        else {
            return Ok(());
        };
        if self.step.is_compound {
            return self.send(first.key.neighbour, &[], updates);
        }
        if updates.len() == 1 {
            self.step.only_update = Some(first.key);
            self.step.announces = first.route.is_some();
            self.step.must_charge = self.ledger.must_charge(&self.plan, first)
                && !first.route.is_some_and(|route| route.is_looped());
        }
        let is_exempt = updates
            .iter()
            .all(|update| self.ledger.is_exempt(&self.plan, update));
        self.step.only_exempt = is_exempt.then_some(first.key.neighbour);
        self.send(first.key.neighbour, &[], updates)
    }

    /// Sends End-of-RIB in the families `finished`, and then the updates.
    pub(super) fn send(
        &mut self,
        neighbour: usize,
        finished: &[Family],
        updates: &[Update],
    ) -> Progress {
        for update in updates {
            self.ledger.note(&self.plan, update);
            self.step.updated.insert(update.key);
            let versions = self.versions.entry(update.key).or_insert(vec![None]);
            versions.push(update.route.filter(|route| !route.is_looped()));
            match update.route {
                Some(route) => self.routes.insert(update.key, route),
                None => self.routes.remove(&update.key),
            };
        }
        self.each(|side, plan| {
            side.write(neighbour, |out| {
                finished.iter().for_each(|&family| out.end_of_rib(family));
                encode(out, plan, updates)
            })
        })
    }

    fn overflow(&mut self, neighbour: usize) -> Progress {
        let family = self.plan.families[0];
        let routes: Vec<_> = (0..=IMPORT_LIMIT)
            .map(|index| passing_prefix(family, index))
            .collect();
        self.each(|side, plan| {
            side.write(neighbour, |out| {
                out.announce(&sent_by(plan, neighbour, family, PATHS[0]), &routes)?;
                out.withdraw(&routes)
            })
        })
    }

    pub(super) fn end_of_rib(&mut self, neighbour: usize, then: &[Update]) -> Progress {
        self.links.insert(neighbour, Link::Up);
        self.send(neighbour, &self.plan.families.clone(), then)
    }

    fn forget(&mut self, neighbour: usize, prefix: Option<u8>) {
        self.routes
            .retain(|key, _| (key.neighbour, Some(key.prefix)) != (neighbour, prefix));
    }

    pub(super) fn connect(&mut self, neighbour: usize, restarting: bool) -> Progress {
        self.each(|side, plan| side.connect(plan, neighbour, restarting))?;
        self.links.insert(neighbour, Link::Loading);
        self.mixed_filters.remove(&neighbour);
        self.step.judged_anew.insert(neighbour);
        // Path ids do not outlive a session (RFC 7911, section 2).
        self.ledger
            .routes
            .retain(|key, _| key.neighbour != neighbour || key.id == 0);
        self.send(neighbour, &[], &table_of(&self.routes, neighbour))
    }

    fn crash(&mut self, neighbour: usize) -> Progress {
        self.sides.iter_mut().for_each(|side| side.crash(neighbour));
        let restart = self.plan.peering(neighbour).restart;
        let is_free = restart == Restart::Graceful && self.links[&neighbour] == Link::Up;
        *self.ledger.failures.entry(neighbour).or_default() += u32::from(!is_free);
        if restart == Restart::LongLived {
            self.each(|side, _| {
                side.await_session(neighbour, |state| state == SessionState::LongLivedStale)
            })?;
        }
        self.lose(
            neighbour,
            if restart == Restart::Hard {
                Link::Down
            } else {
                Link::Restarting
            },
        )
    }

    pub(super) fn lose(&mut self, neighbour: usize, link: Link) -> Progress {
        self.links.insert(neighbour, link);
        if link == Link::Restarting {
            self.step.restarting.insert(neighbour);
        }
        self.ledger
            .may_forget(|key| key.neighbour == neighbour && key.id != 0);
        self.each(|side, _| {
            side.await_session(neighbour, |state| state != SessionState::Established)
        })?;
        self.barrier()
    }
}
