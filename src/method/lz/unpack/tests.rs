use super::*;
use crate::bits::put_sized;
use fastrand::Rng;
use testkit::samples;

/// Every sequence of a piece with these streams, and whether the streams were used up exactly.
fn unpacked(backend: Backend, offsets: &[u8], tokens: &[u8], long: [&[u8]; 2], bits: &[u8]) -> (Vec<[u32; 3]>, bool) {
    let (mut values, mut batch, mut sequences) = (Default::default(), SequenceBatch::first(), Vec::new());
    let mut reader = SequenceReader::new(&mut Fields(bits), long, &mut values).unwrap();
    for (offsets, tokens) in offsets.chunks(BATCH).zip(tokens.chunks(BATCH)) {
        if reader.unpack(backend, offsets, tokens, &mut batch).is_err() {
            return (sequences, false);
        }
        sequences.extend((0..batch.len).map(|at| [batch.runs[at], batch.lengths[at], batch.offsets()[at]]));
    }
    (sequences, reader.finish().is_ok())
}

#[test]
fn every_back_end_unpacks_the_same_sequences() {
    let mut rng = Rng::with_seed(1);
    // All repeats, all of the widest, and mixtures.
    for symbols in [0..=15, 200..=MAX_OFFSET_SYMBOL, 0..=MAX_OFFSET_SYMBOL, 0..=31] {
        for (len, always_set) in [(255, 0), (256, 0xff), (257, 7), (1024, 0xf8), (1500, 0)] {
            let offsets: Vec<u8> = (0..len).map(|_| rng.u8(symbols.clone())).collect();
            let tokens: Vec<u8> = (0..len).map(|_| rng.u8(..) | always_set).collect();
            let [runs, matches] = [RUNS, MATCHES].map(|field| {
                let full = tokens.iter().filter(|&&token| field.unpack(token) == field.limit());
                full.map(|_| rng.u8(..LONG_LENGTH as u8)).collect::<Vec<_>>()
            });
            let width: u32 = offsets.iter().map(|&symbol| OFFSET_CODES[usize::from(symbol)].0).sum();
            let mut bits = vec![0];
            put_sized(&mut bits, &samples::random(width.div_ceil(8) as usize, 2));
            let expected = unpacked(Backend::PORTABLE, &offsets, &tokens, [&runs, &matches], &bits);
            assert!(expected.0.len() == len && expected.1);
            for backend in Backend::available() {
                assert!(unpacked(backend, &offsets, &tokens, [&runs, &matches], &bits) == expected, "{backend}");
                assert!(!unpacked(backend, &offsets, &tokens, [&runs[1..], &matches], &bits).1, "{backend}");
            }
        }
    }
}
