//! What the benches share: their inputs, and timing a verified round trip.
#![allow(dead_code)]

use arcz::Options;
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use std::io::Read;
use std::time::Duration;
use testkit::samples;

pub type Group<'a> = BenchmarkGroup<'a, WallTime>;

/// The first 32 MiB of the file that `ARCZ_BENCH_FILE` names, or else `len` bytes of generated text.
pub fn input(len: usize) -> Vec<u8> {
    let Some(path) = std::env::var_os("ARCZ_BENCH_FILE") else { return samples::text(len, 1) };
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(32 << 20).read_to_end(&mut bytes));
    read.expect("ARCZ_BENCH_FILE should name a readable file");
    bytes
}

pub fn group<'a>(criterion: &'a mut Criterion, name: &str, bytes: usize) -> Group<'a> {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Bytes(bytes as u64)).sampling_mode(SamplingMode::Flat).sample_size(10);
    group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    group
}

/// Times both directions, into memory that is already mapped.
pub fn round_trip(group: &mut Group, name: &str, data: &[u8], options: &Options) {
    group.bench_function(format!("{name}/compress"), |bencher| {
        let mut archive = vec![1; data.len()];
        bencher.iter(|| {
            archive.clear();
            arcz::compress_into(data, &mut archive, options).unwrap()
        });
    });
    let mut archive = None;
    group.bench_function(format!("{name}/decompress"), |bencher| {
        let archive = archive.get_or_insert_with(|| arcz::compress(data, options).unwrap());
        let mut back = vec![1; data.len()];
        bencher.iter(|| arcz::decompress_into(archive, &mut back, options).unwrap());
        assert!(back == data);
    });
}
