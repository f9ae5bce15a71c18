//! DEF placements, and the delays that they give.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ptml_fuzz::side_file("input.def", bytes, include_str!("def.ptml"));
});
