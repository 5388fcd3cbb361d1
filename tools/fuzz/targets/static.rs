//! Any payload for the static method.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| arcz_fuzz::decode_block(2, input));
