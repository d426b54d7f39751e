//! Options as they were given, before a preset fills the gaps.

use std::ops::RangeInclusive;

use super::parameters::{Algorithm, KeepReachable, Parameters, Preset, Window};
use crate::{Setting, SettingError, Value};

/// Penalties are kept as `f32`, which counts in ones up to here.
pub(super) const PENALTY_LIMIT: u32 = 10_000_000;
pub(super) const THRESHOLD: RangeInclusive<u32> = 1..=PENALTY_LIMIT;
const PENALTY: RangeInclusive<u32> = 0..=PENALTY_LIMIT;
const SECONDS: RangeInclusive<u32> = 1..=7 * 24 * 3600;

/// The options that a preset stands in for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Explicit {
    cut_threshold: Option<u32>,
    reuse_threshold: Option<u32>,
    half_time: Option<u32>,
    half_time_unreachable: Option<u32>,
    tmax_hold: Option<u32>,
    max_penalty: Option<u32>,
    withdraw_penalty: Option<u32>,
    readvertise_penalty: Option<u32>,
    attribute_penalty: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Draft {
    preset: Preset,
    explicit: Explicit,
    enabled: bool,
    dry_run: bool,
    damps_blackholes: bool,
    algorithm: Algorithm,
    keep_reachable: KeepReachable,
    window: Window,
}

impl Default for Draft {
    fn default() -> Self {
        Self {
            preset: Preset::EPFL,
            explicit: Explicit::default(),
            enabled: true,
            dry_run: false,
            damps_blackholes: false,
            algorithm: Algorithm::Rfc2439,
            keep_reachable: KeepReachable::Off,
            // The paper gives no values. These suppress at three flaps in one window.
            window: Window {
                time: 600,
                weight: 50,
                cut: 1500,
                reuse: 750,
            },
        }
    }
}

impl Draft {
    pub fn forget_explicit_values(&mut self) {
        self.explicit = Explicit::default();
    }

    pub fn set(&mut self, setting: Setting<'_>) -> Result<(), SettingError> {
        let explicit = &mut self.explicit;
        let number = |range| setting.in_range(range).map(Some);
        match setting.name {
            "cut_threshold" => explicit.cut_threshold = number(THRESHOLD)?,
            "reuse_threshold" => explicit.reuse_threshold = number(THRESHOLD)?,
            "half_time" => explicit.half_time = number(SECONDS)?,
            "half_time_unreachable" => explicit.half_time_unreachable = number(SECONDS)?,
            "tmax_hold" => explicit.tmax_hold = number(SECONDS)?,
            "max_penalty" => explicit.max_penalty = number(THRESHOLD)?,
            "withdraw_penalty" => explicit.withdraw_penalty = number(PENALTY)?,
            "readvertise_penalty" => explicit.readvertise_penalty = number(PENALTY)?,
            "attribute_penalty" => explicit.attribute_penalty = number(PENALTY)?,
            "route damping" => self.enabled = setting.as_switch()?,
            "damping_preset" => self.preset = setting.one_of(Preset::NAMED)?,
            "damping_algorithm" => self.algorithm = setting.one_of(Algorithm::NAMED)?,
            "damping_dry_run" => self.dry_run = setting.as_switch()?,
            "damping_blackholes" => self.damps_blackholes = setting.as_switch()?,
            "damping_keep_reachable" => self.keep_reachable = keep_reachable(setting)?,
            "damping_window_time" => self.window.time = setting.in_range(SECONDS)?,
            "damping_window_weight" => self.window.weight = setting.in_range(0..=99)?,
            "damping_window_cut" => self.window.cut = setting.in_range(THRESHOLD)?,
            "damping_window_reuse" => self.window.reuse = setting.in_range(THRESHOLD)?,
            name => {
                let message = format!("{} is not a damping option", name.escape_debug());
                return Err(SettingError::new(&[name], message));
            }
        }
        Ok(())
    }

    pub fn has_derived_ceiling(&self) -> bool {
        self.given_ceiling().is_none()
    }

    fn given_ceiling(&self) -> Option<u32> {
        self.explicit.max_penalty.or(self.preset.max_penalty)
    }

    pub fn resolve(&self) -> Parameters {
        let (explicit, preset) = (self.explicit, self.preset);
        let reuse_threshold = explicit.reuse_threshold.unwrap_or(Preset::REUSE_THRESHOLD);
        let half_time = explicit.half_time.unwrap_or(Preset::HALF_TIME);
        let tmax_hold = explicit.tmax_hold.unwrap_or(preset.tmax_hold);
        // The penalty that takes tmax_hold to decay to reuse_threshold. RFC 2439,
        // section 4.5 means the same, but its formula misplaces ln 2.
        let half_lives = f64::from(tmax_hold) / f64::from(half_time);
        let derived = (f64::from(reuse_threshold) * half_lives.exp2()).round() as u32;
        Parameters {
            enabled: self.enabled,
            dry_run: self.dry_run,
            damps_blackholes: self.damps_blackholes,
            algorithm: self.algorithm,
            keep_reachable: self.keep_reachable,
            cut_threshold: explicit.cut_threshold.unwrap_or(preset.cut_threshold),
            reuse_threshold,
            half_time,
            half_time_unreachable: explicit.half_time_unreachable.unwrap_or(half_time),
            tmax_hold,
            max_penalty: self.given_ceiling().unwrap_or(derived.min(PENALTY_LIMIT)),
            withdraw_penalty: explicit
                .withdraw_penalty
                .unwrap_or(Preset::WITHDRAW_PENALTY),
            readvertise_penalty: explicit
                .readvertise_penalty
                .unwrap_or(preset.readvertise_penalty),
            attribute_penalty: explicit
                .attribute_penalty
                .unwrap_or(preset.attribute_penalty),
            window: self.window,
        }
    }
}

fn keep_reachable(setting: Setting<'_>) -> Result<KeepReachable, SettingError> {
    match (setting.value, setting.as_switch()) {
        (Value::Text("covering"), _) => Ok(KeepReachable::Covering),
        (_, Ok(true)) => Ok(KeepReachable::SamePrefix),
        (_, Ok(false)) => Ok(KeepReachable::Off),
        (_, Err(_)) => Err(setting.refuse("is unknown; use on, off or covering")),
    }
}
