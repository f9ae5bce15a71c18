//! Tables, and tables as rates.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ptml_fuzz::side_file("input.csv", bytes, include_str!("csv.ptml"));
});
