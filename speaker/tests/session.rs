//! Two speakers talking to each other on loopback.

use std::net::{IpAddr, Ipv4Addr, TcpListener};
use std::thread;
use std::time::Duration;

use flapdamp_speaker::{
    Attributes, Config, Destination, Event, Family, Nlri, Prefix, RawAttribute, Segment, Session,
};

const PATIENCE: Duration = Duration::from_secs(60);

fn pair(adjust: impl Fn(&mut Config)) -> (Session, Session) {
    let [near, far] = [4_200_000_000, 64512].map(|asn| {
        let mut config = Config::new(asn, asn.into());
        adjust(&mut config);
        config
    });
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let address = listener.local_addr().unwrap();
    let accepted = thread::spawn(move || Session::accept(&far, &listener).unwrap());
    let connected = Session::connect(&near, Some([127, 0, 0, 2].into()), address).unwrap();
    (connected, accepted.join().unwrap())
}

fn plain() -> Attributes {
    Attributes::new(&[64512], [198, 51, 100, 1].into())
}

fn routes(count: u32) -> Vec<Nlri> {
    let address = |index: u32| IpAddr::from(Ipv4Addr::from(10 << 24 | index << 8));
    let prefixes = (0..count).map(|index| Prefix::new(address(index), 24).unwrap());
    prefixes.map(Nlri::from).collect()
}

#[test]
fn every_family_and_attribute_arrives_as_sent() {
    let v4: Prefix = "203.0.113.128/25".parse().unwrap();
    let v6: Prefix = "2001:db8:8000::/33".parse().unwrap();
    let routes = [
        v4.into(),
        v6.into(),
        Nlri::multicast(v4),
        Nlri::multicast(v6),
        Nlri::vpn(1 << 32 | 2, v4),
        Nlri::vpn(3, v6),
        Nlri::new(Family::FLOW4, Destination::Flow([1, 8, 10].into())),
        Nlri::new(Family::FLOW6, Destination::Flow([3; 300].into())),
    ]
    .map(|route| route.with_path_id(9));
    let (near, far) = pair(|config| {
        config.families = routes.iter().map(|route| route.family).collect();
        config.add_path = true;
    });
    assert_eq!(far.negotiated().asn, 4_200_000_000);

    let mut sent = plain();
    sent.origin = 2;
    sent.path.push(Segment::Set((1..100).collect()));
    sent.med = Some(5);
    sent.local_pref = Some(6);
    sent.atomic_aggregate = true;
    sent.aggregator = Some((7, Ipv4Addr::LOCALHOST));
    sent.communities = vec![(1, 2), (65535, 666)];
    sent.large_communities = vec![(1, 2, 3)];
    sent.raw = vec![RawAttribute {
        flags: 0xc0,
        code: 200,
        value: vec![1; 256],
    }];
    for route in &routes {
        let next_hop = if route.family.is_ipv6() { v6 } else { v4 };
        sent.next_hop = route.prefix().map(|_| next_hop.address());
        sent.label = route.family.is_vpn().then_some(1000);
        near.announce(&sent, [route]).unwrap();
        assert!(far.wait_until(PATIENCE, |got| got.table.contains_key(route)));
        assert_eq!(*far.received().table[route], sent);
    }
    near.withdraw(&routes).unwrap();
    near.end_of_rib().unwrap();
    assert!(far.wait_until(PATIENCE, |got| got.counts.ends_of_rib == 8));
    assert!(far.received().table.is_empty());
}

#[test]
fn routes_are_packed_and_can_be_counted_only() {
    let (near, far) = pair(|config| config.count_only = true);
    let routes = routes(10_000);
    let mut updates = near.updates();
    updates.announce(&plain(), &routes).unwrap();
    updates.withdraw(&routes).unwrap();
    near.send(&updates).unwrap();
    assert!(far.wait_until(PATIENCE, |got| got.counts.withdrawals == 10_000));
    let got = far.received();
    assert_eq!(got.counts.announcements, 10_000);
    assert_eq!(got.counts.update_messages, 20);
    assert_eq!(got.last_announced.as_ref(), routes.last());
    assert!(got.log.is_empty());
}

#[test]
fn a_refresh_is_answered_with_what_is_still_announced() {
    let (near, far) = pair(|_| {});
    let routes = routes(2);
    near.announce(&plain(), &routes).unwrap();
    near.withdraw([&routes[0]]).unwrap();
    let mut request = far.updates();
    request.request_refresh(Family::IPV4);
    far.send(&request).unwrap();
    assert!(far.wait_until(PATIENCE, |got| got.log.len() == 6));
    let answer: Vec<_> = far.received().log.drain(3..).map(|(_, e)| e).collect();
    let expected = [
        Event::BeginRefresh(Family::IPV4),
        Event::Announce(routes[1].clone(), plain().into()),
        Event::EndRefresh(Family::IPV4),
    ];
    assert_eq!(answer, expected);
}

#[test]
fn oversized_attributes_are_refused_and_a_cease_is_reported() {
    let (near, far) = pair(|_| {});
    let mut huge = plain();
    huge.communities = vec![(1, 1); 1100];
    let error = near.announce(&huge, &routes(1)).unwrap_err();
    assert!(error.to_string().contains("does not fit"), "{error}");
    near.cease().unwrap();
    assert!(!far.wait_until(PATIENCE, |got| got.counts.announcements > 0));
    assert!(far.received().closed.as_ref().unwrap().contains("6/2"));
}
