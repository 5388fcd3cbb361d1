//! The mixed model. The sixteen latest bytes lie in the lanes of a vector, where several predictors score them all at
//! once. The scores add up as logarithms, and each predictor learns by gradient descent on the code length.

use super::cdf::BUT_FIRST;
use super::classes::LENGTHS;
use super::runs::{LengthModel, Mean};
use super::streams::{Coder, Reader, Writer};
use super::unsort::Links;
use super::vector::{LANES, Row, Simd};
use crate::bits::Fields;
use crate::error::Result;
use std::hint::black_box;

static CERTAIN: [Row; LANES] = Row::steps(0, 32_752, 0);
static UP_TO: [Row; LANES] = Row::steps(-1, -1, 0);
/// How far back each lane is, as a class. Lane 0 is the escape.
static DISTANCES: [u8; LANES] = [10, 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7];
/// What a run adds to its byte's heat, by the class of its length.
static HEAT_GAINS: [i16; LANES] = [2, 3, 4, 5, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6];
const HEAT_UNIT: i16 = 1536;
const HEAT_KEPT: i16 = 31_744;
/// Where the line that stands in for the logarithm of the heat crosses zero.
const TEPID: i16 = 3072;
/// The row of an escape table that is for the high nibble. Row `h` is for the low nibble after `h`.
const HIGH: usize = 16;
const EXCLUDED: i16 = i16::MIN;

/// The part of the model that is indexed, and so must be in memory.
struct Tables {
    lengths: LengthModel,
    by_distances: [Row; 32],
    /// A score for each byte after each byte.
    by_pair: Box<[[i16; 256]; 256]>,
    escape: [Row; HIGH + 1],
    escape_after: Box<[[Row; HIGH + 1]; 256]>,
    /// `EXCLUDED` for each of the latest bytes, which need no escape, and otherwise zero.
    exclusions: [Row; 16],
}

/// The part of the model that can stay in registers.
struct State {
    /// The latest bytes, newest first. The newest cannot come next, so its lane stands for "none of these".
    recent: Row,
    /// Their scores after the newest.
    by_pair: Row,
    /// How much each of them has appeared of late. The newest's is kept apart, as it waits for its run's length.
    heat: Row,
    newest_heat: i16,
    heat_weights: Row,
    by_lane: Row,
    distances: Mean,
    /// Added before each step is rounded down, so that small steps are not lost but come true now and then.
    dither: i16,
}

impl Tables {
    #[inline(always)]
    fn new() -> Self {
        let mut exclusions = [Row::ZERO; _];
        exclusions[0] = Row::all(EXCLUDED);
        Self {
            lengths: LengthModel::new(),
            by_distances: [Row::ZERO; _],
            by_pair: boxed([0; _]),
            escape: [Row::ZERO; _],
            escape_after: boxed([Row::ZERO; _]),
            exclusions,
        }
    }

    /// Spells out a byte, a nibble at a time.
    #[inline(always)]
    fn spell(&mut self, simd: impl Simd, coder: &mut impl Coder, last: u8, dither: Row, byte: u8) -> u8 {
        let after = &mut self.escape_after[usize::from(last)];
        let (high, error) = choose(simd, coder, simd.add(self.escape[HIGH], after[HIGH]), usize::from(byte >> 4));
        self.escape[HIGH] = learn::<7, 8>(simd, self.escape[HIGH], error, dither);
        after[HIGH] = learn::<7, 8>(simd, after[HIGH], error, dither);

        let scores = simd.add(simd.add(self.escape[high], after[high]), self.exclusions[high]);
        let (low, error) = choose(simd, coder, scores, usize::from(byte & 15));
        self.escape[high] = learn::<5, 10>(simd, self.escape[high], error, dither);
        after[high] = learn::<7, 8>(simd, after[high], error, dither);
        (high << 4 | low) as u8
    }

    #[inline(always)]
    fn exclude(&mut self, byte: u8, score: i16) {
        self.exclusions[usize::from(byte >> 4)].0[usize::from(byte & 15)] = score;
    }
}

impl State {
    const NEW: Self = Self {
        recent: Row::ramp(1),
        by_pair: Row::ZERO,
        heat: Row::ZERO,
        newest_heat: 0,
        heat_weights: Row::all(16_384),
        by_lane: Row::ZERO,
        distances: Mean::ZERO,
        dither: 0,
    };

    /// Codes a run's byte and the class of its length.
    #[inline(always)]
    fn code<C: Coder>(
        &mut self,
        simd: impl Simd,
        tables: &mut Tables,
        coders: [&mut C; 2],
        byte: u8,
        length: usize,
    ) -> (u8, usize) {
        // Lanes are cheaper to load from memory than to extract, which the compiler would otherwise do.
        let lanes = [self.recent, self.heat];
        let [Row(recent), Row(heats)] = black_box(&lanes);
        let last = recent[0] as u8;

        let knee = simd.add(simd.shift_right::<2>(self.heat), Row::all(TEPID));
        let warmth = simd.and(simd.sub(simd.min(self.heat, knee), Row::all(TEPID)), BUT_FIRST);
        let by_distances = &mut tables.by_distances[self.distances.halves()];
        let by_heat = simd.scale(warmth, self.heat_weights);
        let scores = simd.add(simd.add(simd.add(by_heat, self.by_lane), *by_distances), self.by_pair);
        let (lane, error) = choose(simd, coders[1], scores, simd.position(self.recent, byte.into()));

        self.dither = self.dither.wrapping_add(20_251) & i16::MAX;
        let dither = simd.splat(self.dither);
        self.heat_weights = learn::<4, 11>(simd, self.heat_weights, simd.scale(error, warmth), dither);
        self.by_lane = learn::<9, 6>(simd, self.by_lane, error, dither);
        *by_distances = learn::<11, 4>(simd, *by_distances, error, dither);
        let after_last = &mut tables.by_pair[usize::from(last)];
        for (&candidate, score) in recent.iter().zip(learn::<7, 8>(simd, self.by_pair, error, dither).0) {
            after_last[usize::from(candidate as u8)] = score;
        }

        let (byte, heat, leaves) = if lane == 0 {
            let byte = tables.spell(simd, coders[1], last, dither, byte);
            tables.exclude(recent[LANES - 1] as u8, 0);
            tables.exclude(byte, EXCLUDED);
            (byte, 0, LANES - 1)
        } else {
            (recent[lane] as u8, heats[lane], lane)
        };
        // Gathering in the old order, and reordering afterwards, lets the loads start sooner.
        let (after_byte, mut by_pair) = (&tables.by_pair[usize::from(byte)], Row::ZERO);
        for (score, &candidate) in by_pair.0.iter_mut().zip(recent) {
            *score = after_byte[usize::from(candidate as u8)];
        }
        self.by_pair = promote(simd, by_pair, leaves, after_byte[usize::from(byte)]);
        self.recent = promote(simd, self.recent, leaves, byte.into());
        let all_heat = simd.select(BUT_FIRST, self.heat, simd.splat(self.newest_heat));
        self.heat = simd.scale(promote(simd, all_heat, leaves, 0), Row::all(HEAT_KEPT));
        self.distances.add(DISTANCES[lane].into());

        let length = tables.lengths.code(simd, coders[0], byte, DISTANCES[lane].min(7), length);
        self.newest_heat = heat.saturating_add(HEAT_UNIT * HEAT_GAINS[length]);
        (byte, length)
    }
}

/// Codes a lane by its scores. Returns it, and how far each lane's probability fell short of what happened.
#[inline(always)]
fn choose(simd: impl Simd, coder: &mut impl Coder, scores: Row, lane: usize) -> (usize, Row) {
    let (starts, shares) = simd.softmax(scores);
    let lane = coder.code(simd, starts, lane);
    (lane, simd.sub(CERTAIN[lane], shares))
}

/// Moves `scores` by `error / 2^BITS`. `REST` is the rest of the dither's 15 bits.
#[inline(always)]
fn learn<const BITS: i32, const REST: i32>(simd: impl Simd, scores: Row, error: Row, dither: Row) -> Row {
    const { assert!(BITS + REST == 15) };
    simd.add(scores, simd.shift_right::<BITS>(simd.add(error, simd.shift_right::<REST>(dither))))
}

/// Drops lane `leaves`, and puts `front` in front.
#[inline(always)]
fn promote(simd: impl Simd, row: Row, leaves: usize, front: i16) -> Row {
    simd.select(UP_TO[leaves], simd.select(BUT_FIRST, simd.slide_up(row), simd.splat(front)), row)
}

/// A table for each byte, built on the heap.
fn boxed<T: Clone>(item: T) -> Box<[T; 256]> {
    vec![item; 256].try_into().unwrap_or_else(|_| unreachable!("the vector has 256 items"))
}

/// `ends` holds the last position of each run.
#[inline(always)]
pub(super) fn encode(simd: impl Simd, sorted: &[u8], ends: &[u32], writer: &mut Writer) {
    let (mut state, mut tables, mut start) = (State::NEW, Tables::new(), 0);
    for &end in ends {
        let (length, bits, width) = LENGTHS.split(end + 1 - start);
        state.code(simd, &mut tables, [&mut writer.lengths, &mut writer.choices], sorted[end as usize], length);
        writer.bits.put(bits, width);
        start = end + 1;
    }
}

#[inline(always)]
pub(super) fn decode(simd: impl Simd, fields: &mut Fields, links: &mut Links) -> Result<()> {
    let (mut reader, mut state, mut tables) = (Reader::new(fields)?, State::NEW, Tables::new());
    while !links.is_full() {
        let (byte, length) = state.code(simd, &mut tables, [&mut reader.lengths, &mut reader.choices], 0, 0);
        links.push(byte, LENGTHS.join(length, &mut reader.bits));
    }
    reader.finish()
}
