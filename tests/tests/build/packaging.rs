//! What `make install` and `make dist` give works away from the checkout.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::tree::{Tree, checkout, fails_with, succeeds};

const OTHER_DAEMON: &str = r#"
#include <damping.h>
#include <stdio.h>

int main(void)
{
  struct damping_config *config = damping_config_new(NULL, 0);
  struct damping_engine *engine = damping_engine_new(config, &(struct damping_host) {0});
  struct damping_route route = { .family = DAMPING_IPV4, .length = 24, .address = { 203, 0, 113 } };

  for (int flap = 0; flap < 2; flap++)
  {
    damping_remove_route(engine, 0, &route, &(struct damping_path) {0});
    uint32_t verdict = damping_add_route(engine, 0, &route, &(struct damping_announcement) {0});
    puts(verdict == DAMPING_HOLD ? "hold" : "pass");
  }
}
"#;

fn make(arguments: &[&str]) -> Command {
    let mut make = Command::new("make");
    make.env_remove("MAKEFLAGS")
        .arg("-C")
        .arg(checkout())
        .args(arguments);
    make
}

fn shell(dir: &Path, line: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.current_dir(dir).args(["-c", line]);
    shell
}

#[test]
fn another_daemon_links_the_installed_library() {
    let dir = TempDir::new().unwrap();
    let destdir = format!("DESTDIR={}/stage", dir.path().display());
    succeeds(&mut make(&["install", "PREFIX=/opt/damping", &destdir]));
    fails_with(
        &mut make(&["install", "PREFIX=opt", &destdir]),
        "not an absolute path",
    );

    fs::write(dir.path().join("daemon.c"), OTHER_DAEMON).unwrap();
    let line =
        "export PKG_CONFIG_SYSROOT_DIR=$PWD/stage PKG_CONFIG_LIBDIR=stage/opt/damping/lib/pkgconfig
        cc -Wall -Wextra -Werror daemon.c $(pkg-config --cflags --libs damping) &&
        ./a.out && pkg-config --modversion damping";
    let printed = succeeds(&mut shell(dir.path(), line)).out;
    assert_eq!(
        printed,
        format!("pass\nhold\n{}\n", env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn the_tarball_and_a_tree_patched_from_it_need_no_registry() {
    if !checkout().join(".git").exists() {
        eprintln!("skipped: `make dist` needs a git checkout");
        return;
    }
    let (dir, tree) = (TempDir::new().unwrap(), Tree::pristine(3));
    let tarball = checkout().join(
        succeeds(&mut make(&["dist"]))
            .out
            .lines()
            .find(|line| line.ends_with(".tar.gz"))
            .unwrap(),
    );
    succeeds(
        Command::new("tar")
            .arg("-xf")
            .arg(tarball)
            .arg("--strip-components=1")
            .current_dir(&dir),
    );
    succeeds(Command::new(dir.path().join("scripts/patch-bird")).arg(&tree.path));

    // This finds and reads every crate, which is all that a build would use the network for.
    let resolve = "CARGO_HOME=$PWD/empty cargo metadata --offline --format-version 1";
    succeeds(&mut shell(dir.path(), &format!("{resolve} --locked")));
    let library = tree.path.join("proto/bgp/damping/rust");
    succeeds(&mut shell(
        &library,
        &format!("cp Cargo.lock.in Cargo.lock && {resolve}"),
    ));
}
