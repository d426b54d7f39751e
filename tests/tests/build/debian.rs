//! Which source a Debian package is rebuilt from, and the version that it gets. The archive is a
//! local folder.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::tree::{checkout, fails_with, script, succeeds};

/// Calls a function of scripts/debian.sh.
fn call(function: &str, argument: &str) -> String {
    let line = format!(r#". scripts/common.sh; . scripts/debian.sh; {function} "$0""#);
    let mut bash = Command::new("bash");
    bash.current_dir(checkout()).args(["-c", &line, argument]);
    succeeds(&mut bash).out.trim().to_owned()
}

#[track_caller]
fn assert_upgrade(from: &str, to: &str) {
    succeeds(Command::new("dpkg").args(["--compare-versions", from, "lt", to]));
}

#[test]
fn rebuilding_an_update_is_an_upgrade_over_stock_and_over_our_last_build() {
    let releases: [&[&str]; 4] = [
        &["2.0.12-7", "2.0.12-7+deb12u1", "2.0.12-7+deb12u10"],
        &["2.17.1-1+deb13u1", "2.17.6-0+deb13u1", "2.17.6-1~deb13u1"],
        &["2.14-1", "2.14-1build2", "2.14-1ubuntu0.1", "2.14-1ubuntu1"],
        &["3.3.2-1~bpo13+1", "3.3.2-1~bpo13+2", "1:3.3.3-1"],
    ];
    for updates in releases {
        for stock in updates {
            let ours = call("our_package_version", stock);
            assert_upgrade(stock, &ours);
            assert_eq!(call("stock_package_version", &ours), *stock);
        }
        for pair in updates.windows(2) {
            let [old, new] = [0, 1].map(|i| call("our_package_version", pair[i]));
            assert_upgrade(&old, &new);
        }
    }
    assert_upgrade("2.0.12-7+deb12u1", &call("our_package_version", "2.0.12-7"));
}

/// An archive that offers bird2 in each of `versions`, and a system with `installed`.
struct System(TempDir);

impl System {
    fn new(versions: &[&str], has_sources: bool, installed: Option<&str>) -> Self {
        let system = Self(TempDir::new().unwrap());
        let top = system.0.path();
        let stanza = |version: &str| {
            format!("Package: bird2\nVersion: {version}\nArchitecture: all\nMaintainer: m\n")
        };
        let packages = versions
            .iter()
            .map(|version| stanza(version) + "Filename: none.deb\nSize: 1\n\n");
        system.write("archive/Packages", &packages.collect::<String>());
        for version in versions.iter().filter(|_| has_sources) {
            system.add_source(version);
        }
        shell(&top.join("archive"), "dpkg-scansources . >Sources");

        let status = |version| stanza(version) + "Status: install ok installed\nDescription: d\n";
        system.write("dpkg/status", &installed.map(status).unwrap_or_default());
        let top = top.display();
        let list = format!("deb [trusted=yes] copy:{top}/archive ./\n");
        system.write("sources.list", &list);
        let config = format!(
            "Dir::Etc::SourceList \"{top}/sources.list\"; Dir::Etc::SourceParts \"{top}/none\";"
        );
        system.write("apt.conf", &config);
        system
    }

    fn write(&self, file: &str, text: &str) {
        let path = self.0.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn add_source(&self, version: &str) {
        let signature = "-- m <m@localhost>  Thu, 01 Jan 2026 00:00:00 +0000";
        let changelog = format!("bird2 ({version}) stable; urgency=low\n\n  * x\n\n {signature}\n");
        let control = "Source: bird2\nMaintainer: m <m@localhost>\n\n\
                       Package: bird2\nArchitecture: all\n";
        self.write("archive/tree/debian/changelog", &changelog);
        self.write("archive/tree/debian/control", control);
        self.write("archive/tree/debian/source/format", "1.0\n");
        shell(&self.0.path().join("archive"), "dpkg-source --build tree");
    }

    fn unpack(&self) -> Command {
        // The pinned source is not in this archive, so it must be at hand.
        succeeds(script("fetch-source").arg("bird2"));
        succeeds(script("fetch-source").args(["--packaging", "bird2"]));
        let mut command = script("debian-source");
        command.env("APT_CONFIG", self.0.path().join("apt.conf"));
        command.env("DPKG_ADMINDIR", self.0.path().join("dpkg"));
        command.args(["bird2", "2.0.12"]);
        command.arg(self.0.path().join("out"));
        command
    }

    /// The version that is unpacked, and what was said about it.
    fn choice(&self) -> (String, String) {
        let said = succeeds(&mut self.unpack()).err;
        let version = shell(&self.0.path().join("out"), "dpkg-parsechangelog -S Version");
        (version.trim().to_owned(), said)
    }
}

fn shell(dir: &Path, line: &str) -> String {
    succeeds(Command::new("sh").current_dir(dir).args(["-c", line])).out
}

#[test]
fn the_security_update_is_taken_even_while_our_build_is_installed() {
    let offered = ["2.17.1-1", "2.17.1-1+deb13u1"];
    let system = System::new(&offered, true, Some("2.17.1-1+flapdamp0.1.0"));
    assert_eq!(system.choice().0, "2.17.1-1+deb13u1");
}

#[test]
fn the_pinned_source_stands_in_for_one_that_is_missing_or_too_old() {
    for (offered, has_sources, reason) in [
        ("2.0.8-2", true, "the patches need 2.0.12 or later"),
        ("2.0.12-7", false, "could not be had"),
    ] {
        let (version, said) = System::new(&[offered], has_sources, None).choice();
        assert_eq!(version, "2.0.12-7");
        assert!(
            said.contains(reason) && said.contains("falling back"),
            "{said}"
        );
    }
}

#[test]
fn a_downgrade_is_refused() {
    let no_source = System::new(&["2.14-1build2"], false, None);
    fails_with(&mut no_source.unpack(), "downgrade from 2.14-1build2");
    let newer_installed = System::new(&["2.14-1"], true, Some("2.17-1"));
    fails_with(&mut newer_installed.unpack(), "downgrade from 2.17-1");
}
