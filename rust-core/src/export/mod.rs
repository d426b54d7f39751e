//! Export pacing: send a change now, later or rewritten.
//!
//! A [`Pacer`] stands between the export filter and one neighbour. It is told
//! of every change and answers with a [`Verdict`]. It stores fingerprints, not
//! routes: the caller keeps at most one route per [`RouteId`](crate::RouteId),
//! as the verdict says, and sends it when [`Pacer::poll`] names it.
//!
//! Whatever the method, these go out at once: a withdrawal, a route that the
//! neighbour lacks, and a new next hop, origin AS or [`Scope`]. The newest route
//! always goes out in the end.
//!
//! ```
//! use damping_core::pacing::{Config, Pacer, Previous, Route, Verdict};
//! use damping_core::{AsPath, Prefix, RouteId, Setting, Time};
//!
//! let config = Config::new(&[Setting::text("export_damping", "ped")])?;
//! let mut pacer = Pacer::new(config, 7);
//! let id = RouteId::from("192.0.2.0/24".parse::<Prefix>()?);
//! let (short, long) = (AsPath::encode_sequence(&[1, 9]), AsPath::encode_sequence(&[1, 2, 9]));
//! let route = |path| Route { path: AsPath(path), ..Route::default() };
//!
//! let verdict = pacer.announce(id, &route(&long), Previous::Known(route(&short)), Time::ZERO);
//! assert_eq!(verdict, Verdict::Hold);
//! assert_eq!(pacer.next_deadline(), Some(Time::from_secs(35)));
//! assert_eq!(pacer.poll(Time::from_secs(35), 100), [id]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod entry;
pub(crate) mod method;
mod pacer;
pub(crate) mod penalty;
mod report;
mod scope;
mod summary;
mod update;

pub use crate::options::export::Config;
pub use method::Method;
pub use pacer::Pacer;
pub use report::{Counters, State, Status};
pub use scope::Scope;
pub use update::{Offer, Previous, Replaces, Rewrite, Route, Verdict};
