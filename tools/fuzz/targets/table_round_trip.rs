//! Whatever is coded as a table comes back, and every back end writes the same bytes.
//!
//! The input is four bytes of settings, then lines. They are repeated with their digits and letters changed, so that a
//! few of them make a table.
#![no_main]

use arcz::{Method, Options};
use fastrand::Rng;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[level, copies, changes, seed], lines)) = input.split_first_chunk() else { return };
    let (mut rng, mut data) = (Rng::with_seed(seed.into()), lines.to_vec());
    for _ in 0..usize::from(copies).min(30_000 / (lines.len() + 1)) {
        data.extend(lines.iter().map(|&byte| match byte {
            b'0'..=b'9' if rng.u8(..16) < changes % 16 => rng.u8(b'0'..=b'9'),
            b'a'..=b'z' if rng.u8(..16) < changes / 16 => rng.u8(b'a'..=b'z'),
            _ => byte,
        }));
    }
    let options = Options::new().method(Method::Table).level(if level % 8 == 0 { 9 } else { 3 });
    arcz_fuzz::round_trip(&data, &options.threads(1));
});
