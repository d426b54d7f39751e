//! `flapdamp replay` and `explain`, run as a user runs them.

mod bird;
mod damage;
mod explain;
mod formats;
mod mrt;
mod page;
mod policies;
mod program;
mod public_traces;
mod run;
