//! How the pipeline scales with threads, and what each way in and out of it costs.

mod common;

use arcz::{Archive, Decoder, Encoder, Input, Method, Options};
use criterion::{Criterion, criterion_group, criterion_main};
use std::io::{self, Write};

const LEN: usize = 32 << 20;

fn threads(criterion: &mut Criterion) {
    let data = common::input(LEN);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    for method in [Method::Static, Method::Adaptive, Method::Lz] {
        let mut group = common::group(criterion, &format!("threads/{method}"), data.len());
        for threads in (0..).map(|doublings| 1 << doublings).take_while(|&threads| threads <= cores) {
            common::round_trip(
                &mut group,
                &threads.to_string(),
                &data,
                &Options::new().method(method).threads(threads),
            );
        }
    }
}

fn routes(criterion: &mut Criterion) {
    let (data, options) = (common::input(LEN), Options::new());
    let archive = arcz::compress(&data, &options).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let (plain, packed) = (folder.path().join("data"), folder.path().join("data.arcz"));
    std::fs::write(&plain, &data).and_then(|()| std::fs::write(&packed, &archive)).unwrap();
    let mut group = common::group(criterion, "routes", data.len());
    let mut time = |name: &str, route: &dyn Fn() -> io::Result<()>| {
        group.bench_function(name, |bencher| bencher.iter(|| route().unwrap()));
    };
    let compress = |input| Ok(arcz::compress_stream(input, io::sink(), &options).map(drop)?);
    time("compress/read", &|| compress(Input::open(&plain)?));
    time("compress/mapped", &|| compress(Input::mapped(std::fs::File::open(&plain)?)?));
    time("compress/encoder", &|| {
        let mut encoder = Encoder::new(io::sink(), &options)?;
        encoder.write_all(&data)?;
        Ok(encoder.finish().map(drop)?)
    });
    time("decompress/read", &|| Ok(arcz::decompress_stream(Input::open(&packed)?, io::sink(), &options).map(drop)?));
    time("decompress/decoder", &|| io::copy(&mut Decoder::new(&archive[..], &options), &mut io::sink()).map(drop));
    group.finish();
    common::group(criterion, "range", 4096).bench_function("open and read 4 KiB", |bencher| {
        bencher
            .iter(|| Archive::open(&packed, &options).unwrap().read_at(&mut [0; 4096], data.len() as u64 / 3).unwrap());
    });
}

criterion_group!(benches, threads, routes);
criterion_main!(benches);
