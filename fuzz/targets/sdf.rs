//! SDF files, and the delays that they give.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ptml_fuzz::side_file("input.sdf", bytes, include_str!("sdf.ptml"));
});
