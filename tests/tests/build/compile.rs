//! A patched tree configures and compiles by itself, with and without the switch.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::tree::{Tree, fails_with, patched_files, succeeds};

/// The warnings that BIRD's configure turns on by default.
const WARNINGS: &str = "-Wall -Wextra -Wstrict-prototypes -Wno-parentheses -Wno-pointer-sign \
                        -Wno-missing-field-initializers";

/// A system path, which leaves out where rustup and most other installers put Rust.
const NO_RUST: &str = "export PATH=/usr/bin:/bin HOME=/nonexistent CARGO=false RUSTC=false";

fn configure(optimisation: &str, arguments: &str) -> String {
    format!("./configure bird_cv_c_lto=no CFLAGS='{optimisation} {WARNINGS}' {arguments}")
}

fn check_config(tree: &Tree, option: &str) -> std::process::Command {
    let config = format!(
        "router id 192.0.2.1;\nprotocol bgp {{ local as 1; neighbor 192.0.2.2 as 2; ipv4 {{ import all; export none; }};\n{option} }}\n"
    );
    fs::write(tree.path.join("test.conf"), config).unwrap();
    tree.shell("./bird -p -c test.conf")
}

/// Each warning of the compiler or of bison, with its file but not its line.
fn warnings(log: &str) -> BTreeSet<String> {
    log.lines()
        .filter_map(|line| line.split_once(": warning: "))
        .map(|(place, text)| {
            let path = place.split(':').next().unwrap();
            format!("{}: {text}", path.rsplit('/').next().unwrap())
        })
        .collect()
}

fn warnings_of_make(tree: &Tree, goals: &str) -> BTreeSet<String> {
    warnings(&succeeds(&mut tree.shell(&format!("make {goals}"))).err)
}

fn adds_no_warning_or_conflict(major: u8) {
    let objects = patched_files(major).into_iter();
    let objects = objects.filter_map(|file| Some(format!("obj/{}.o ", file.strip_suffix(".c")?)));
    let objects = String::from_iter(objects) + "obj/conf/cf-parse.tab.o";
    let shim = r"$(find proto/bgp/damping -name rust -prune -o -name '*.c' -print | sed 's,\(.*\)c$,obj/\1o,')";

    let patched = Tree::patched(major);
    let with_switch = "--enable-route-damping --with-damping-library=/bin/true";
    succeeds(&mut patched.shell(&configure("-O2", with_switch)));
    let mut new = warnings_of_make(&patched, &format!("{objects} {shim}"));
    if major == 2 {
        // Proves that warnings are being seen at all.
        let is_known_conflict = |warning: &String| warning.contains("2 shift/reduce conflicts");
        assert!(new.iter().any(is_known_conflict), "{new:#?}");
    }

    // Stock is compiled only as far as is needed to account for them.
    let is_named = |object: &&str| {
        let file = object.rsplit('/').next().unwrap().replace(".o", ".c:");
        new.iter().any(|warning| warning.starts_with(&file))
    };
    let named = Vec::from_iter(objects.split(' ').filter(is_named)).join(" ");
    let stock = Tree::pristine(major);
    succeeds(&mut stock.shell(&format!("autoreconf && {}", configure("-O2", ""))));
    for goals in [&format!("obj/conf/cf-parse.tab.c {named}"), &objects] {
        if !new.is_empty() {
            new = &new - &warnings_of_make(&stock, goals);
        }
    }
    assert!(new.is_empty(), "{new:#?}");
}

#[test]
fn bird2_gains_no_warning_or_conflict() {
    adds_no_warning_or_conflict(2);
}

#[test]
fn bird3_gains_no_warning_or_conflict() {
    adds_no_warning_or_conflict(3);
}

fn builds_as_stock_without_the_switch(major: u8) {
    let tree = Tree::patched(major);
    let line = format!("{NO_RUST}; {} && make", configure("-O0", ""));
    let log = succeeds(&mut tree.shell(&line)).err;
    let ours: Vec<_> = warnings(&log)
        .into_iter()
        .filter(|w| w.contains("damping") || w.contains("hooks.h"))
        .collect();
    assert!(ours.is_empty(), "{ours:#?}");

    succeeds(&mut check_config(&tree, ""));
    fails_with(&mut check_config(&tree, "route damping;"), "test.conf:3:");
    let symbols = succeeds(&mut tree.shell("nm bird")).out;
    assert!(symbols.contains("bgp_rx") && !symbols.contains("damping_add_route"));
}

#[test]
fn bird2_builds_as_stock_without_the_switch() {
    builds_as_stock_without_the_switch(2);
}

#[test]
fn bird3_builds_as_stock_without_the_switch() {
    builds_as_stock_without_the_switch(3);
}

/// The rules are the same for both BIRDs, and the build is slow, so one stands for both.
#[test]
fn the_switch_builds_and_links_the_library() {
    let tree = Tree::patched(2);
    succeeds(&mut tree.shell(&configure("-O0", "--enable-route-damping")));
    // This is about the rules. So optimise nothing, and reuse the crates that `make test` has built.
    let line = r#"mkdir -p "$0" && for part in .fingerprint build deps; do cp -a "$1/$part" "$0"; done
        rm -rf "$0"/*/*damping*
        CARGO_PROFILE_RELEASE_OPT_LEVEL=0 make"#;
    let built = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("release");
    let mut make = tree.shell(line);
    succeeds(make.arg("obj/proto/bgp/damping/cargo/release").arg(built));
    succeeds(&mut check_config(&tree, "route damping;"));

    // `sudo make install` has no Rust at hand.
    succeeds(&mut tree.shell("make install CARGO=false DESTDIR=$PWD/installed"));
    assert!(
        succeeds(&mut tree.patch())
            .out
            .contains("already up to date")
    );
}

#[test]
fn configure_says_what_the_switch_lacks() {
    let tree = Tree::patched(2);
    succeeds(&mut tree.shell("printf '#!/bin/sh\necho cargo 1.63.0\n' >old && chmod +x old"));
    for (arguments, cause) in [
        ("CARGO=/nonexistent", "Install Rust with rustup"),
        ("CARGO=./old", "Cargo 1.63.0 is too old"),
        ("--with-damping-library=absent.a", "absent.a does not exist"),
        ("--with-protocols=static", "needs the BGP protocol"),
    ] {
        fails_with(
            &mut tree.shell(&format!("./configure --enable-route-damping {arguments}")),
            cause,
        );
    }
}
