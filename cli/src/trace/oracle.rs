//! Checks the MRT reader against bgpkit-parser, route by route.

use std::fs::File;
use std::io::Read;
use std::net::IpAddr;
use std::path::Path;

use bgpkit_parser::BgpkitParser;
use bgpkit_parser::models::{BgpElem, MetaCommunity};
use flapdamp_speaker::update::code::{AS_PATH, COMMUNITIES, MED};

use super::{Attributes, Change, Filter, Trace};

#[derive(Debug, PartialEq)]
struct Route {
    peer: (IpAddr, u32),
    prefix: String,
    path_id: u32,
    /// `None` for a withdrawal.
    path: Option<Vec<u32>>,
    next_hop: Option<IpAddr>,
    med: u32,
    communities: usize,
}

fn ours(path: &Path) -> Vec<Route> {
    let mut routes = Vec::new();
    let trace = Trace::open(&[path.to_owned()], &[]).unwrap();
    let summary = trace.read(&Filter::default(), |event| {
        let attributes = match event.change {
            Change::Announce(attributes) | Change::Table(attributes) => Some(attributes),
            _ => None,
        };
        let each = || attributes.into_iter().flat_map(Attributes::iter);
        let value = |code| each().find(|a| a.code == code).map(|a| a.value);
        let as_path = value(AS_PATH).map(damping_core::AsPath);
        routes.extend(event.routes.iter().map(|id| Route {
            peer: (event.peer.address, event.peer.asn),
            prefix: id.prefix.to_string(),
            path_id: id.path_id,
            path: as_path.map(|path| path.segments().flat_map(|s| s.numbers()).collect()),
            next_hop: attributes.and_then(|attributes| attributes.next_hop),
            med: value(MED).map_or(0, |med| u32::from_be_bytes(med.try_into().unwrap())),
            communities: value(COMMUNITIES).map_or(0, |list| list.len() / 4),
        }));
        Ok(())
    });
    assert_eq!(summary.unwrap().malformed_records, 0);
    routes
}

fn theirs(path: &Path) -> Vec<Route> {
    let file = File::open(path).unwrap();
    let stream: Box<dyn Read> = match path.extension().and_then(|e| e.to_str()) {
        Some("gz") => Box::new(flate2::read::MultiGzDecoder::new(file)),
        Some("bz2") => Box::new(bzip2::read::MultiBzDecoder::new(file)),
        _ => Box::new(file),
    };
    let route = |elem: BgpElem| {
        let communities = elem.communities.iter().flatten();
        let plain = communities.filter(|c| matches!(c, MetaCommunity::Plain(_)));
        let numbers = elem
            .as_path
            .iter()
            .flat_map(|path| &path.segments)
            .flatten();
        Route {
            peer: (elem.peer_ip, elem.peer_asn.into()),
            prefix: elem.prefix.prefix.trunc().to_string(),
            path_id: elem.prefix.path_id.unwrap_or(0),
            path: (elem.elem_type.is_announce()).then(|| numbers.map(|&asn| asn.into()).collect()),
            next_hop: elem.next_hop,
            med: elem.med.unwrap_or(0),
            communities: plain.count(),
        }
    };
    let elems = BgpkitParser::from_reader(std::io::BufReader::new(stream)).into_elem_iter();
    elems.map(route).collect()
}

fn assert_alike(folder: &str, names: &[&str]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    assert!(folder.is_dir(), "{folder:?} is absent");
    for name in names {
        let (mut ours, mut theirs) = (ours(&folder.join(name)), theirs(&folder.join(name)));
        assert!(!ours.is_empty(), "{name}");
        assert_eq!(ours.len(), theirs.len(), "{name}");
        // The two order the parts of one message differently.
        for routes in [&mut ours, &mut theirs] {
            routes.sort_by_key(|route| (route.path.is_some(), route.prefix.contains(':')));
        }
        for (ours, theirs) in ours.iter().zip(&theirs) {
            assert_eq!(ours, theirs, "{name}");
        }
    }
}

#[test]
fn every_route_of_the_fixtures_is_what_bgpkit_parser_reads() {
    let names = [
        "bird-session-down.mrt",
        "refresh.mrt",
        "table-stale.mrt",
        "table-v1.mrt",
    ];
    assert_alike("tests/fixtures", &names);
}

#[test]
#[cfg_attr(no_traces, ignore = "../shared/traces is absent")]
fn every_route_of_the_public_traces_is_what_bgpkit_parser_reads() {
    let names = [
        "rrc04-20210101/updates.20210101.0700.gz",
        "samples/rv2.updates.20241028.0000.bz2",
        "samples/pch-decix-ham.updates.20190101.0000.mrt",
        "samples/bird-mrtdump_bgp.mrt",
        "samples/bird6-mrtdump_bgp.mrt",
        "samples/quagga_rib.mrt",
    ];
    assert_alike("../../shared/traces", &names);
}
