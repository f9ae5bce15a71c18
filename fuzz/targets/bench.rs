//! `.bench` netlists.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ptml_fuzz::netlist("input.bench", bytes));
