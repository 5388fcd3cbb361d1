//! Boncelet's Table II: his block code against the 1987 coder, on 2^20 independent bits of which 95% are ones.
//!
//! On a SPARC IPC he measured 4.2 s and 3.7 s to encode and decode with the block code, and 21.6 s and 29.5 s with the
//! 1987 coder. As there, both coders take and give one bit at a time, and the 1987 coder's model is made for two symbols.

use arcz::classic::boncelet::{BlockCode, Split};
use arcz::classic::cacm87::{Decoder, Encoder, Precision};
use arcz::coding::Model;
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use std::ops::Range;

const BITS: usize = 1 << 20;
const COUNTS: [u32; 2] = [5, 95];

/// Read from memory, so that the compiler cannot turn the coder's divisions into multiplications.
struct Coin([u32; 2]);

impl Model for Coin {
    fn total(&self) -> u32 {
        self.0[0] + self.0[1]
    }

    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        [0..self.0[0], self.0[0]..self.total()].get(symbol).cloned()
    }

    fn symbol_at(&self, point: u32) -> usize {
        usize::from(point >= self.0[0])
    }
}

fn encode_1987(bits: &[u8]) -> Vec<u8> {
    let (mut encoder, mut coin) = (Encoder::new(Vec::new(), Precision::PAPER), Coin(std::hint::black_box(COUNTS)));
    bits.iter().for_each(|&bit| encoder.encode(&mut coin, bit.into()).unwrap());
    encoder.finish().unwrap()
}

fn decode_1987(stream: &[u8]) -> Vec<u8> {
    let (mut decoder, mut coin) = (Decoder::new(stream, Precision::PAPER).unwrap(), Coin(std::hint::black_box(COUNTS)));
    (0..BITS).map(|_| decoder.decode(&mut coin).unwrap() as u8).collect()
}

fn table_ii(criterion: &mut Criterion) {
    let mut rng = fastrand::Rng::with_seed(1993);
    let bits: Vec<u8> = (0..BITS).map(|_| u8::from(rng.u32(..100) >= COUNTS[0])).collect();
    let mut group = criterion.benchmark_group("boncelet-table-ii");
    group.throughput(Throughput::Elements(BITS as u64)).sample_size(20);

    for (name, split) in [("good", Split::Good), ("fast", Split::Fast), ("optimal", Split::Optimal)] {
        let code = BlockCode::new(&COUNTS, 16, split).unwrap();
        let encode = || code.encode(bits.iter().map(|&bit| bit.into())).unwrap();
        let words = encode();
        let decode = || {
            let mut bits = Vec::with_capacity(BITS);
            code.decode(&words).unwrap().for_each(|bit| bits.push(bit.unwrap() as u8));
            bits
        };
        assert!(decode() == bits);
        group.bench_function(format!("block-{name}/encode"), |bencher| bencher.iter(encode));
        group.bench_function(format!("block-{name}/decode"), |bencher| bencher.iter(decode));
    }

    let stream = encode_1987(&bits);
    assert!(decode_1987(&stream) == bits);
    group.bench_function("cacm87/encode", |bencher| bencher.iter(|| encode_1987(&bits)));
    group.bench_function("cacm87/decode", |bencher| bencher.iter(|| decode_1987(&stream)));
    group.finish();
}

criterion_group!(benches, table_ii);
criterion_main!(benches);
