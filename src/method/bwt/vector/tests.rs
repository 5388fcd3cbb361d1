//! Each back end against the definitions, on values far more extreme than the models usually reach.

use super::*;
use crate::backend::Backend;
use fastrand::Rng;
use std::array::from_fn;

/// The results of every operation on seeded inputs.
#[inline(always)]
fn transcript(simd: impl Simd) -> Vec<(Vec<Row>, [usize; 5], [u8; 256])> {
    let (mut rng, mut tail, mut results) = (Rng::with_seed(1), [Row::ZERO; _], Vec::new());
    let mut queue = Queue::new(from_fn(|at| at as u8), &mut tail);
    for _ in 0..5000 {
        let [a, b] = from_fn(|_| {
            let shift = rng.u32(..16);
            Row(from_fn(|_| [i16::MIN, i16::MAX, rng.i16(..), rng.i16(..)][rng.usize(..4)] >> shift))
        });
        let (starts, shares) = simd.softmax(a);
        assert!(starts.0[0] == 0 && starts.0.is_sorted() && starts.0[LANES - 1] <= PROBABILITY_TOTAL, "{a:?}");
        let mask = Row::steps(-1, 0, 0)[rng.usize(..LANES)];
        let mut rows = vec![starts, shares, simd.add(a, b), simd.sub(a, b), simd.and(a, b), simd.min(a, b)];
        rows.extend([
            simd.mean(a, b),
            simd.scale(a, simd.add(b, Row::all(1))),
            simd.shift_right::<5>(a),
            simd.slide_up(a),
        ]);
        rows.extend([simd.select(mask, a, b), simd.splat(a.0[0])]);
        let bytes: [u8; 35] = from_fn(|_| rng.u8(..) & a.0[1] as u8);
        simd.demote(&mut queue, rng.u8(..) >> rng.u32(..4));
        let numbers = [
            simd.find(starts, rng.i16(-100..)),
            simd.lane_of(a, a.0[rng.usize(..LANES)] ^ rng.i16(0..2)),
            simd.changes(bytes.first_chunk().unwrap()) as usize,
            simd.anchors(&bytes) as usize,
            simd.promote(&mut queue, rng.u8(..)).into(),
        ];
        results.push((rows, numbers, queue.bytes()));
    }
    results
}

#[test]
fn every_back_end_agrees_with_the_definitions() {
    let expected = transcript(Portable);
    for backend in Backend::available() {
        for (found, expected) in with_simd!(backend, |simd| transcript(simd)).iter().zip(&expected) {
            assert_eq!(found, expected, "{backend}");
        }
    }
}
