//! Where BIRD's source comes from: a mirror (here a local folder) or `BIRD_SRC`.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::tree::{Tree, fails_with, script, succeeds};

const TARBALL: &str = "bird2_2.0.12.orig.tar.gz";

fn genuine_tarball() -> Vec<u8> {
    fs::read(succeeds(script("fetch-source").arg("bird2")).out.trim()).unwrap()
}

/// Fetches into `dir`/downloads from a mirror that has `tarball` in its pool, and no index.
fn fetch_from_pool(dir: &Path, tarball: &[u8]) -> Command {
    let pool = dir.join("mirror/pool/main/b/bird2");
    fs::create_dir_all(&pool).unwrap();
    fs::write(pool.join(TARBALL), tarball).unwrap();

    let mut fetch = script("fetch-source");
    fetch.env("DEBIAN_MIRROR", format!("copy:{}/mirror", dir.display()));
    fetch
        .env("FLAPDAMP_DOWNLOADS", dir.join("downloads"))
        .arg("bird2");
    fetch
}

#[test]
fn a_damaged_download_is_replaced_from_the_pool() {
    let (dir, tarball) = (TempDir::new().unwrap(), genuine_tarball());
    let download = dir.path().join("downloads").join(TARBALL);
    fs::create_dir(download.parent().unwrap()).unwrap();
    fs::write(&download, &tarball[..1000]).unwrap();

    let printed = succeeds(&mut fetch_from_pool(dir.path(), &tarball)).out;
    assert_eq!(Path::new(printed.trim()), download);
    assert!(fs::read(download).unwrap() == tarball);
}

#[test]
fn a_file_with_another_checksum_is_not_kept() {
    let (dir, mut tarball) = (TempDir::new().unwrap(), genuine_tarball());
    tarball[1000] ^= 1;
    fails_with(
        &mut fetch_from_pool(dir.path(), &tarball),
        &format!("has no {TARBALL} with SHA-256"),
    );
    assert_eq!(
        fs::read_dir(dir.path().join("downloads")).unwrap().count(),
        0
    );
}

#[test]
fn a_users_tree_is_followed_without_its_build_products() {
    let (own, dir) = (Tree::pristine(2), TempDir::new().unwrap());
    let copy = dir.path().join("copy");
    let unpack = |major: &str, source: &Path| {
        let mut command = script("unpack-bird");
        command.env("BIRD_SRC", source).arg(major).arg(&copy);
        command
    };
    succeeds(&mut own.shell("mkdir obj && touch obj/old.o config.status"));

    for edit in ["first", "second"] {
        own.edit("NEWS", |_| edit.into());
        let before = own.snapshot();
        succeeds(&mut unpack("2", &own.path));
        assert_eq!(fs::read_to_string(copy.join("NEWS")).unwrap(), edit);
        assert!(own.snapshot().touched_since(&before).is_empty());
    }
    assert!(!copy.join("obj").exists() && !copy.join("config.status").exists());
    assert!(copy.join("nest/Makefile").exists());

    fails_with(&mut unpack("3", &own.path), "is BIRD 2.0.12, not BIRD 3");
    fails_with(
        &mut unpack("2", &own.path.join("README")),
        "is not a tarball",
    );
    fails_with(
        &mut unpack("2", &own.path.join("absent")),
        "neither a directory nor a file",
    );
}
