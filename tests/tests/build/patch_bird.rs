//! `scripts/patch-bird` changes a tree completely or not at all.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::tree::{MAJORS, Tree, checkout, fails_with, patched_files, script, succeeds};

const NOTHING: [&str; 0] = [];

#[track_caller]
fn refused_untouched(tree: &Tree, cause: &str) {
    let before = tree.snapshot();
    fails_with(&mut tree.patch(), cause);
    assert_eq!(tree.snapshot().touched_since(&before), NOTHING);
}

#[test]
fn a_second_run_writes_nothing() {
    for major in MAJORS {
        let tree = Tree::named(major, "my bird's tree");
        succeeds(&mut tree.patch());
        let help = succeeds(&mut tree.shell("./configure --help")).out;
        assert!(help.contains("--enable-route-damping"), "{help}");

        let once = tree.snapshot();
        assert!(
            succeeds(&mut tree.patch())
                .out
                .contains("already up to date")
        );
        assert_eq!(tree.snapshot().touched_since(&once), NOTHING);
    }
}

#[test]
fn a_misfit_at_the_end_of_the_series_leaves_the_tree_untouched() {
    for major in MAJORS {
        let tree = Tree::pristine(major);
        let mut code = patched_files(major);
        code.retain(|file| !file.starts_with("doc/"));
        tree.edit(code.last().unwrap(), |_| "rewritten\n".into());
        refused_untouched(&tree, &format!(".patch does not fit BIRD {major}."));
    }
}

#[test]
fn an_edit_of_patched_lines_is_not_overwritten() {
    let tree = Tree::patched(2);
    tree.edit("Makefile.in", |text| {
        text.replace("CARGO=@CARGO@", "CARGO=mine")
    });
    refused_untouched(&tree, "cannot take the earlier 0001-build.patch out");
}

#[test]
fn somebody_elses_damping_folder_is_not_overwritten() {
    let tree = Tree::pristine(2);
    succeeds(&mut tree.shell("mkdir proto/bgp/damping && echo mine >proto/bgp/damping/damping.c"));
    refused_untouched(&tree, "this script did not make it");
}

#[test]
fn other_versions_and_other_directories_are_refused() {
    let tree = Tree::pristine(2);
    fails_with(
        script("patch-bird").arg(tree.path.join("proto")),
        "is not a BIRD source tree",
    );
    fails_with(
        script("patch-bird").arg(tree.path.join("absent")),
        "is not a directory",
    );

    tree.edit("sysdep/config.h", |text| text.replace("2.0.12", "1.6.8"));
    refused_untouched(
        &tree,
        "is BIRD 1.6.8; there are patches for BIRD 2 and BIRD 3 only",
    );
}

fn pretending_to_be(version: &str) -> Tree {
    let tree = Tree::pristine(version[..1].parse().unwrap());
    fs::write(tree.path.join("VERSION"), version).unwrap();
    tree
}

#[test]
fn a_release_older_than_the_patches_is_refused() {
    for version in ["2.0.8", "2.0.11", "3.0.5"] {
        let cause = format!("is BIRD {version}, which is too old");
        refused_untouched(&pretending_to_be(version), &cause);
    }
}

#[test]
fn only_a_release_newer_than_the_patches_is_called_untested() {
    for (version, is_newer) in [("2.19.7", false), ("2.20", true), ("3.10.0", true)] {
        let printed = succeeds(&mut pretending_to_be(version).patch());
        assert!(printed.out.contains("Patched BIRD"), "{}", printed.out);
        assert_eq!(printed.err.contains("is untested"), is_newer, "{version}");
    }
}

#[test]
fn a_tree_that_names_its_version_only_in_the_news_is_recognised() {
    let tree = Tree::pristine(2);
    tree.edit("sysdep/config.h", |text| text.replace("BIRD_VERSION", "X"));
    let printed = succeeds(&mut tree.patch()).out;
    assert!(printed.contains("Patched BIRD 2.0.12"), "{printed}");
}

#[test]
fn a_manual_that_does_not_fit_does_not_stop_the_code() {
    let rewritten = Tree::pristine(2);
    rewritten.edit("doc/bird.sgml", |_| "rewritten\n".into());
    let edited_since = Tree::patched(2);
    edited_since.edit("doc/bird.sgml", |text| text.replace("damping", "dampening"));

    for tree in [rewritten, edited_since] {
        let manual = || fs::read(tree.path.join("doc/bird.sgml")).unwrap();
        let before = manual();
        for _ in 0..2 {
            let said = succeeds(&mut tree.patch()).err;
            assert!(said.contains("manual goes without it"), "{said}");
        }
        assert!(manual() == before);
        succeeds(&mut tree.shell("grep damp_conn_state proto/bgp/bgp.c"));
    }
}

#[test]
fn a_rerun_after_an_update_drops_the_old_and_keeps_the_users_edits() {
    let older = TempDir::new().unwrap();
    let parts = ["scripts", "patches", "c-shim", "Cargo.toml", "Cargo.lock"];
    succeeds(
        Command::new("cp")
            .arg("-R")
            .args(parts)
            .arg(older.path())
            .current_dir(checkout()),
    );
    let patch = "--- a/NEWS\n+++ b/NEWS\n@@ -0,0 +1 @@\n+Since dropped\n";
    fs::write(
        older.path().join("patches/bird-2/0099-dropped.patch"),
        patch,
    )
    .unwrap();
    fs::write(older.path().join("c-shim/bird/dropped.c"), "").unwrap();

    let tree = Tree::pristine(2);
    succeeds(Command::new(older.path().join("scripts/patch-bird")).arg(&tree.path));
    succeeds(&mut tree.shell("grep 'Since dropped' NEWS && test -f proto/bgp/damping/dropped.c"));
    tree.edit("Makefile.in", |text| text + "# The user's own line\n");

    succeeds(&mut tree.patch());
    assert_eq!(
        tree.snapshot().differing_from(&Tree::patched(2).snapshot()),
        ["Makefile.in"]
    );
    succeeds(&mut tree.shell("grep 'own line' Makefile.in"));
}
