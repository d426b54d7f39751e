//! `scripts/patch-frr` on the pinned source, posing as other releases.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use flapdamp_tests::checkout;
use tempfile::TempDir;

/// Whether it succeeded, and all that it printed.
fn run(command: &mut Command) -> (bool, String) {
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.success(), printed)
}

fn script(name: &str) -> Command {
    Command::new(checkout().join("scripts").join(name))
}

type Files = BTreeMap<PathBuf, Vec<u8>>;

fn read_files(top: &Path) -> Files {
    let (_, names) = run(Command::new("find").current_dir(top).args(["-type", "f"]));
    let read = |name: &str| (name.into(), fs::read(top.join(name)).unwrap());
    names.lines().map(read).collect()
}

fn pristine() -> Files {
    let tarball = script("fetch-source").arg("frr").output().unwrap().stdout;
    let tree = TempDir::new().unwrap();
    let (unpacked, printed) = run(Command::new("tar")
        .current_dir(tree.path())
        .args(["-xf", String::from_utf8(tarball).unwrap().trim()])
        .args(["--strip-components=1", "--wildcards", "*/configure.ac"])
        .args(["*/bgpd/subdir.am", "*/bgpd/bgpd.h", "*/doc/user/bgp.rst"])
        .arg("*/bgpd/bgp_[acdemruv]*.[ch]"));
    assert!(unpacked, "{printed}");
    read_files(tree.path())
}

fn tree_of(files: &Files, version: &str) -> TempDir {
    let tree = TempDir::new().unwrap();
    for (name, content) in files {
        let path = tree.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    let init = format!("AC_INIT([frr], [{version}]");
    edit(&tree, "configure.ac", "AC_INIT([frr], [10.3]", &init);
    tree
}

fn edit(tree: &TempDir, file: &str, old: &str, new: &str) {
    let path = tree.path().join(file);
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains(old), "{file} has no `{old}`");
    fs::write(path, text.replace(old, new)).unwrap();
}

/// Nothing is linked here, so any file will do for the library.
fn patch(tree: &TempDir) -> (bool, String) {
    run(script("patch-frr")
        .arg(tree.path())
        .arg(checkout().join("LICENSE")))
}

fn assert_refused(tree: &TempDir, cause: &str) {
    let before = read_files(tree.path());
    let (succeeded, printed) = patch(tree);
    assert!(!succeeded && printed.contains(cause), "{printed}");
    assert!(before == read_files(tree.path()), "the tree was changed");
}

#[test]
fn a_release_is_patched_refused_or_called_untested() {
    let files = pristine();
    for version in ["8.4.4", "9.1", "10.2.6"] {
        assert_refused(&tree_of(&files, version), &format!("{version} is too old"));
    }
    for (version, is_untested) in [
        ("10.3", false),
        ("10.7.9", false),
        ("10.8.0-dev", true),
        ("10.10", true),
        ("11.0", true),
    ] {
        let tree = tree_of(&files, version);
        let (succeeded, printed) = patch(&tree);
        assert!(succeeded, "{version}: {printed}");
        assert_eq!(printed.contains("is untested"), is_untested, "{version}");
        assert!(tree.path().join("bgpd/damping/hooks.h").exists());
    }

    let misfit = tree_of(&files, "11.0");
    edit(&misfit, "bgpd/bgp_vty.c", "bgp_peer_damp_enable", "renamed");
    assert_refused(&misfit, "0003-commands.patch does not fit FRR 11.0");
    assert_refused(&TempDir::new().unwrap(), "not an FRR source tree");

    // A tree with the patches of another flapdamp ends up like a fresh one.
    let [fresh, earlier] = [(); 2].map(|()| tree_of(&files, "10.3"));
    assert!(patch(&fresh).0 && patch(&earlier).0);
    for file in ["bgpd/bgp_route.c", "bgpd/damping/applied"] {
        edit(&earlier, file, "bgp_damp_path_lost", "an_earlier_hook");
    }
    assert!(patch(&earlier).0);
    assert!(read_files(fresh.path()) == read_files(earlier.path()));
    edit(&earlier, "bgpd/bgp_route.c", "bgp_damp_path_lost", "edited");
    assert_refused(&earlier, "edited since");
}
