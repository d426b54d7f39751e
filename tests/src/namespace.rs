//! Tests that touch the kernel's routing table get a network namespace of their own.

use std::process::Command;
use std::{env, thread};

const INSIDE: &str = "FLAPDAMP_IN_NAMESPACE";

/// Runs the calling test again in a new network namespace with only loopback, and there calls
/// `test`. Needs no root where unprivileged user namespaces are allowed.
pub fn in_network_namespace(test: impl FnOnce()) {
    if env::var_os(INSIDE).is_some() {
        return test();
    }
    let thread = thread::current();
    let name = thread.name().expect("test threads bear the test's name");
    let output = Command::new("unshare")
        .args(["--map-root-user", "--net", "sh", "-c"])
        .args([r#"ip link set lo up && exec "$@""#, "sh"])
        .arg(env::current_exe().expect("the test program's path"))
        .args(["--exact", name])
        .env(
            "PATH",
            env::var("PATH").unwrap_or_default() + ":/usr/sbin:/sbin",
        )
        .env(INSIDE, "1")
        .output()
        .expect("unshare, from util-linux, is installed");
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && report.contains(" 1 passed"),
        "failed in a network namespace:\n{report}{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
