//! VCD traces as workloads.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ptml_fuzz::side_file("input.vcd", bytes, include_str!("vcd.ptml"));
});
