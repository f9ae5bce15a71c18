//! AIGER, in text and in binary.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ptml_fuzz::netlist("input.aag", bytes));
