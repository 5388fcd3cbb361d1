//! Each back end's kernels and each model, on one core. `static` is the lane coder, and `adaptive` the sliding window:
//! on the binary Fenwick tree where portable, and on its wide form otherwise.

mod common;

use arcz::coding::{AdaptiveModel, Decoder, Encoder, Model, StaticModel, WindowModel};
use arcz::{Backend, Method, Options};
use criterion::{Criterion, criterion_group, criterion_main};

fn back_ends(criterion: &mut Criterion) {
    let data = common::input(8 << 20);
    for method in [Method::Static, Method::Adaptive, Method::Lz, Method::Bwt] {
        let mut group = common::group(criterion, &format!("kernels/{method}"), data.len());
        for backend in Backend::available() {
            let options = Options::new().method(method).backend(backend).threads(1);
            common::round_trip(&mut group, &backend.to_string(), &data, &options);
        }
    }
}

fn model(group: &mut common::Group, name: &str, data: &[u8], fresh: impl Model + Clone) {
    let encode = || {
        let (mut encoder, mut model) = (Encoder::new(), fresh.clone());
        data.iter().for_each(|&byte| encoder.encode(&mut model, byte.into()).unwrap());
        encoder.finish()
    };
    group.bench_function(format!("{name}/encode"), |bencher| bencher.iter(encode));
    group.bench_function(format!("{name}/decode"), |bencher| {
        let coded = encode();
        bencher.iter(|| {
            let (mut decoder, mut model) = (Decoder::new(&coded), fresh.clone());
            assert!(data.iter().all(|&byte| decoder.decode(&mut model).unwrap() == usize::from(byte)));
        });
    });
}

fn models(criterion: &mut Criterion) {
    let data = testkit::samples::text(1 << 20, 1);
    let mut histogram = [1; 256];
    data.iter().for_each(|&byte| histogram[usize::from(byte)] += 1);
    let mut group = common::group(criterion, "models", data.len());
    model(&mut group, "static", &data, StaticModel::from_histogram(&histogram, 16).unwrap());
    model(&mut group, "halving", &data, AdaptiveModel::new(256, 16, 1 << 16).unwrap());
    model(&mut group, "window", &data, WindowModel::new(256, 4080).unwrap());
}

criterion_group!(benches, back_ends, models);
criterion_main!(benches);
