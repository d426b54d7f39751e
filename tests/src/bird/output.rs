//! All parsing of what birdc prints.

use crate::History;

/// The rows of `show damping`: prefix, neighbour, penalty, flaps and state.
pub fn history(text: &str) -> Vec<History> {
    let row = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        Some(History {
            prefix: words.first()?.parse().ok()?,
            penalty: words.get(2)?.parse().ok()?,
            flaps: words.get(3)?.parse().ok()?,
            suppressed: words.contains(&"suppressed"),
        })
    };
    text.lines().filter_map(row).collect()
}
