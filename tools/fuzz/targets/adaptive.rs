//! Any payload for the adaptive method.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| arcz_fuzz::decode_block(3, input));
