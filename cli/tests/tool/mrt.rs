//! Writing MRT by hand, from RFC 6396.

use std::io::Write;

use crate::run::START;

pub const MESSAGE: u16 = 1;
pub const MESSAGE_AS4: u16 = 4;
pub const MESSAGE_AS4_LOCAL: u16 = 7;
pub const MESSAGE_AS4_ADDPATH: u16 = 9;
/// 10.0.0.0/8.
pub const TEN: &[u8] = &[8, 10];

pub fn record(second: u32, kind: u16, subtype: u16, body: &[u8]) -> Vec<u8> {
    let (time, length) = (START + second, body.len() as u32);
    let types = [kind.to_be_bytes(), subtype.to_be_bytes()].concat();
    [&time.to_be_bytes(), &*types, &length.to_be_bytes(), body].concat()
}

/// The same record as BGP4MP_ET.
pub fn extended(plain: &[u8], micros: u32) -> Vec<u8> {
    let body = [&micros.to_be_bytes(), &plain[12..]].concat();
    let rest = record(0, 17, plain[7].into(), &body);
    [&plain[..4], &rest[4..]].concat()
}

/// From 192.0.2.1 in AS 64501.
fn bgp4mp(second: u32, subtype: u16, rest: &[u8]) -> Vec<u8> {
    let numbers: &[u8] = match subtype {
        MESSAGE => &[0xfb, 0xf5, 0, 1],
        _ => &[0, 0, 0xfb, 0xf5, 0, 0, 0, 1],
    };
    let addresses = [0, 0, 0, 1, 192, 0, 2, 1, 192, 0, 2, 99];
    record(second, 16, subtype, &[numbers, &addresses, rest].concat())
}

pub fn state(second: u32, old: u8, new: u8) -> Vec<u8> {
    bgp4mp(second, 5, &[0, old, 0, new])
}

pub fn with_length(field: &[u8]) -> Vec<u8> {
    [&(field.len() as u16).to_be_bytes(), field].concat()
}

/// The parts are the withdrawn routes, the attributes and the announced routes.
pub fn update(second: u32, subtype: u16, parts: [&[u8]; 3]) -> Vec<u8> {
    let body = [&with_length(parts[0]), &with_length(parts[1]), parts[2]].concat();
    message(second, subtype, 2, &body)
}

pub fn message(second: u32, subtype: u16, kind: u8, body: &[u8]) -> Vec<u8> {
    let length = (19 + body.len() as u16).to_be_bytes();
    bgp4mp(
        second,
        subtype,
        &[&[0xff; 16], &length[..], &[kind], body].concat(),
    )
}

pub fn keepalive(second: u32) -> Vec<u8> {
    message(second, MESSAGE_AS4, 4, &[])
}

pub fn attribute(flags: u8, code: u8, value: &[u8]) -> Vec<u8> {
    [&[flags, code, value.len() as u8], value].concat()
}

/// One sequence, with `size` bytes to a number.
pub fn sequence(path: &[u32], size: usize) -> Vec<u8> {
    let numbers = (path.iter()).flat_map(|asn| asn.to_be_bytes().into_iter().skip(4 - size));
    [2, path.len() as u8].into_iter().chain(numbers).collect()
}

pub fn attributes(path: &[u32], size: usize) -> Vec<u8> {
    let path = attribute(0x40, 2, &sequence(path, size));
    [
        attribute(0x40, 1, &[0]),
        path,
        attribute(0x40, 3, &[192, 0, 2, 1]),
    ]
    .concat()
}

pub fn announce(second: u32) -> Vec<u8> {
    update(second, MESSAGE_AS4, [&[], &attributes(&[64501, 9], 4), TEN])
}

pub fn withdraw(second: u32) -> Vec<u8> {
    update(second, MESSAGE_AS4, [TEN, &[], &[]])
}

/// The records of [`TWO_FLAPS`](crate::run::TWO_FLAPS), and a last one at second 2000.
pub fn two_flaps() -> Vec<Vec<u8>> {
    let (flaps, end) = ([announce, withdraw].into_iter().cycle(), state(2000, 1, 2));
    let records = (0..5).zip(flaps).map(|(step, make)| make(10 * step));
    records.chain([end]).collect()
}

/// A TABLE_DUMP_V2 in which the neighbour has the route of [`announce`].
pub fn table(second: u32) -> Vec<u8> {
    let peer = [2, 9, 9, 9, 9, 192, 0, 2, 1, 0, 0, 0xfb, 0xf5];
    let index = [&[0, 0, 0, 0, 0, 0, 0, 1], &peer[..]].concat();
    let route = with_length(&attributes(&[64501, 9], 4));
    let rib = [&[0; 4], TEN, &[0, 1], &[0; 6], &route].concat();
    [record(second, 13, 1, &index), record(second, 13, 2, &rib)].concat()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 0).unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}
