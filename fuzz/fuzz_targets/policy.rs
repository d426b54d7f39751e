//! Arguments of `--policy`.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| flapdamp::fuzzing::policy(text));
