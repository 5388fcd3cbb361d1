//! Any payload for the lz method.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| arcz_fuzz::decode_block(4, input));
