//! A neighbour's damping configuration, built from options and checked.

mod check;
mod draft;
mod parameters;
mod succession;

pub use parameters::{Algorithm, KeepReachable, Parameters, Window, preset_names};

use crate::{Setting, SettingError};
use draft::{Draft, THRESHOLD};
use succession::Signature;

/// Everything the engine needs to know about one neighbour.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    /// What rules inherit.
    draft: Draft,
    /// The neighbour's own parameters, then each rule's.
    rules: Vec<Parameters>,
    /// One for each of `rules`.
    signatures: Vec<Signature>,
    max_history: u32,
    session_penalty: Option<u32>,
    lenient: bool,
    reports_forgotten: bool,
    warnings: Vec<SettingError>,
}

impl Default for Config {
    /// What a bare `route damping;` gives.
    fn default() -> Self {
        let draft = Draft::default();
        Self {
            draft,
            rules: vec![draft.resolve()],
            signatures: vec![Signature::default()],
            max_history: 2_000_000,
            session_penalty: None,
            lenient: false,
            reports_forgotten: false,
            warnings: Vec::new(),
        }
    }
}

impl Config {
    /// A route's history names its rule in one byte.
    pub const MAX_RULES: usize = u8::MAX as usize;

    /// Of two settings with one name the later wins; any setting wins over a preset.
    ///
    /// Two switches are for hosts, not operators. `damping_lenient` turns contradictions into
    /// warnings. `damping_report_forgotten` has polls also name routes whose history ran out.
    pub fn new(settings: &[Setting<'_>]) -> Result<Self, SettingError> {
        let mut config = Self::default();
        let mut session_damping = false;
        let mut session_penalty = None;
        for &setting in settings {
            match setting.name {
                "damping_max_history" => config.max_history = setting.in_range(1..=100_000_000)?,
                "session_damping" => session_damping = setting.as_switch()?,
                "session_penalty" => session_penalty = Some(setting.in_range(THRESHOLD)?),
                "damping_lenient" => config.lenient = setting.as_switch()?,
                "damping_report_forgotten" => config.reports_forgotten = setting.as_switch()?,
                _ => config.draft.set(setting)?,
            }
        }
        config.rules.clear();
        config.push(config.draft, settings)?;
        if session_damping {
            config.session_penalty = session_penalty.or(Some(1000));
        } else {
            let unused = session_penalty.map(|_| {
                let message = "session_penalty has no effect without session_damping";
                SettingError::new(&["session_penalty"], message)
            });
            let idle = check::never_suppresses(config.parameters());
            config.warnings.extend(unused.into_iter().chain(idle));
        }
        Ok(config)
    }

    /// Adds a `damping_rule`, and returns the number by which [`Host::rule`](crate::Host::rule)
    /// chooses it. A rule inherits what it does not set; a preset of its own sets all that
    /// presets cover.
    pub fn add_rule(&mut self, settings: &[Setting<'_>]) -> Result<usize, SettingError> {
        if self.rules.len() > Self::MAX_RULES {
            let message = format!(
                "a neighbour takes at most {} damping rules; merge some",
                Self::MAX_RULES
            );
            return Err(SettingError::new(&[], message));
        }
        let mut draft = self.draft;
        if settings.iter().any(|s| s.name == "damping_preset") {
            draft.forget_explicit_values();
        }
        for &setting in settings {
            if let "damping_max_history" | "session_damping" | "session_penalty" = setting.name {
                return Err(setting.refuse("applies to a whole neighbour; move it out of the rule"));
            }
            draft.set(setting)?;
        }
        self.push(draft, settings)?;
        self.signatures.push(Signature::new(settings));
        Ok(self.rules.len() - 1)
    }

    fn push(&mut self, draft: Draft, settings: &[Setting<'_>]) -> Result<(), SettingError> {
        match check::contradiction(&draft) {
            // FRR accepts such values, and its users' configurations must keep loading.
            Some(error) if self.lenient => self.warnings.push(error),
            Some(error) => return Err(error),
            None => {}
        }
        let parameters = draft.resolve();
        let unused = |&setting| check::without_effect(&parameters, setting);
        self.warnings.extend(settings.iter().filter_map(unused));
        self.rules.push(parameters);
        Ok(())
    }

    /// The values for routes that match no rule.
    pub fn parameters(&self) -> &Parameters {
        &self.rules[0]
    }

    /// The neighbour's own values at index 0, then those of each rule.
    pub fn rules(&self) -> &[Parameters] {
        &self.rules
    }

    /// A number that names no rule means the neighbour's own values.
    pub(crate) fn rule(&self, number: u8) -> &Parameters {
        self.rules
            .get(usize::from(number))
            .unwrap_or(self.parameters())
    }

    /// For each of these rules, the number of the one in `next` that takes over its routes.
    pub(crate) fn successors_in(&self, next: &Self) -> Vec<u8> {
        succession::successors(&self.signatures, &next.signatures)
    }

    pub fn max_history(&self) -> usize {
        self.max_history as usize
    }

    /// The penalty for re-establishing the session; `None` without `session_damping`.
    pub fn session_penalty(&self) -> Option<u32> {
        self.session_penalty
    }

    /// What is accepted, but probably not what the operator meant.
    pub fn warnings(&self) -> &[SettingError] {
        &self.warnings
    }

    /// The neighbour's own values in force, as bird.conf spells them.
    pub fn settings(&self) -> Vec<Setting<'static>> {
        let mut settings = self.parameters().settings();
        if let Some(penalty) = self.session_penalty {
            settings.push(Setting::text("session_damping", "on"));
            settings.push(Setting::number("session_penalty", penalty.into()));
        }
        let max_history = self.max_history.into();
        settings.push(Setting::number("damping_max_history", max_history));
        settings
    }

    /// Whether the engine reads the AS paths of events. If not, a host may leave them empty.
    pub fn reads_paths(&self) -> bool {
        self.rules.iter().any(|p| p.algorithm != Algorithm::Rfc2439)
    }

    /// Whether any route is held only while its prefix stays reachable.
    pub fn keeps_reachable(&self) -> bool {
        self.rules
            .iter()
            .any(|p| p.keep_reachable != KeepReachable::Off)
    }

    pub(crate) fn reports_forgotten(&self) -> bool {
        self.reports_forgotten
    }

    /// Whether a change of attributes can start a route's history.
    pub(crate) fn watches_changes(&self) -> bool {
        self.reads_paths() || self.rules.iter().any(|p| p.attribute_penalty > 0)
    }
}
