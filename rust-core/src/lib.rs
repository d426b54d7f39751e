//! Route flap damping as a deterministic state machine.
//!
//! Events and the time go in; decisions and the next deadline come out. There
//! is no I/O, clock or global state here, so a daemon, the replay tool and the
//! simulator all run the same code.

pub mod export;

mod as_path;
mod decay;
mod hash;
mod import;
mod options;
mod route;
mod store;
mod time;

pub use as_path::{AsPath, Segment, SegmentKind};
pub use export as pacing;
pub use import::algorithm::Algorithm;
pub use import::detector::Preference;
pub use import::dispute;
pub use import::engine::{
    Announcement, Cause, Counters, Due, Engine, History, Host, Update, Verdict,
};
pub use import::guard::Reach;
pub use import::ranks::WithdrawnRanks;
pub use options::import::{Config, KeepReachable, Parameters, Window, preset_names};
pub use options::setting::{Setting, SettingError, Value};
pub use options::table as option_table;
pub use route::{Prefix, PrefixError, RouteId};
pub use store::Scan;
pub use time::Time;
