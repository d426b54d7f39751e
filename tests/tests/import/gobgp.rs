//! GoBGP as the flapping neighbour, so that not everything rests on our own speaker.

use std::fs;
use std::process::Command;

use crate::common::*;

both_birds!(routes_from_gobgp_are_suppressed_and_released);

fn routes_from_gobgp_are_suppressed_and_released(build: Build) {
    let calling = "passive off; connect delay time 1; connect retry time 1;";
    let mut bird = build.start(Setup::edge("").with("up", |n| n.options(calling)));
    let (site, sink) = (bird.site(), bird.connect("sink"));
    let config = format!(
        r#"[global.config]
        as = 65001
        router-id = "198.18.0.1"
        port = {port}
        local-address-list = ["{own}"]
        [[neighbors]]
        config = {{ neighbor-address = "{router}", peer-as = {ROUTER_AS} }}
        transport.config.passive-mode = true
        "#,
        port = site.port(0),
        own = site.address(1),
        router = site.router_address(),
    );
    fs::write(site.path("gobgp.toml"), config).unwrap();
    let api = format!("unix://{}", site.path("gobgp.ctl").display());
    let mut command = Command::new("gobgpd");
    command
        .args(["--pprof-disable", "--api-hosts", &api, "-f"])
        .arg(site.path("gobgp.toml"));
    let _gobgpd = Process::spawn(&mut command, site.path("gobgp.log"));
    bird.wait_output("show protocols up", "Established");

    let rib = |action: &str, prefix: &str| {
        let output = Command::new("gobgp")
            .args([
                "--target",
                &api,
                "global",
                "rib",
                action,
                prefix,
                "nexthop",
                "198.18.0.1",
            ])
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    let flaps = || {
        bird.history("up")
            .first()
            .map_or(0, |history| history.flaps)
    };
    let known = || bird.count_routes("table master4") + bird.count_routes("table master4 filtered");
    rib("add", "203.0.113.0/24");
    sink.wait_route(&flapping());
    for flap in 1..=3 {
        rib("del", "203.0.113.0/24");
        wait_equal("the flap count", flap, flaps);
        rib("add", "203.0.113.0/24");
        wait_equal("the routes known", 1, known);
    }
    rib("add", "198.51.100.0/24");
    sink.wait_route(&other());
    assert!(!sink.has(&flapping()));
    assert_eq!(dampened_prefixes(&bird, ""), ["203.0.113.0/24"]);

    Release::Timer.apply(&mut bird);
    sink.wait_path(&flapping(), &[65001]);
}
