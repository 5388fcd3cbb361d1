//! Levels 7 to 9 on one core, in memory. No kind of data should be more than three times slower than text.
//!
//! Set `ARCZ_BENCH_FILE` to measure the first 16 MiB of a file beside the generated samples.

#[path = "../src/samples.rs"]
mod samples;

use arcz::Options;
use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use std::io::Read;

const LEN: usize = 4 << 20;

fn inputs() -> Vec<(&'static str, Vec<u8>)> {
    let mut inputs = samples::all(LEN);
    if let Some(path) = std::env::var_os("ARCZ_BENCH_FILE") {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(16 << 20).read_to_end(&mut bytes));
        read.expect("ARCZ_BENCH_FILE should name a readable file");
        inputs.push(("file", bytes));
    }
    inputs
}

fn levels(criterion: &mut Criterion) {
    for (name, data) in inputs() {
        let mut group = criterion.benchmark_group(format!("bwt/{name}"));
        group.throughput(Throughput::Bytes(data.len() as u64)).sampling_mode(SamplingMode::Flat).sample_size(10);
        for level in 7..=9 {
            let options = Options::new().level(level).threads(1);
            group.bench_function(format!("{level}/compress"), |bencher| {
                bencher.iter(|| arcz::compress(&data, &options).unwrap());
            });
            group.bench_function(format!("{level}/decompress"), |bencher| {
                let (archive, mut back) = (arcz::compress(&data, &options).unwrap(), vec![0; data.len()]);
                bencher.iter(|| arcz::decompress_into(&archive, &mut back, &options).unwrap());
                assert!(back == data);
            });
        }
        group.finish();
    }
}

criterion_group!(benches, levels);
criterion_main!(benches);
