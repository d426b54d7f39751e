//! The values that judge a route, and the presets that supply them.

use crate::Setting;

/// Which events count as flaps, and how they add up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    Rfc2439,
    Srfd,
    RfdPlus,
    RfdPlusWindow,
}

impl Algorithm {
    pub const NAMED: &[(&str, Self)] = &[
        ("rfc2439", Self::Rfc2439),
        ("srfd", Self::Srfd),
        ("rfd+", Self::RfdPlus),
        ("rfd+window", Self::RfdPlusWindow),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// What must remain reachable for a suppressed route to be held (RFD-RG).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeepReachable {
    Off,
    /// Another route to the same prefix.
    SamePrefix,
    /// The same prefix, or a shorter one that covers it.
    Covering,
}

/// The four parameters of `rfd+window` (Duan et al., section 4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// T, in seconds.
    pub time: u32,
    /// Alpha: the share of the average, in percent, that earlier windows keep.
    pub weight: u32,
    /// Tau, in thousandths of a flap per window.
    pub cut: u32,
    /// Upsilon, in the same unit.
    pub reuse: u32,
}

/// The checked values of one rule, or of a neighbour as a whole. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameters {
    /// False in a rule that exempts its routes.
    pub enabled: bool,
    pub dry_run: bool,
    /// Whether a route that carries BLACKHOLE is damped like any other.
    pub damps_blackholes: bool,
    pub algorithm: Algorithm,
    pub keep_reachable: KeepReachable,
    pub cut_threshold: u32,
    pub reuse_threshold: u32,
    pub half_time: u32,
    pub half_time_unreachable: u32,
    pub tmax_hold: u32,
    /// The ceiling in force, whether given or derived.
    pub max_penalty: u32,
    pub withdraw_penalty: u32,
    pub readvertise_penalty: u32,
    pub attribute_penalty: u32,
    pub window: Window,
}

impl Parameters {
    /// The options that have a say under this algorithm, as bird.conf spells them.
    pub fn settings(&self) -> Vec<Setting<'static>> {
        let number = |name, value: u32| Setting::number(name, value.into());
        if !self.enabled {
            return vec![Setting::text("route damping", "off")];
        }
        let mut settings = vec![Setting::text("damping_algorithm", self.algorithm.name())];
        if self.algorithm == Algorithm::RfdPlusWindow {
            settings.extend([
                number("damping_window_time", self.window.time),
                number("damping_window_weight", self.window.weight),
                number("damping_window_cut", self.window.cut),
                number("damping_window_reuse", self.window.reuse),
                number("tmax_hold", self.tmax_hold),
            ]);
        } else {
            settings.extend([
                number("cut_threshold", self.cut_threshold),
                number("reuse_threshold", self.reuse_threshold),
                number("half_time", self.half_time),
                number("half_time_unreachable", self.half_time_unreachable),
                number("tmax_hold", self.tmax_hold),
                number("max_penalty", self.max_penalty),
                number("withdraw_penalty", self.withdraw_penalty),
            ]);
        }
        if matches!(self.algorithm, Algorithm::Rfc2439 | Algorithm::Srfd) {
            settings.extend([
                number("readvertise_penalty", self.readvertise_penalty),
                number("attribute_penalty", self.attribute_penalty),
            ]);
        }
        settings.extend(match self.keep_reachable {
            KeepReachable::Off => None,
            KeepReachable::SamePrefix => Some(Setting::text("damping_keep_reachable", "on")),
            KeepReachable::Covering => Some(Setting::text("damping_keep_reachable", "covering")),
        });
        if self.damps_blackholes {
            settings.push(Setting::text("damping_blackholes", "on"));
        }
        if self.dry_run {
            settings.push(Setting::text("damping_dry_run", "on"));
        }
        settings
    }
}

/// What a preset says beyond the reuse threshold, half-life and withdrawal penalty that all share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Preset {
    pub cut_threshold: u32,
    pub tmax_hold: u32,
    pub readvertise_penalty: u32,
    pub attribute_penalty: u32,
    pub max_penalty: Option<u32>,
}

impl Preset {
    pub const REUSE_THRESHOLD: u32 = 750;
    pub const HALF_TIME: u32 = 900;
    pub const WITHDRAW_PENALTY: u32 = 1000;

    pub const EPFL: Self = Self {
        cut_threshold: 1500,
        tmax_hold: 3000,
        attribute_penalty: 0,
        ..Self::CISCO
    };
    const CISCO: Self = Self {
        cut_threshold: 2000,
        tmax_hold: 3600,
        readvertise_penalty: 0,
        attribute_penalty: 500,
        max_penalty: None,
    };
    const JUNIPER: Self = Self {
        cut_threshold: 3000,
        readvertise_penalty: 1000,
        ..Self::CISCO
    };
    const RFC7196: Self = Self {
        cut_threshold: 6000,
        max_penalty: Some(50_000),
        ..Self::CISCO
    };
    const RFC7196_CONSERVATIVE: Self = Self {
        cut_threshold: 12_000,
        ..Self::RFC7196
    };

    pub const NAMED: &[(&str, Self)] = &[
        ("epfl", Self::EPFL),
        ("cisco", Self::CISCO),
        ("frr", Self::CISCO),
        ("juniper", Self::JUNIPER),
        ("rfc7196", Self::RFC7196),
        ("rfc7196-conservative", Self::RFC7196_CONSERVATIVE),
    ];
}

/// The names that `damping_preset` takes.
pub fn preset_names() -> impl Iterator<Item = &'static str> {
    Preset::NAMED.iter().map(|&(name, _)| name)
}
