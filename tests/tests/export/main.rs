//! Damping of advertised routes, in both BIRDs, over real BGP sessions.

mod churn;
mod configuration;
mod disputes;
mod edits;
mod guesses;
mod lifecycle;
mod local;
mod loops;
mod mesh;
mod pacing;
mod packed;
mod pea;
mod preference;
mod sharing;
mod support;
mod urgent;
