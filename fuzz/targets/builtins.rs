//! Calls of the builtins and the standard library, with arguments of every kind.

#![no_main]

libfuzzer_sys::fuzz_target!(|choices: &[u8]| ptml_fuzz::builtins(choices));
