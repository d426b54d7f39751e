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
        tree.edit(patched_files(major).last().unwrap(), |_| {
            "rewritten\n".into()
        });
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
