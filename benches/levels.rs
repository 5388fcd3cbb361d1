//! The levels on one core, in memory: beside the `zstd` crate, and on the data that is hardest for them.

mod common;

use arcz::Options;
use criterion::{Criterion, criterion_group, criterion_main};
use testkit::samples;

/// Both should be at least as fast as zstd both ways, so that the lead is not only threads. Both sides checksum.
fn beside_zstd(criterion: &mut Criterion) {
    let data = common::input(16 << 20);
    let mut group = common::group(criterion, "beside_zstd", data.len());
    for level in [1, 3] {
        common::round_trip(&mut group, &format!("{level}/arcz"), &data, &Options::new().level(level).threads(1));
        let mut compressor = zstd::bulk::Compressor::new(level.into()).unwrap();
        compressor.include_checksum(true).unwrap();
        let mut archive = compressor.compress(&data).unwrap();
        group.bench_function(format!("{level}/zstd/compress"), |bencher| {
            bencher.iter(|| compressor.compress_to_buffer(&data, &mut archive).unwrap());
        });
        group.bench_function(format!("{level}/zstd/decompress"), |bencher| {
            let (mut decompressor, mut back) = (zstd::bulk::Decompressor::new().unwrap(), vec![1; data.len()]);
            bencher.iter(|| decompressor.decompress_to_buffer(&archive, &mut back[..]).unwrap());
            assert!(back == data);
        });
    }
}

/// No kind should be more than five times slower than text up to level 6, or three times from level 7.
fn kinds(criterion: &mut Criterion) {
    const LEN: usize = 4 << 20;
    let mut kinds = samples::all(LEN);
    // With two letters, every hash collides and every row is full.
    kinds.push(("collisions", samples::random(LEN, 1).iter().map(|byte| b'a' + byte % 2).collect()));
    // Each match can be outrun by one that is a little longer.
    let stairs = (1..).flat_map(|run| std::iter::repeat_n(b'a', 3000 - run % 3000).chain([b'b']));
    kinds.push(("stairs", stairs.take(LEN).collect()));
    for level in 0..=9 {
        let mut group = common::group(criterion, &format!("kinds/{level}"), LEN);
        for (name, data) in &kinds {
            common::round_trip(&mut group, name, data, &Options::new().level(level).threads(1));
        }
    }
}

criterion_group!(benches, beside_zstd, kinds);
criterion_main!(benches);
