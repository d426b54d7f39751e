//! Damping of received routes, in both BIRDs, over real BGP sessions.

mod algorithms;
mod bad_configuration;
mod chaos;
mod clear;
mod client;
mod clock;
mod common;
mod configuration;
mod families;
mod faults;
mod gobgp;
mod keep_reachable;
mod large_tables;
mod limits;
mod local_actions;
mod options;
mod reconfiguration;
mod restart;
mod rules;
mod session_damping;
mod shared;
mod show;
mod tables;
