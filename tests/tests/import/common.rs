//! What the tests of this program have in common.

pub use flapdamp_tests::scenarios::{flapping, other, six};
pub use flapdamp_tests::speaker::{Family, Nlri};
pub use flapdamp_tests::*;

pub const CISCO: &str = r#"damping_preset "cisco";"#;
/// Every kind of event has a price.
pub const JUNIPER: &str = r#"damping_preset "juniper";"#;
/// Releases any route within two seconds.
pub const BRIEF: &str = "half_time 1; tmax_hold 2; reuse_threshold 1400;";
pub const IMPORT_TABLE: &str = "import table on;";
pub const KEEP_FILTERED: &str = "import keep filtered on;";
pub const NOTHING: [&str; 0] = [];

/// The ways in which the held routes of `up` can be let go.
#[derive(Clone, Copy, Debug)]
pub enum Release {
    Timer,
    Clear,
    DampingOff,
}

impl Release {
    pub const ALL: [Self; 3] = [Self::Timer, Self::Clear, Self::DampingOff];

    /// Returns once the history is gone.
    #[track_caller]
    pub fn apply(self, bird: &mut Bird) {
        match self {
            Self::Timer => bird.set_damping("up", BRIEF),
            Self::Clear => bird.clear_damping(None),
            Self::DampingOff => bird.reconfigure(|setup| setup.edit("up", Neighbour::undamped)),
        }
        wait_equal("the history", vec![], || bird.history("up"));
    }
}

/// A channel option: an import filter that runs `action` on [`flapping`] and accepts the rest.
pub fn filter(action: &str) -> String {
    format!("import filter {{ if net = 203.0.113.0/24 then {{ {action} }} accept; }};")
}

/// [`Setup::edge`] with more options in the channels of `up`.
pub fn edge_with_channel(build: Build, damping: &str, channel: &str) -> Edge<Bird> {
    Edge::start(
        build,
        Setup::edge(damping).with("up", |n| n.channel(channel)),
    )
}

pub fn set_channel(bird: &mut Bird, neighbour: &str, channel: &str) {
    bird.reconfigure(|setup| setup.edit(neighbour, |n| n.channel(channel)));
}

/// The prefixes that `show dampened paths` lists, in order of their text.
pub fn dampened_prefixes(bird: &Bird, arguments: &str) -> Vec<String> {
    let rows = bird.dampened(arguments).into_iter();
    let mut prefixes: Vec<_> = rows.map(|row| row.prefix.to_string()).collect();
    prefixes.sort();
    prefixes
}

/// Updates cannot be counted for this: stock BIRD 3 passes a route's first duplicate on.
#[track_caller]
pub fn assert_never_changed(sink: &Peer, route: &Nlri) {
    let mut heard = Vec::from_iter(sink.updates(route).into_iter().map(|(_, update)| update));
    heard.dedup();
    assert!(matches!(heard[..], [Some(_)]), "{heard:?}");
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is missing from:\n{text}");
    }
}

/// Waits until what `show protocols all` says of a channel equals a count of the routes.
#[track_caller]
pub fn assert_counts_add_up(bird: &Bird, protocol: &str, channel: &str, table: &str) {
    wait_for(&format!("the counts of {protocol}.{channel}"), || {
        let shown = bird.route_counts(protocol, channel);
        let routes = format!("table {table} protocol {protocol}");
        let imported = bird.count_routes(&routes);
        let hidden = bird.count_routes(&format!("{routes} filtered"));
        let rows = bird.dampened(protocol);
        let damped = rows.iter().filter(|row| row.channel == channel).count() as u64;
        let agree = shown.imported == imported
            && shown.damped.unwrap_or(0) == damped
            && shown
                .filtered
                .unwrap_or_else(|| bird.count_damped_routes(&routes))
                == hidden;
        agree.then_some(()).ok_or((shown, imported, hidden, damped))
    });
}
