//! Whatever is compressed comes back, and every back end writes the same bytes.
//!
//! The input is eight bytes of settings, then bytes that are stretched to reach the vector kernels and greedy parsers.
#![no_main]

use arcz::{Method, Options};
use fastrand::Rng;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[level, block, scale, fine, reach, longest, noise, seed], bytes)) = input.split_first_chunk() else {
        return;
    };
    let options = match level % 15 {
        0 => Options::new().method(Method::Static),
        10 => Options::new().method(Method::Adaptive),
        11 => Options::new().level(0),
        level @ 12.. => Options::new().method(Method::Lz).level(level - 5),
        level => Options::new().level(level),
    };
    let options = options.threads(1).block_size((16 << 10 << (block % 6)) + usize::from(block / 6));
    let len = (256 + usize::from(fine)) << (scale % 11) | usize::from(scale / 11);
    let data = if scale % 11 == 0 { bytes.to_vec() } else { stretched(bytes, len, [reach, longest, noise, seed]) };

    arcz_fuzz::round_trip(&data, &options);
});

/// Continues `bytes` with copies of what came before, and with literals: some of `bytes`, noise, or rising numbers.
fn stretched(bytes: &[u8], len: usize, [reach, longest, noise, seed]: [u8; 4]) -> Vec<u8> {
    let (mut rng, mut data) = (Rng::with_seed(seed.into()), [bytes, &[seed]].concat());
    let (pool, mut counter) = (data.len(), 0u64);
    while data.len() < len {
        let from = data.len() - rng.usize(1..=data.len().min(1 << (reach % 20)));
        (from..from + rng.usize(..1 << (longest % 17))).for_each(|at| data.push(data[at]));
        for _ in 0..rng.usize(..=1 << (noise % 16)) {
            counter += rng.u64(..300);
            match noise / 16 % 4 {
                0 => data.push(rng.u8(..)),
                1 => data.extend(&counter.to_le_bytes()[..1 + usize::from(seed % 8)]),
                2 => data.push(data[(usize::from(data[data.len() - 1]) * 8 + rng.usize(..8)) % pool]),
                _ => data.push(data[rng.usize(..pool)]),
            }
        }
    }
    data.truncate(len);
    data
}
