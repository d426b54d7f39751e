//! The `export_*` options, their defaults and their checks.

use crate::export::pea::{MOST_PATHS, MOST_PREPENDS, Selection};
use crate::export::penalty::PER_CHANGE;
use crate::{Setting, SettingError, Value};

/// The value of `export_damping`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    #[default]
    Off,
    Mrai,
    Ped,
    Pea,
    Adaptive,
}

const METHODS: [(&str, Method); 5] = [
    ("mrai", Method::Mrai),
    ("ped", Method::Ped),
    ("pea", Method::Pea),
    ("adaptive", Method::Adaptive),
    ("off", Method::Off),
];

const SELECTIONS: [(&str, Selection); 3] = [
    ("satp", Selection::SelfAdaptiveTop),
    ("ctp", Selection::ConstantTop),
    ("mps", Selection::MostSimilar),
];

const ALL: &[Method] = &[Method::Mrai, Method::Ped, Method::Pea, Method::Adaptive];
const DELAYING: &[Method] = &[Method::Mrai, Method::Ped, Method::Adaptive];
const PENALISING: &[Method] = &[Method::Pea, Method::Adaptive];

/// Every option but `export_damping`, with the methods that it affects.
const OPTIONS: [(&str, &[Method]); 12] = [
    ("export_interval", DELAYING),
    ("export_jitter", &[Method::Mrai]),
    ("export_max_delay", &[Method::Ped]),
    ("export_cut_threshold", PENALISING),
    ("export_reuse_threshold", PENALISING),
    ("export_half_time", PENALISING),
    ("export_selection", &[Method::Pea]),
    ("export_paths", &[Method::Pea]),
    ("export_as_set", &[Method::Pea]),
    ("export_match_communities", &[Method::Pea]),
    ("export_prepend_community", &[Method::Pea]),
    ("export_max_history", ALL),
];

const LONGEST_INTERVAL: u32 = 3600;
const HIGHEST_THRESHOLD: u32 = 50_000;

fn name_of<T: PartialEq>(choices: &[(&'static str, T)], value: &T) -> &'static str {
    let found = choices.iter().find(|(_, choice)| choice == value);
    found.map_or("", |&(name, _)| name)
}

impl Method {
    /// As written in bird.conf.
    pub fn name(self) -> &'static str {
        name_of(&METHODS, &self)
    }
}

/// Checked settings for a [`Pacer`](super::Pacer). Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    pub(crate) method: Method,
    pub(crate) interval: u32,
    pub(crate) jitter: bool,
    pub(crate) max_delay: u32,
    pub(crate) cut_threshold: u32,
    pub(crate) reuse_threshold: u32,
    pub(crate) half_time: u32,
    pub(crate) selection: Selection,
    pub(crate) paths: u32,
    pub(crate) as_set: bool,
    pub(crate) match_communities: bool,
    pub(crate) prepend_community: Option<u32>,
    pub(crate) max_history: u32,
}

impl Config {
    /// The last setting of a name wins. Without `export_damping`, pacing is off.
    ///
    /// A community is the number `asn << 16 | value`. An option that the chosen
    /// method would ignore is refused, unless pacing is off.
    pub fn new(settings: &[Setting]) -> Result<Self, SettingError> {
        let last = |name| settings.iter().rfind(|setting| setting.name == name);
        let method = last("export_damping").map(|setting| setting.one_of(&METHODS));
        let method = method.transpose()?.unwrap_or_default();

        let mut config = Self::defaults(method);
        for &setting in settings {
            config.apply(setting)?;
        }
        if last("export_max_delay").is_none() {
            config.max_delay = 3 * config.interval;
        }
        if method == Method::Adaptive && last("export_reuse_threshold").is_none() {
            config.reuse_threshold = config.cut_threshold;
        }
        if method == Method::Off {
            return Ok(Self::defaults(method));
        }
        for setting in settings {
            config.check_applies(*setting)?;
        }
        config.check_consistent()?;
        Ok(config)
    }

    /// Whether `name` is an option of export pacing.
    pub fn is_option(name: &str) -> bool {
        name == "export_damping" || OPTIONS.iter().any(|&(option, _)| option == name)
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// The settings in effect, defaults included. They make an equal `Config`.
    pub fn settings(&self) -> Vec<Setting<'static>> {
        let mut settings = vec![Setting::text("export_damping", self.method.name())];
        for (name, methods) in OPTIONS {
            if let Some(value) = self.value(name).filter(|_| methods.contains(&self.method)) {
                settings.push(Setting { name, value });
            }
        }
        settings
    }

    /// The route that a change replaces can delay it only if it went out less than this
    /// long ago. A host that must work that route out can spare itself an older one.
    pub fn lookback_millis(&self) -> u64 {
        match self.method {
            Method::Off | Method::Adaptive => 0,
            Method::Mrai => self.interval_millis(),
            Method::Ped | Method::Pea => u64::MAX,
        }
    }

    pub(crate) fn interval_millis(&self) -> u64 {
        u64::from(self.interval) * 1000
    }

    fn defaults(method: Method) -> Self {
        let interval = match method {
            Method::Ped => 35,
            Method::Adaptive => 900,
            _ => 30,
        };
        Self {
            method,
            interval,
            jitter: true,
            max_delay: 3 * interval,
            // PEA's are from Wang et al., table 3.
            cut_threshold: if method == Method::Adaptive {
                2000
            } else {
                3000
            },
            reuse_threshold: 750,
            half_time: if method == Method::Adaptive {
                7200
            } else {
                1800
            },
            selection: Selection::SelfAdaptiveTop,
            paths: 5,
            as_set: false,
            match_communities: true,
            prepend_community: None,
            max_history: 1_000_000,
        }
    }

    fn apply(&mut self, setting: Setting) -> Result<(), SettingError> {
        match setting.name {
            "export_damping" => drop(setting.one_of(&METHODS)?),
            "export_interval" => self.interval = setting.in_range(1..=LONGEST_INTERVAL)?,
            "export_jitter" => self.jitter = setting.as_switch()?,
            "export_max_delay" => self.max_delay = setting.in_range(1..=3 * LONGEST_INTERVAL)?,
            // Above one change's worth, so that a quiet route's change is never touched.
            "export_cut_threshold" => {
                self.cut_threshold = setting.in_range(1001..=HIGHEST_THRESHOLD)?
            }
            "export_reuse_threshold" => {
                self.reuse_threshold = setting.in_range(1..=HIGHEST_THRESHOLD)?
            }
            "export_half_time" => self.half_time = setting.in_range(1..=86_400)?,
            "export_selection" => self.selection = setting.one_of(&SELECTIONS)?,
            "export_paths" => self.paths = setting.in_range(2..=MOST_PATHS as u32)?,
            "export_as_set" => self.as_set = setting.as_switch()?,
            "export_match_communities" => self.match_communities = setting.as_switch()?,
            "export_prepend_community" => {
                self.prepend_community = Some(prepend_community(setting)?)
            }
            "export_max_history" => self.max_history = setting.in_range(1..=100_000_000)?,
            _ => {
                let known = OPTIONS.map(|(name, _)| name).join(", ");
                let reason = format!("is not a pacing option; use export_damping, {known}");
                return Err(setting.refuse(&reason));
            }
        }
        Ok(())
    }

    fn value(&self, name: &str) -> Option<Value<'static>> {
        let number = |number: u32| Some(Value::Number(number.into()));
        let switch = |on| Some(Value::Text(if on { "on" } else { "off" }));
        match name {
            "export_interval" => number(self.interval),
            "export_jitter" => switch(self.jitter),
            "export_max_delay" => number(self.max_delay),
            "export_cut_threshold" => number(self.cut_threshold),
            "export_reuse_threshold" => number(self.reuse_threshold),
            "export_half_time" => number(self.half_time),
            "export_selection" => Some(Value::Text(name_of(&SELECTIONS, &self.selection))),
            "export_paths" if self.selection == Selection::ConstantTop => number(self.paths),
            "export_as_set" => switch(self.as_set),
            "export_match_communities" => switch(self.match_communities),
            "export_prepend_community" => self.prepend_community.and_then(number),
            "export_max_history" => number(self.max_history),
            _ => None,
        }
    }

    fn check_applies(&self, Setting { name, .. }: Setting) -> Result<(), SettingError> {
        let option = OPTIONS.iter().find(|&&(option, _)| option == name);
        if let Some((_, methods)) = option.filter(|(_, methods)| !methods.contains(&self.method)) {
            let users: Vec<&str> = methods.iter().map(|method| method.name()).collect();
            let message = format!(
                "{name} has no effect with export_damping \"{}\"; it is for {}",
                self.method.name(),
                users.join(", ")
            );
            return Err(SettingError::new(&[name, "export_damping"], message));
        }
        if name == "export_paths" && self.selection != Selection::ConstantTop {
            let message = "export_paths has no effect without export_selection \"ctp\"";
            return Err(SettingError::new(&[name, "export_selection"], message));
        }
        Ok(())
    }

    fn check_consistent(&self) -> Result<(), SettingError> {
        if self.max_delay < self.interval {
            let message = format!(
                "export_max_delay {} is below export_interval {}; raise it or lower the interval",
                self.max_delay, self.interval
            );
            return Err(SettingError::new(
                &["export_max_delay", "export_interval"],
                message,
            ));
        }
        let (reuse, cut) = (self.reuse_threshold, self.cut_threshold);
        let reason = match self.method {
            Method::Pea if f64::from(reuse) >= PER_CHANGE => {
                format!("would forget each change at once; use less than {PER_CHANGE}")
            }
            _ if reuse > cut => format!("is above export_cut_threshold {cut}; lower it"),
            _ => return Ok(()),
        };
        Err(Setting::number("export_reuse_threshold", reuse.into()).refuse(&reason))
    }
}

/// The community for no prepending, which must leave room for the counts above it.
fn prepend_community(setting: Setting) -> Result<u32, SettingError> {
    let community = setting.in_range(0..=u32::MAX)?;
    let (asn, value) = (community >> 16, community & 0xffff);
    let highest = 0xffff - u32::from(MOST_PREPENDS);
    let reason = if asn == 0 || asn == 0xffff {
        "is reserved (RFC 1997); use your own AS number".to_owned()
    } else if value > highest {
        format!("leaves no room to count {MOST_PREPENDS} prepends; use a value up to {highest}")
    } else {
        return Ok(community);
    };
    let message = format!("{} ({asn}, {value}) {reason}", setting.name);
    Err(SettingError::new(&[setting.name], message))
}
