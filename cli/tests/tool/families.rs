//! Every family that the daemons damp, with and without ADD-PATH.

use serde_json::Value;

use crate::mrt::{
    self, MESSAGE_AS4, MESSAGE_AS4_ADDPATH, TEN, attribute, record, update, with_length,
};
use crate::run::{Folder, replay};

const LABEL: &[u8] = &[0, 1, 1];
const DISTINGUISHER: &[u8] = &[0, 0, 0xfb, 0xf4, 0, 0, 0, 7];

/// 10.0.0.0/8 with `before` between its length and its address.
fn ten_after(before: &[&[u8]]) -> Vec<u8> {
    let before = before.concat();
    [&[8 * before.len() as u8 + 8], &before[..], &[10]].concat()
}

fn reach(second: u32, safi: u8, nlri: &[u8]) -> Vec<u8> {
    let distinguisher: &[u8] = if safi >= 128 { &[0; 8] } else { &[] };
    let hop = [distinguisher, &[192, 0, 2, 1]].concat();
    let value = [&[0, 1, safi, hop.len() as u8], &hop[..], &[0], nlri].concat();
    let set = [mrt::attributes(&[64501, 9], 4), attribute(0x80, 14, &value)].concat();
    update(second, MESSAGE_AS4, [&[], &set, &[]])
}

fn unreach(second: u32, safi: u8, nlri: &[u8]) -> Vec<u8> {
    let set = attribute(0x80, 15, &[&[0, 1, safi], nlri].concat());
    update(second, MESSAGE_AS4, [&[], &set, &[]])
}

#[test]
fn each_family_is_damped_in_a_table_of_its_own() {
    let withdrawn_label: &[u8] = &[0x80, 0, 0];
    for (safi, announced, withdrawn, name) in [
        (2, TEN.to_vec(), TEN.to_vec(), "10.0.0.0/8 multicast"),
        (
            128,
            ten_after(&[LABEL, DISTINGUISHER]),
            ten_after(&[withdrawn_label, DISTINGUISHER]),
            "64500:7 10.0.0.0/8",
        ),
        (
            129,
            ten_after(&[DISTINGUISHER]),
            ten_after(&[DISTINGUISHER]),
            "64500:7 10.0.0.0/8 multicast",
        ),
    ] {
        let flap = [unreach(0, safi, &withdrawn), reach(0, safi, &announced)].concat();
        let trace = [
            mrt::announce(0),
            reach(0, safi, &announced),
            flap.repeat(2),
            mrt::keepalive(60),
        ];
        let json = replay(trace.concat(), "--policy epfl");
        assert_eq!(
            (&json["routes"], &json["updates_in"]),
            (&2.into(), &6.into()),
            "{name}"
        );
        assert_eq!(json["policies"][0]["unreachable_seconds"], 60.0, "{name}");
        assert_eq!(json["policies"][0]["worst_prefixes"][0]["prefix"], name);
    }
}

#[test]
fn a_new_label_is_a_change() {
    let stacks: [&[&[u8]]; 3] = [&[LABEL], &[LABEL], &[&[0, 2, 0], LABEL]];
    let mut trace = stacks.map(|stack| reach(0, 4, &ten_after(stack))).concat();
    trace.extend(unreach(0, 4, &ten_after(&[&[0; 3]])));
    let json = replay(trace, "--policy epfl");
    assert_eq!(
        [&json["routes"], &json["duplicates"], &json["updates_in"]],
        [1, 1, 3]
    );
}

#[test]
fn tables_of_other_families_are_read() {
    let table = mrt::table(0);
    let index = &table[..12 + usize::from(table[11])];
    let entry = [
        &[0, 1][..],
        &[0; 6],
        &with_length(&mrt::attributes(&[64501, 9], 4)),
    ]
    .concat();
    let vpn = ten_after(&[LABEL, DISTINGUISHER]);
    let multicast = record(0, 13, 3, &[&[0; 4], TEN, &entry].concat());
    let generic = record(
        0,
        13,
        6,
        &[&[0, 0, 0, 0, 0, 1, 128], &vpn[..], &entry].concat(),
    );
    let folder = Folder::new()
        .with("table", [index, &multicast, &generic].concat())
        .with("updates", [reach(1, 2, TEN), reach(1, 128, &vpn)].concat());
    let json = folder.run("replay updates --rib table --json").json();
    assert_eq!([&json["table_entries"], &json["duplicates"]], [2, 2]);
}

#[test]
fn a_generic_entry_may_have_its_path_id_in_either_place() {
    let table = mrt::table(0);
    let index = &table[..12 + usize::from(table[11])];
    let (vpn, set) = (
        ten_after(&[LABEL, DISTINGUISHER]),
        with_length(&mrt::attributes(&[64501], 4)),
    );
    let (head, entry, id): (&[u8], &[u8], &[u8]) = (
        &[0, 0, 0, 0, 0, 1, 128],
        &[0, 1, 0, 0, 9, 9, 9, 9],
        &[0, 0, 0, 5],
    );
    for body in [[head, id, &vpn, entry, &set], [head, &vpn, entry, id, &set]] {
        let dump = [index, &record(0, 13, 12, &body.concat())].concat();
        let story = Folder::new().pipe(&dump, "explain - --prefix 10.0.0.0/8");
        assert!(
            story.stdout.contains("64500:7 10.0.0.0/8 path 5"),
            "{}",
            story.stderr
        );
    }
}

/// `ways` is 1 to receive path ids, and 2 to send them.
fn open(subtype: u16, ways: u8) -> Vec<u8> {
    let head = [4, 0xfb, 0xf5, 0, 90, 192, 0, 2, 1];
    mrt::message(
        0,
        subtype,
        1,
        &[&head[..], &[8, 2, 6, 69, 4, 0, 1, 1, ways]].concat(),
    )
}

fn announcing(subtype: u16, nlri: &[u8]) -> Vec<u8> {
    update(0, subtype, [&[], &mrt::attributes(&[64501], 4), nlri])
}

fn routes(records: &[Vec<u8>]) -> Value {
    replay(records.concat(), "--policy epfl")["routes"].clone()
}

#[test]
fn path_ids_are_told_by_the_bytes_whatever_the_subtype() {
    // Read without an id, this is four default routes and a /8.
    let with_id = [0, 0, 0, 0, 8, 10];
    assert_eq!(routes(&[announcing(MESSAGE_AS4, &with_id)]), 1);
    assert_eq!(routes(&[announcing(MESSAGE_AS4, &[0, 24, 10, 0, 0])]), 2);
    assert_eq!(routes(&[announcing(MESSAGE_AS4_ADDPATH, &TWO_OR_ONE)]), 2);
}

/// Two prefixes, or one with a large id.
const TWO_OR_ONE: [u8; 8] = [24, 203, 0, 113, 24, 192, 0, 2];

#[test]
fn where_the_bytes_read_both_ways_the_session_decides() {
    let [marked, plain] =
        [MESSAGE_AS4_ADDPATH, MESSAGE_AS4].map(|subtype| announcing(subtype, &TWO_OR_ONE));
    let agreed = [open(MESSAGE_AS4, 2), open(mrt::MESSAGE_AS4_LOCAL, 1)].concat();
    assert_eq!(routes(&[agreed, plain.clone()]), 1);
    assert_eq!(routes(&[open(MESSAGE_AS4, 1), marked.clone()]), 2);
    // The neighbour offers ids, and the router says that it took them.
    assert_eq!(routes(&[open(MESSAGE_AS4, 2), marked.clone()]), 1);

    let large_id = announcing(MESSAGE_AS4_ADDPATH, &[200, 1, 2, 3, 8, 10]);
    assert_eq!(routes(&[large_id, marked]), 2);
    let folder = Folder::new()
        .with("first", announcing(MESSAGE_AS4, &[0, 0, 0, 1, 8, 10]))
        .with("second", [mrt::keepalive(1), plain].concat());
    assert_eq!(folder.run("replay first second --json").json()["routes"], 2);
}
