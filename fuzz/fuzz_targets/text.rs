//! Lines in each text format. The first, sound line has them read as text.

#![no_main]

libfuzzer_sys::fuzz_target!(|lines: &[u8]| {
    flapdamp::fuzzing::trace(&[b"BGP4MP|1|STATE|192.0.2.1|1|5|6\n", lines].concat());
});
