//! The lexer, the parser and the interpreter.

#![no_main]

libfuzzer_sys::fuzz_target!(|code: &str| ptml_fuzz::script(code));
