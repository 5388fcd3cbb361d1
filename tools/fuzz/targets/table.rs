//! Any payload for the table methods. The first byte, which the others use for a filter, chooses between the two.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [choice, rest @ ..] = input {
        arcz_fuzz::decode_block(7 + choice % 2, &[&[0], rest].concat());
    }
});
