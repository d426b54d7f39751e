//! What the reader has to tell the user besides the events.

use std::fmt::Display;

/// Each list ends with a line that says so when there are more than this.
const MOST_LISTED: usize = 50;

#[derive(Clone, Debug, Default)]
pub struct Remarks {
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Remarks {
    /// Something that makes the figures doubtful.
    pub fn warn(&mut self, text: impl Display) {
        add(
            &mut self.warnings,
            text,
            "there are more warnings than these",
        );
    }

    /// Something that was done with the input, and leaves the figures sound.
    pub fn note(&mut self, text: impl Display) {
        add(&mut self.notes, text, "there are more notes than these");
    }
}

fn add(list: &mut Vec<String>, text: impl Display, overflow: &str) {
    if list.len() > MOST_LISTED {
        return;
    }
    let text = text.to_string();
    if !list.contains(&text) {
        let is_full = list.len() == MOST_LISTED;
        list.push(if is_full { overflow.to_owned() } else { text });
    }
}
