//! Steps of the wall clock, made for one process by libfaketime.

use std::fs;
use std::path::PathBuf;

use crate::common::*;

both_birds!(stepping_the_wall_clock_changes_nothing);

fn libfaketime() -> PathBuf {
    let folders = fs::read_dir("/usr/lib")
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let folders = folders.chain(["/usr/lib".into(), "/usr/lib64".into()]);
    let mut candidates = folders.map(|folder| folder.join("faketime/libfaketimeMT.so.1"));
    candidates
        .find(|path| path.exists())
        .expect("libfaketime is installed")
}

fn stepping_the_wall_clock_changes_nothing(build: Build) {
    let directory = tempfile::tempdir().unwrap();
    let [clock, next] = ["clock", "next"].map(|name| directory.path().join(name));
    let set_year = |year: u32| {
        fs::write(&next, format!("@{year}-06-01 12:00:00\n")).unwrap();
        fs::rename(&next, &clock).unwrap();
    };
    set_year(2030);
    let setup = Setup::edge("")
        .env("LD_PRELOAD", libfaketime().to_str().unwrap())
        .env("FAKETIME_TIMESTAMP_FILE", clock.to_str().unwrap())
        .env("FAKETIME_NO_CACHE", "1")
        .env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
    let mut edge = Edge::start(build.unsanitized(), setup);
    edge.suppress(&flapping());

    for (year, flaps) in [(2035, 4), (2010, 5)] {
        set_year(year);
        edge.router
            .wait_output("show status", &format!("time is {year}"));
        assert!(!edge.passes(&flapping()));
        edge.up.flap(&flapping(), 1);
        edge.assert_penalty(&flapping(), flaps * 1000);
    }
    edge.router.set_damping("up", BRIEF);
    set_year(2001);
    edge.sink.wait_route(&flapping());
}
