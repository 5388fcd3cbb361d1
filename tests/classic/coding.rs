//! The public coder and its models.

use arcz::ErrorKind;
use arcz::classic::cacm87::{self, Precision};
use arcz::coding::{AdaptiveModel, Decoder, Encoder, MAX_TOTAL, Model, StaticModel, WindowModel};
use std::ops::Range;
use testkit::samples;

fn encode(symbols: &[usize], mut model: impl Model) -> Vec<u8> {
    let mut encoder = Encoder::new();
    symbols.iter().for_each(|&symbol| encoder.encode(&mut model, symbol).unwrap());
    encoder.finish()
}

fn decode(bytes: &[u8], count: usize, mut model: impl Model) -> arcz::Result<Vec<usize>> {
    let mut decoder = Decoder::new(bytes);
    let symbols = (0..count).map(|_| decoder.decode(&mut model)).collect::<arcz::Result<_>>()?;
    decoder.finish().map(|()| symbols)
}

/// Checks that `symbols` come back, from hardly more bits than the model says. Returns the bits a symbol.
fn round_trip(symbols: &[usize], mut model: impl Model + Clone) -> f64 {
    let bytes = encode(symbols, model.clone());
    assert!(decode(&bytes, symbols.len(), model.clone()).unwrap() == symbols);
    let (mut ideal, mut slack) = (0.0, 32.0);
    for &symbol in symbols {
        ideal += (f64::from(model.total()) / model.interval(symbol).unwrap().len() as f64).log2();
        // The largest totals leave the coder few bits to spare.
        slack += match model.total() {
            ..=0x10_0000 => 0.015,
            0x10_0001..=0x100_0000 => 0.25,
            _ => 1.0,
        };
        model.update(symbol);
    }
    let bits = 8.0 * bytes.len() as f64;
    assert!(bits < ideal + slack, "{bits} bits, where {ideal} would do");
    bits / symbols.len() as f64
}

fn skewed(alphabet: usize, count: usize, rng: &mut fastrand::Rng) -> Vec<usize> {
    (0..count).map(|_| rng.usize(..alphabet).min(rng.usize(..alphabet)) >> rng.u32(..8)).collect()
}

#[test]
fn every_model_works_for_any_alphabet() {
    let mut rng = fastrand::Rng::with_seed(1);
    for alphabet in [1, 2, 3, 255, 256, 257, 1000, 70_000] {
        for count in [0, 1, 3000] {
            let symbols = skewed(alphabet, count, &mut rng);
            let counts: Vec<u32> = (0..alphabet).map(|_| rng.u32(1..1000)).collect();
            round_trip(&symbols, StaticModel::new(&counts).unwrap());
            round_trip(&symbols, AdaptiveModel::new(alphabet, 32, 1 << 17).unwrap());
            round_trip(&symbols[..count.min(100)], AdaptiveModel::new(alphabet, 3, alphabet as u32 + 6).unwrap());
            round_trip(&symbols, AdaptiveModel::new(alphabet, MAX_TOTAL / 256, MAX_TOTAL).unwrap());
            for window in [1, 7, 4096] {
                round_trip(&symbols, WindowModel::new(alphabet, window).unwrap());
            }
        }
    }
}

#[test]
fn the_narrowest_symbols_survive_every_total() {
    let symbols = skewed(4, 500, &mut fastrand::Rng::with_seed(2));
    for total in (3..=30).flat_map(|bits| [(1 << bits) - 1, 1 << bits, (1 << bits) + 1]).filter(|&t| t <= MAX_TOTAL) {
        round_trip(&symbols, StaticModel::new(&[1, total - 3, 1, 1]).unwrap());
    }
}

#[test]
fn a_histogram_is_scaled_to_a_power_of_two_and_keeps_every_symbol() {
    let model = StaticModel::from_histogram(&[u64::MAX, 0, u64::MAX / 3, 1], 12).unwrap();
    assert_eq!(model.total(), 4096);
    assert_eq!([0, 1, 2, 3].map(|symbol| model.interval(symbol).unwrap().len()), [3069, 1, 1024, 2]);
    round_trip(&[0, 1, 2, 3], model);
}

#[test]
fn the_learning_models_follow_a_change_and_keep_their_totals() {
    let symbols: Vec<usize> = (0..40_000).map(|index| index / 4000 * 100 + index % 2).collect();
    let mut counting = AdaptiveModel::new(1000, 256, 1 << 16).unwrap();
    let mut window = WindowModel::new(1000, 200).unwrap();
    // No fixed table could do better than log2(20) = 4.3 bits.
    assert!(round_trip(&symbols, counting.clone()) < 1.5 && round_trip(&symbols, window.clone()) < 1.5);
    let total = window.total();
    assert!(total.is_power_of_two());
    for &symbol in &symbols {
        counting.update(symbol);
        window.update(symbol);
        assert!(counting.total() <= 1 << 16);
        assert_eq!((counting.interval(999).unwrap().end, window.interval(999).unwrap().end), (counting.total(), total));
    }
}

#[test]
fn bad_parameters_are_refused() {
    let tables = [&[][..], &[3, 0, 1], &[MAX_TOTAL, 1], &[u32::MAX, 2], &[5, u32::MAX]].map(StaticModel::new);
    let histograms = [(&[][..], 8), (&[0, 0], 8), (&[1, 1, 1], 1), (&[1], 31), (&[1], 99)]
        .map(|(histogram, bits)| StaticModel::from_histogram(histogram, bits));
    let counting = [(0, 1, 99), (usize::MAX, 1, 99), (4, 0, 99), (4, 8, 19), (4, u32::MAX, 99), (4, 1, MAX_TOTAL + 1)]
        .map(|(symbols, step, limit)| AdaptiveModel::new(symbols, step, limit).map(drop));
    let windows = [(0, 9), (9, 0), (usize::MAX, 9), (9, usize::MAX)].map(|(n, w)| WindowModel::new(n, w).map(drop));
    for result in tables.into_iter().chain(histograms).map(|table| table.map(drop)).chain(counting).chain(windows) {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
}

/// Says whatever it is told to.
#[derive(Clone)]
struct Liar(u32, Vec<Range<u32>>);

impl Model for Liar {
    fn total(&self) -> u32 {
        self.0
    }

    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        self.1.get(symbol).cloned()
    }

    fn symbol_at(&self, point: u32) -> usize {
        self.1.iter().position(|interval| interval.contains(&point)).unwrap_or(99)
    }
}

#[test]
fn a_bad_model_or_symbol_is_an_error_that_leaves_the_stream_sound() {
    let bad: [(Box<dyn Model>, usize); 11] = [
        (Box::new(Liar(0, vec![0..1, 1..2])), 0),
        (Box::new(Liar(MAX_TOTAL + 1, vec![0..1, 1..2])), 0),
        (Box::new(Liar(4, vec![0..4, 4..4])), 1),
        (Box::new(Liar(4, vec![0..2, 2..5])), 1),
        (Box::new(Liar(4, vec![0..3, 2..4])), 1),
        (Box::new(Liar(4, vec![2..4, 0..3])), 1),
        (Box::new(StaticModel::new(&[1, 1]).unwrap()), 2),
        (Box::new(StaticModel::new(&[1, 1]).unwrap()), usize::MAX),
        (Box::new(AdaptiveModel::new(2, 1, 99).unwrap()), 2),
        (Box::new(WindowModel::new(2, 9).unwrap()), 2),
        (Box::new(cacm87::RankedModel::default()), 257),
    ];
    let mut good = StaticModel::new(&[1, 2]).unwrap();
    let (mut serial, mut classic) = (Encoder::new(), cacm87::Encoder::new(Vec::new(), Precision::PAPER));
    for (mut model, symbol) in bad {
        assert_eq!(serial.encode(&mut *model, symbol).unwrap_err().kind(), ErrorKind::InvalidArgument);
        assert_eq!(classic.encode(&mut *model, symbol).unwrap_err().kind(), ErrorKind::InvalidArgument);
        serial.encode(&mut good, 1).unwrap();
    }
    assert_eq!(serial.finish(), encode(&[1; 11], good));
    assert_eq!(classic.finish().unwrap(), [0x02]);
}

#[test]
fn the_decoder_refuses_a_bad_model() {
    let kind = |model| decode(&[0xf0; 9], 1, model).unwrap_err().kind();
    assert_eq!(kind(Liar(0, vec![0..1, 1..2])), ErrorKind::InvalidArgument);
    assert_eq!(kind(Liar(8, vec![0..1, 1..2])), ErrorKind::Corrupt);
    assert_eq!(kind(Liar(8, vec![0..1, 1..9])), ErrorKind::Corrupt);
}

#[test]
fn cuts_damage_and_junk_never_give_wrong_symbols_or_run_on() {
    let model = AdaptiveModel::new(50, 8, 1 << 12).unwrap();
    let symbols = skewed(50, 400, &mut fastrand::Rng::with_seed(3));
    let bytes = encode(&symbols, model.clone());
    for place in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[place] ^= 1 << (place % 8);
        for damaged in [&flipped[..], &bytes[..place]] {
            assert!(decode(damaged, symbols.len(), model.clone()).ok().is_none_or(|decoded| decoded == symbols));
        }
        let endless = decode(&samples::random(place, 4), usize::MAX, model.clone());
        assert_eq!(endless.unwrap_err().kind(), ErrorKind::Truncated);
    }
}
