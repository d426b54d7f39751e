//! Session damping, the first part of LRFD (Duan et al., section 6.1).
//!
//! Each re-establishment is a flap of the session. While the session is
//! suppressed, all its routes are. Its flaps add up as those of the neighbour's routes do.

use crate::import::suppressor::Standing;
use crate::{Parameters, Time};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Session {
    pub standing: Standing,
    pub parameters: Parameters,
}

impl Session {
    pub fn new(parameters: &Parameters) -> Self {
        Self {
            standing: Standing::default(),
            parameters: *parameters,
        }
    }

    pub fn is_suppressed(&self) -> bool {
        self.standing.merit.suppressed
    }

    /// The session as it stands at `now`; `None` if its history is spent.
    pub fn advanced(mut self, now: Time) -> Option<Self> {
        self.standing.advance(now, &self.parameters);
        (!self.standing.is_spent(&self.parameters)).then_some(self)
    }

    pub fn penalised(mut self, now: Time, penalty: u32) -> Self {
        self.standing.advance(now, &self.parameters);
        self.standing.penalise(penalty.into(), &self.parameters);
        self
    }

    pub fn rejudged(mut self, parameters: &Parameters) -> Self {
        self.standing.rejudge(&self.parameters, parameters);
        self.parameters = *parameters;
        self
    }

    pub fn deadline(&self) -> Time {
        self.standing.deadline(&self.parameters)
    }
}
