//! Tells the tests whether the public traces, which are not in the repository, are missing.
//!
//! A test that needs them has `#[cfg_attr(no_traces, ignore = "...")]`. Under CI it is not
//! ignored, and so fails.

use std::env;
use std::path::Path;

const TRACES: &str = "../../shared/traces";

fn main() {
    println!("cargo::rustc-check-cfg=cfg(no_traces)");
    if Path::new(TRACES).is_dir() {
        println!("cargo::rerun-if-changed={TRACES}");
        return;
    }
    // To watch a path that is not there would rebuild the program every time.
    println!("cargo::rerun-if-env-changed=CI");
    if env::var("CI").map_or(true, |ci| ["", "0", "false"].contains(&&*ci)) {
        println!("cargo::rustc-cfg=no_traces");
    }
}
