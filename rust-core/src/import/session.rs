//! Session damping, the first part of LRFD (Duan et al., section 6.1).
//!
//! Each re-establishment is a flap of the session. While the session is
//! suppressed, all its routes are. The penalty always decays as in RFC 2439.

use crate::import::suppressor::Standing;
use crate::{Algorithm, Parameters, Time};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Session {
    pub standing: Standing,
    pub parameters: Parameters,
}

impl Session {
    pub fn new(parameters: &Parameters) -> Self {
        let mut parameters = *parameters;
        parameters.algorithm = Algorithm::Rfc2439;
        let standing = Standing::default();
        Self {
            standing,
            parameters,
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
        let new = Self::new(parameters).parameters;
        self.standing.rejudge(&self.parameters, &new);
        self.parameters = new;
        self
    }

    pub fn deadline(&self) -> Time {
        self.standing.deadline(&self.parameters)
    }
}
