//! Files of MRT records.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| flapdamp::fuzzing::trace(bytes));
