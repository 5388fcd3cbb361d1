//! The 1987 decoder accepts only what the 1987 encoder writes.
#![no_main]

use arcz::classic::cacm87::{compress, decompress};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(data) = decompress(input, Vec::new()) {
        assert!(compress(&data[..], Vec::new()).unwrap() == input);
    }
    let stream = compress(input, Vec::new()).unwrap();
    assert!(decompress(&stream[..], Vec::new()).unwrap() == input);
});
