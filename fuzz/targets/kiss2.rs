//! KISS2 state tables.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ptml_fuzz::netlist("input.kiss2", bytes));
