//! Files of vectors as workloads.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ptml_fuzz::side_file("input.txt", bytes, include_str!("vectors.ptml"));
});
