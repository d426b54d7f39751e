//! The options of export pacing.

use super::Kind::{Community, Condition, Number, Switch, Word};
use super::ReadBy::{Library, Method, Shim};
use crate::export;
use crate::export::method::pea::{MOST_PATHS, Selection};

fn names<T>(register: &[(&'static str, T)]) -> Vec<&'static str> {
    register.iter().map(|&(name, _)| name).collect()
}

super::options! {
    "export_damping": Word(|| names(export::Method::BY_NAME)), Export, Neighbour, Library,
        "how updates to the neighbour are paced";
    "export_interval": Number(1, 3600), Export, Neighbour, Method,
        "the interval between updates of a route, or the longest wait, in seconds";
    "export_jitter": Switch, Export, Neighbour, Method,
        "shorten each interval by up to a quarter";
    "export_max_delay": Number(1, 3 * 3600), Export, Neighbour, Method,
        "the longest wait, in seconds";
    // Above one change's worth, so that a quiet route's change is never touched.
    "export_cut_threshold": Number(1001, 50_000), Export, Neighbour, Method,
        "the penalty at which a route is paced; a change adds 1000";
    "export_reuse_threshold": Number(1, 50_000), Export, Neighbour, Method,
        "the penalty below which it is no longer paced";
    "export_half_time": Number(1, 86_400), Export, Neighbour, Method,
        "the penalty's half-life, in seconds";
    "export_selection": Word(|| names(Selection::BY_NAME)), Export, Neighbour, Method,
        "which paths to aggregate";
    "export_paths": Number(2, MOST_PATHS as u32), Export, Neighbour, Method,
        "how many paths to aggregate under ctp";
    "export_as_set": Switch, Export, Neighbour, Method,
        "encode the aggregate with an AS_SET";
    "export_match_communities": Switch, Export, Neighbour, Method,
        "send a change of communities even if the aggregate covers the path";
    "export_prepend_community": Community, Export, Neighbour, Method,
        "ask the border router for the prepending instead of doing it";
    "export_max_history": Number(1, 100_000_000), Export, Neighbour, Library,
        "the most routes tracked; further ones go at once";
    "export_urgent": Condition, Export, Neighbour, Shim,
        "a change into or out of this condition never waits";
    "export_preference_community": Community, Export, Neighbour, Shim,
        "tag a route that is better than the last one sent";
}
