//! `flapdamp replay` and `explain`, run as a user runs them.

mod answer;
mod best_path;
mod bird;
mod damage;
mod events;
mod explain;
mod formats;
mod mrt;
mod page;
mod policies;
mod program;
mod public_traces;
mod recommend;
mod run;
