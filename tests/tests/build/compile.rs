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

/// Compiles the grammar, the patched files and any shim.
fn warnings_where_patched(major: u8, tree: &Tree, arguments: &str) -> BTreeSet<String> {
    let objects: Vec<_> = patched_files(major)
        .iter()
        .filter_map(|file| Some(format!("obj/{}.o", file.strip_suffix(".c")?)))
        .collect();
    let shim = if arguments.contains("--enable-route-damping") {
        r"$(find proto/bgp/damping -name rust -prune -o -name '*.c' -print | sed 's,\(.*\)c$,obj/\1o,')"
    } else {
        ""
    };
    let line = format!(
        "{} && make obj/conf/cf-parse.tab.o {} {shim}",
        configure("-O2", arguments),
        objects.join(" ")
    );
    warnings(&succeeds(&mut tree.shell(&line)).err)
}

fn adds_no_warning_or_conflict(major: u8) {
    let stock = Tree::pristine(major);
    succeeds(&mut stock.shell("autoreconf"));
    let known = warnings_where_patched(major, &stock, "");
    if major == 2 {
        // Proves that warnings are being seen at all.
        assert!(
            known.iter().any(|w| w.contains("2 shift/reduce conflicts")),
            "{known:#?}"
        );
    }

    let with_switch = "--enable-route-damping --with-damping-library=/bin/true";
    let seen = warnings_where_patched(major, &Tree::patched(major), with_switch);
    let new: Vec<_> = seen.difference(&known).collect();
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
    // Most of the work is in other people's crates, which `make test` has just built.
    let line = r#"mkdir -p "$0" && for part in .fingerprint build deps; do cp -a "$1/$part" "$0"; done
        rm -rf "$0"/*/*damping*; make"#;
    let mut make = tree.shell(line);
    make.arg("obj/proto/bgp/damping/cargo/release");
    succeeds(make.arg(Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("release")));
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
