//! The simulator's lists of links.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| flapdamp::fuzzing::edge_list(text));
