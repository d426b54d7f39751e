//! The configuration in force, and those that some history was last judged by.
//!
//! A reconfiguration touches no record. Each catches up when it is next used:
//! it decays by the old values until the change, and by the new ones after it.

use crate::import::suppressor::{Merit, Standing};
use crate::{Config, Time};

#[derive(Debug)]
pub(super) struct Epochs {
    config: Config,
    watches_changes: bool,
    number: u8,
    /// Oldest first, each with the time at which it was replaced.
    retired: Vec<(Config, Time)>,
}

impl Epochs {
    pub fn new(config: Config) -> Self {
        Self {
            watches_changes: config.watches_changes(),
            config,
            number: 0,
            retired: Vec::new(),
        }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn watches_changes(&self) -> bool {
        self.watches_changes
    }

    pub fn number(&self) -> u8 {
        self.number
    }

    pub fn is_current(&self, merit: &Merit) -> bool {
        merit.epoch == self.number
    }

    /// Whether one more epoch would reuse a number that a record may still carry.
    pub fn is_exhausted(&self) -> bool {
        self.retired.len() == usize::from(u8::MAX)
    }

    pub fn begin(&mut self, config: Config, now: Time) {
        self.watches_changes = config.watches_changes();
        let old = std::mem::replace(&mut self.config, config);
        self.retired.push((old, now));
        self.number = self.number.wrapping_add(1);
    }

    /// To be called once every record is current.
    pub fn drop_retired(&mut self) {
        self.retired = Vec::new();
    }

    /// Moves a standing to `rule` of the current configuration.
    pub fn migrate(&self, standing: &mut Standing, now: Time, rule: u8) {
        let age = usize::from(self.number.wrapping_sub(standing.merit.epoch));
        // Epochs in between lasted less than one sweep, and their rule numbers mean nothing here.
        let (old, until) = match self.retired.get(self.retired.len() - age) {
            Some((config, until)) => (config, *until),
            None => (&self.config, now),
        };
        let old = old.rule(standing.merit.rule);
        standing.advance(until, old);
        standing.rejudge(old, self.config.rule(rule));
        standing.merit.rule = rule;
        standing.merit.epoch = self.number;
    }
}
