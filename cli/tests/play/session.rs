//! What goes over the wire, and what is refused before anything does.

use std::fs;
use std::io::{BufRead, BufReader, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, TcpListener};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use flapdamp_speaker::{Config, Event, Family, Session};
use flapdamp_tests::{patience, route};
use tempfile::TempDir;

use crate::flapdamp;

const TWO_NEIGHBOURS: &str = "\
BGP4MP|1000|A|192.0.2.1|64501|203.0.113.0/24|64501 4200000000|EGP|192.0.2.1|0|7|64501:1|NAG||
BGP4MP|1000|A|192.0.2.2|64502|198.51.100.0/24|64502|IGP|192.0.2.2|0|0||NAG||
BGP4MP|1001|A|192.0.2.1|64501|2001:db8:1::/48|64501|IGP|2001:db8::1|0|0||NAG||
BGP4MP|1100|W|192.0.2.1|64501|203.0.113.0/24
";

/// A trace in a file, and a port on loopback that stands for the router.
struct Lab {
    folder: TempDir,
    listener: TcpListener,
}

impl Lab {
    fn new(trace: &str) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("trace"), trace).unwrap();
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        Self { folder, listener }
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = flapdamp("play");
        let to = self.listener.local_addr().unwrap().to_string();
        command.current_dir(self.folder.path());
        command.args(arguments.replace("ROUTER", &to).split(' '));
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn play(&self, options: &str) -> Child {
        self.command(&format!("trace --to ROUTER {options}"))
            .spawn()
            .unwrap()
    }

    fn accept(&self, adjust: impl FnOnce(&mut Config)) -> Session {
        let mut config = Config::new(64500, Ipv4Addr::new(192, 0, 2, 254));
        adjust(&mut config);
        // On Linux a receive timeout bounds `accept` as well, and std sets one only on streams.
        let handle = std::os::fd::OwnedFd::from(self.listener.try_clone().unwrap());
        std::net::TcpStream::from(handle)
            .set_read_timeout(Some(patience()))
            .unwrap();
        Session::accept(&config, &self.listener).unwrap()
    }
}

/// All that the session hears, once it has ended.
fn heard(session: Session) -> Vec<(Instant, Event)> {
    assert!(session.wait_until(patience(), |got| got.closed.is_some()));
    session.received().log.clone()
}

/// The exit status, standard output and standard error.
fn outcome(child: Child) -> (i32, String, String) {
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn next_hops(log: &[(Instant, Event)]) -> Vec<IpAddr> {
    let next_hop = |(_, event): &(_, Event)| match event {
        Event::Announce(_, attributes) => attributes.next_hop,
        _ => None,
    };
    log.iter().filter_map(next_hop).collect()
}

#[test]
fn one_neighbours_updates_arrive_as_recorded_and_no_sooner_than_scaled() {
    let lab = Lab::new(TWO_NEIGHBOURS);
    let started = Instant::now();
    let play = lab.play("--peer AS64501 --speed 100");
    let session = lab.accept(|_| {});
    assert_eq!(session.negotiated().asn, 64501);

    let log = heard(session);
    let [
        (_, Event::Announce(first, attributes)),
        (_, Event::Announce(second, _)),
        (last, Event::Withdraw(third)),
    ] = &log[..]
    else {
        panic!("{log:#?}");
    };
    let (ipv4, ipv6) = (route("203.0.113.0/24"), route("2001:db8:1::/48"));
    assert_eq!([first, second, third], [&ipv4, &ipv6, &ipv4]);
    assert_eq!(attributes.flat_path(), [64501, 4_200_000_000]);
    assert_eq!((attributes.origin, attributes.med), (1, Some(7)));
    assert_eq!(attributes.communities, [(64501, 1)]);
    assert_eq!(format!("{:?}", next_hops(&log)), "[192.0.2.1, 2001:db8::1]");
    assert!(*last - started >= Duration::from_secs(1));

    let (status, out, _) = outcome(play);
    assert_eq!(status, 0);
    assert!(
        out.ends_with("announcements 2, withdrawals 1, session resets 0\n"),
        "{out}"
    );
}

#[test]
fn a_given_next_hop_replaces_those_of_its_family_only() {
    let lab = Lab::new(TWO_NEIGHBOURS);
    let play = lab.play("--peer 192.0.2.1 --speed 1e6 --next-hop 198.18.0.1");
    let log = heard(lab.accept(|_| {}));
    assert_eq!(
        format!("{:?}", next_hops(&log)),
        "[198.18.0.1, 2001:db8::1]"
    );
    assert_eq!(outcome(play).0, 0);
}

#[test]
fn a_family_that_the_router_lacks_is_left_out_with_a_warning() {
    let lab = Lab::new(TWO_NEIGHBOURS);
    let play = lab.play("--peer 192.0.2.1 --speed 1e6");
    assert_eq!(
        heard(lab.accept(|config| config.families = vec![Family::IPV4])).len(),
        2
    );
    let (_, out, err) = outcome(play);
    assert!(out.contains("announcements 1,"), "{out}");
    assert!(
        err.contains("left out: 1, because the router does not offer IPv6"),
        "{err}"
    );
}

#[test]
fn path_ids_are_kept_or_the_routes_left_out() {
    let lab =
        Lab::new("BGP4MP_AP|1|A|192.0.2.1|64501|203.0.113.0/24|9|64501|IGP|192.0.2.1|0|0||NAG||\n");
    let play = lab.play("--speed 1");
    let log = heard(lab.accept(|config| config.add_path = true));
    assert!(
        matches!(&log[..], [(_, Event::Announce(route, _))] if route.path_id == 9),
        "{log:?}"
    );
    assert_eq!(outcome(play).0, 0);

    let play = lab.play("--speed 1");
    assert!(heard(lab.accept(|_| {})).is_empty());
    assert!(outcome(play).2.contains("does not accept ADD-PATH"));
}

#[test]
fn a_recorded_reset_is_a_real_one() {
    let announcement = TWO_NEIGHBOURS.lines().next().unwrap();
    let reset = "BGP4MP|1000|STATE|192.0.2.1|64501|6|1\nBGP4MP|1000|STATE|192.0.2.1|64501|5|6";
    let lab = Lab::new(&format!("{announcement}\n{reset}\n{announcement}\n"));
    let play = lab.play("--speed 1");
    for _ in 0..2 {
        assert_eq!(heard(lab.accept(|_| {})).len(), 1);
    }
    assert!(
        outcome(play)
            .1
            .contains("announcements 2, withdrawals 0, session resets 1")
    );
}

#[test]
fn stay_keeps_the_session_until_the_router_ends_it() {
    let lab = Lab::new(TWO_NEIGHBOURS);
    let mut play = lab.play("--peer 192.0.2.2 --stay");
    let session = lab.accept(|_| {});
    let report = BufReader::new(play.stdout.take().unwrap()).lines().next();
    assert!(report.unwrap().unwrap().contains("announcements 1,"));
    assert!(!session.wait_until(Duration::from_millis(500), |got| got.closed.is_some()));
    session.cease().unwrap();
    assert_eq!(outcome(play).0, 0);
}

#[test]
fn a_router_that_leaves_ends_the_wait_for_the_next_update() {
    let lab = Lab::new(TWO_NEIGHBOURS);
    let play = lab.play("--peer 192.0.2.1 --speed 0.001");
    lab.accept(|_| {}).cease().unwrap();
    let (status, _, err) = outcome(play);
    assert_eq!(status, 2);
    assert!(err.contains("lost the session with 127.0.0.1:"), "{err}");
}

#[test]
fn the_list_counts_each_neighbours_routes() {
    let lab = Lab::new(TWO_NEIGHBOURS);
    let (_, out, _) = outcome(lab.command("trace --list").spawn().unwrap());
    let words: Vec<_> = out
        .lines()
        .skip(1)
        .flat_map(str::split_whitespace)
        .collect();
    assert_eq!(words.join(" "), "192.0.2.1 64501 2 1 192.0.2.2 64502 1 0");
}

#[test]
fn mistakes_are_refused_without_connecting() {
    let lab = Lab::new(TWO_NEIGHBOURS);
    for (arguments, cause) in [
        ("trace", "--to <ADDRESS:PORT>"),
        ("trace --to ROUTER", "choose it with --peer"),
        ("- --to ROUTER", "can be read only once"),
        (
            "trace --to ROUTER --peer 192.0.2.9",
            "no routes for --peer 192.0.2.9",
        ),
        (
            "trace --to ROUTER --peer AS9",
            "no routes to play --peer AS9",
        ),
        ("trace --to ROUTER --speed 0", "0.001 or more"),
        ("trace --to ROUTER --speed NaN", "0.001 or more"),
        ("trace --to ROUTER --from ::1", "different address families"),
        (
            "trace --to ROUTER --next-hop 192.0.2.7 --next-hop 192.0.2.8",
            "one IPv4 and one IPv6",
        ),
        ("absent --to ROUTER --peer 192.0.2.1", "absent"),
    ] {
        let (status, _, err) = outcome(lab.command(arguments).spawn().unwrap());
        assert!(
            status == 2 && err.contains(cause),
            "{arguments}: {status}: {err}"
        );
    }
    lab.listener.set_nonblocking(true).unwrap();
    assert_eq!(
        lab.listener.accept().unwrap_err().kind(),
        ErrorKind::WouldBlock
    );
}
