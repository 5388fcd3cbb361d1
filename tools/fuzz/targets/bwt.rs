//! Any payload for the bwt method.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| arcz_fuzz::decode_block(5, input));
