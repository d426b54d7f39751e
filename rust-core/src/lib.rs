//! Route flap damping as a deterministic state machine.
//!
//! Events and the time go in; decisions and the next deadline come out. There
//! is no I/O, clock or global state here, so a daemon, the replay tool and the
//! simulator all run the same code.

pub mod dispute;
pub mod pacing;

mod as_path;
mod config;
mod detector;
mod engine;
mod guard;
mod history;
mod log;
mod route;
mod session;
mod setting;
mod suppressor;
mod time;

pub use as_path::{AsPath, Segment, SegmentKind};
pub use config::{Algorithm, Config, KeepReachable, Parameters, Window, preset_names};
pub use detector::Preference;
pub use engine::{Announcement, Counters, Due, Engine, History, Host, Verdict};
pub use guard::Reach;
pub use history::Scan;
pub use route::{Prefix, PrefixError, RouteId};
pub use setting::{Setting, SettingError, Value};
pub use time::Time;
