//! Bodies of UPDATE messages.

#![no_main]

libfuzzer_sys::fuzz_target!(|body: &[u8]| flapdamp::fuzzing::update(body));
