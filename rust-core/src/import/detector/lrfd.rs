//! Localised route flap damping (Duan et al., section 6): a router damps only its own flaps.
//!
//! Nothing that the neighbour does to a route counts. A local prefix flaps when it
//! becomes unreachable (section 6.1). Sessions and disputes are counted elsewhere.

use super::{Change, Detector};
use crate::{Parameters, SettingError};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LocalOnly;

impl Detector for LocalOnly {
    const PENALTY_OPTIONS: &[&str] = &["withdraw_penalty"];

    fn penalty(&mut self, change: Change<'_>, _: u64, p: &Parameters) -> Option<f64> {
        let is_flap = p.routes_are_local && matches!(change, Change::Withdrawal { .. });
        is_flap.then_some(p.withdraw_penalty.into())
    }

    fn why_idle(_: &Parameters) -> Option<SettingError> {
        Some(SettingError::new(
            &["damping_algorithm"],
            "no route will be suppressed: damping_algorithm \"lrfd\" needs \
             session_damping or dispute_damping",
        ))
    }
}
