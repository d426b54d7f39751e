//! The same events give the same figures, however they are stored.

use serde_json::Value;

use crate::mrt::{self, MESSAGE, MESSAGE_AS4, MESSAGE_AS4_ADDPATH, TEN, bzip2, gzip, update};
use crate::run::{Folder, HIDDEN, TWO_FLAPS, assert_seconds, replay, text};

#[track_caller]
fn assert_two_flaps(json: &Value) {
    assert_eq!(
        (&json["announcements"], &json["withdrawals"]),
        (&3.into(), &2.into())
    );
    assert_seconds(&json["policies"][0]["hidden_seconds"], HIDDEN);
}

fn two_flaps_text() -> String {
    text(&format!("{TWO_FLAPS}; 2000 1 tick"))
}

#[test]
fn compression_is_told_by_content_and_may_be_concatenated() {
    let records = mrt::two_flaps();
    let whole = records.concat();
    let members = |pack: fn(&[u8]) -> Vec<u8>| records.iter().flat_map(|r| pack(r)).collect();
    let skippable_frame = [0x50, 0x2a, 0x4d, 0x18, 4, 0, 0, 0, 9, 9, 9, 9];
    let as_pzstd_writes = [&skippable_frame[..], &mrt::zstd(&whole)].concat();
    let text = gzip(two_flaps_text().as_bytes());
    for content in [
        gzip(&whole),
        bzip2(&whole),
        members(gzip),
        members(bzip2),
        members(mrt::xz),
        members(mrt::zstd),
        as_pzstd_writes,
        text,
        whole,
    ] {
        assert_two_flaps(&replay(&content, "--policy epfl"));
        let folder = Folder::new().with("misnamed.gz", content);
        assert_two_flaps(&folder.run("replay misnamed.gz --json").json());
    }
}

#[test]
fn files_are_merged_by_time_whatever_their_names_and_order() {
    let r = mrt::two_flaps();
    let folder = Folder::new()
        .with("all/z", [&*r[0], &r[2], &r[3]].concat())
        .with("all/deeper/y", text("10 1 W 10.0.0.0/8"))
        .with("all/x", gzip(&r[4..].concat()))
        .with("all/quiet", gzip(b""))
        .with("all/.unfinished", "not a trace");
    for files in ["all", "all/x all/deeper/y all/z", "all/z all all/x"] {
        let outcome = folder.run(&format!("replay {files} --json"));
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        assert_two_flaps(&outcome.json());
        let warns = outcome.stderr.contains("all/quiet: no record to read");
        assert_eq!(warns, files != "all/x all/deeper/y all/z");
    }
    assert_two_flaps(&folder.pipe(&r[1], "replay all/x - all/z --json").json());
}

#[test]
fn files_joined_out_of_order_get_a_warning() {
    let joined = [mrt::announce(600), mrt::withdraw(0)].concat();
    let outcome = Folder::new().pipe(&joined, "replay -");
    assert!(outcome.stderr.contains("time steps back by 600 s"));
}

#[test]
fn extended_timestamps_count_their_microseconds() {
    let mut records = mrt::two_flaps();
    records[5] = mrt::extended(&mrt::state(100, 1, 2), 750_000);
    records[4] = mrt::extended(&records[4], 250_000);
    let json = replay(records.concat(), "--policy epfl");
    assert_eq!(json["policies"][0]["hidden_seconds"], 60.5);
}

#[test]
fn a_two_byte_path_is_restored_from_as4_path() {
    let as4_path = mrt::attribute(0xc0, 17, &mrt::sequence(&[70_000, 9], 4));
    let narrow = [mrt::attributes(&[64501, 23456, 9], 2), as4_path].concat();
    let wide = mrt::attributes(&[64501, 70_000, 9], 4);
    let trace = [
        update(0, MESSAGE, [&[], &narrow, TEN]),
        update(1, MESSAGE_AS4, [&[], &wide, TEN]),
    ];
    let story = Folder::new().pipe(&trace.concat(), "explain - --prefix 10.0.0.0/8");
    assert!(
        story
            .words()
            .contains("announced 0 announced 64501 70000 9\n")
    );
    assert!(story.words().contains("duplicate 0 64501 70000 9\n"));
}

#[test]
fn a_record_without_the_real_as_number_is_the_same_neighbours() {
    let anonymous = |steps| text(steps).replace("|64501|", "|23456|");
    let trace = anonymous("0 1 up") + &text(TWO_FLAPS) + &anonymous("100 1 down; 200 1 tick");
    let policy = &replay(trace, "--policy epfl")["policies"][0];
    assert_eq!(policy["hidden_seconds"], 60.0);
    assert_eq!(policy["worst_neighbours"][0]["asn"], 64501);
}

#[test]
fn a_duplicate_has_every_attribute_equal_in_any_order() {
    let (base, large) = (
        mrt::attributes(&[64501], 4),
        mrt::attribute(0xc0, 32, &[1; 12]),
    );
    let long_form = [&[0xd0, 32, 0, 12][..], &[1; 12]].concat();
    let sets = [
        base.clone(),
        [&*base, &large].concat(),
        [long_form, base].concat(),
    ];
    let trace = sets.map(|set| update(0, MESSAGE_AS4, [&[], &set, TEN]));
    let json = replay(trace.concat(), "--policy epfl");
    assert_eq!(
        (&json["updates_in"], &json["duplicates"]),
        (&2.into(), &1.into())
    );
}

#[test]
fn each_add_path_id_is_a_route_of_its_own() {
    let set = mrt::attributes(&[64501], 4);
    let flap = |id: u8| {
        let nlri = [&[0, 0, 0, id], TEN].concat();
        let announce = update(0, MESSAGE_AS4_ADDPATH, [&[], &set, &nlri]);
        [announce, update(0, MESSAGE_AS4_ADDPATH, [&nlri, &[], &[]])].concat()
    };
    let json = replay([flap(1), flap(2), flap(2)].concat(), "--policy epfl");
    assert_eq!(json["routes"], 2);
    assert_eq!(json["policies"][0]["routes_suppressed"], 1);
    assert_eq!(json["policies"][0]["worst_routes"][0]["path_id"], 2);
}

#[test]
fn what_the_daemons_do_not_damp_is_left_out() {
    let flow_specification = mrt::attribute(0x80, 15, &[0, 1, 133, 3, 1, 8, 10]);
    let mut records = mrt::two_flaps();
    records.insert(1, update(1, MESSAGE_AS4, [&[], &flow_specification, &[]]));
    records.insert(1, update(1, mrt::MESSAGE_AS4_LOCAL, [TEN, &[], &[]]));
    records.insert(1, mrt::record(1, 11, 0, b"OSPF"));
    // A second connection that loses a collision.
    records.insert(1, mrt::state(1, 4, 1));
    let json = replay(records.concat(), "--policy epfl");
    assert_two_flaps(&json);
    assert_eq!(json["unsupported_records"], 2);
}

#[test]
fn a_starting_table_makes_the_first_withdrawal_a_flap() {
    let folder = Folder::new()
        .with("updates", mrt::two_flaps()[1..].concat())
        .with("later-table", mrt::table(9000))
        .with("table.txt", text("0 1 B 10.0.0.0/8 64501 9"));
    let run = |options| {
        folder
            .run(&format!("replay updates --json{options}"))
            .json()
    };
    assert_eq!(run("")["policies"][0]["routes_suppressed"], 0);
    for options in [" --rib later-table", " --rib table.txt", " table.txt"] {
        let json = run(options);
        assert_eq!(
            (&json["table_entries"], &json["updates_in"]),
            (&1.into(), &4.into())
        );
        assert_seconds(&json["policies"][0]["hidden_seconds"], HIDDEN);
    }
    let swapped = folder.run("replay later-table --rib updates");
    swapped.assert_refused("updates: --rib takes a table dump");
}

#[test]
fn text_may_come_from_any_editor_or_shell() {
    let plain = two_flaps_text();
    let marked = format!("\u{feff}{}", plain.replace('\n', "\r\n"));
    for content in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.clone().into_bytes(),
        plain.replace('\n', "\r").into_bytes(),
        plain
            .replace('\n', " \n\n")
            .replace('|', " | ")
            .into_bytes(),
        format!("# from the lab\n{}", plain.trim_end()).into_bytes(),
        plain.replace("||NAG", "||1:2:3|NAG").into_bytes(),
    ] {
        assert_two_flaps(&replay(content, "--policy epfl"));
    }
}

#[test]
fn filters_choose_neighbours_and_prefixes() {
    let trace = text("0 1 A 10.0.0.0/8 1; 0 2 A 10.0.0.0/8 2; 0 2 A 10.1.0.0/16 2; 0 3 A ::/0 3");
    for (options, announcements) in [
        ("--peer 192.0.2.2", 2),
        ("--peer AS64501 --peer 64503", 2),
        ("--prefix 10.0.0.0/8", 2),
        ("--prefix 10.0.0.0/8+", 3),
        ("--prefix 10.0.0.0/8,::/0 --peer 192.0.2.3", 1),
    ] {
        assert_eq!(
            replay(&trace, options)["announcements"],
            announcements,
            "{options}"
        );
    }
    let none = Folder::new().pipe(trace.as_bytes(), "replay - --peer 7");
    assert!(none.stderr.contains("no update matches --peer AS7"));
}
