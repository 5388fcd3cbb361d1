//! The mixed model. The sixteen latest bytes lie in the lanes of a vector, where four predictors score them all at
//! once. The scores add up as logarithms, and each predictor learns by gradient descent on the code length.
//!
//! A run's byte is coded as its lane. The newest byte cannot come next, so its lane is the escape: it says that the
//! byte is in no lane, and will be spelled out. A byte's heat measures how much it has appeared lately.
//!
//! The decoder repeats every step, so all constants here are part of the format, as is the order of the saturating
//! sums. `formats/bwt.md` gives the same model in Python.

use super::classes::LENGTHS;
use super::runs::{LAST_SITUATION, LengthModel, RunningMean};
use super::streams::{StreamsReader, StreamsWriter, SymbolCoder};
use super::unsort::Links;
use super::vector::{ALL_BUT_FIRST, LANES, PROBABILITY_TOTAL, Row, Simd};
use crate::bits::Fields;
use crate::error::Result;
use std::hint::black_box;

const ESCAPE_LANE: usize = 0;
const OLDEST_LANE: usize = LANES - 1;
/// For each lane, the probabilities in which that lane is certain.
static CERTAIN: [Row; LANES] = Row::steps(0, PROBABILITY_TOTAL, 0);
/// For each lane, a mask of the lanes up to and including it.
static UP_TO: [Row; LANES] = Row::steps(-1, -1, 0);
/// How far back each lane's byte is, as a class. The escape counts as the furthest.
static DISTANCES: [u8; LANES] = [10, 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7];

/// How many `HEAT_UNIT`s a run adds to its byte's heat, by the class of its length.
static HEAT_GAINS: [i16; LANES] = [2, 3, 4, 5, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6];
const HEAT_UNIT: i16 = 1536;
/// The share of its heat that each byte keeps from one run to the next, in 32768ths.
const HEAT_DECAY: i16 = 31_744;
/// The heat that neither raises nor lowers a byte's score.
const NEUTRAL_HEAT: i16 = 3072;
/// The weight that each lane's heat starts with: a half, in 32768ths.
const FIRST_HEAT_WEIGHT: i16 = 16_384;

/// The row of an escape table that scores the high nibble. Row `h` below it scores the low nibble after `h`.
const HIGH_NIBBLE_ROW: usize = 16;
/// The score that all but rules a byte out.
const EXCLUDED: i16 = i16::MIN;

/// What the dither advances by for each run, modulo 2^15. It is the golden section, which spreads the values evenly.
const DITHER_STEP: i16 = 20_251;
const HEAT_WEIGHT_RATE: LearningRate<4, 11> = LearningRate;
const BY_LANE_RATE: LearningRate<9, 6> = LearningRate;
const BY_DISTANCES_RATE: LearningRate<11, 4> = LearningRate;
const BY_PAIR_RATE: LearningRate<7, 8> = LearningRate;
const HIGH_NIBBLE_RATE: LearningRate<7, 8> = LearningRate;
const LOW_NIBBLE_RATE: LearningRate<5, 10> = LearningRate;
const ESCAPE_AFTER_RATE: LearningRate<7, 8> = LearningRate;

/// A learning rate of `2^-SHIFT`. `DITHER_SHIFT` is `15 - SHIFT`, which a generic argument cannot work out itself.
struct LearningRate<const SHIFT: i32, const DITHER_SHIFT: i32>;

impl<const SHIFT: i32, const DITHER_SHIFT: i32> LearningRate<SHIFT, DITHER_SHIFT> {
    /// Returns `scores` moved by `error / 2^SHIFT`. The top bits of `dither` decide how that step is rounded.
    #[inline(always)]
    fn learn(self, simd: impl Simd, scores: Row, error: Row, dither: Row) -> Row {
        const { assert!(SHIFT + DITHER_SHIFT == 15) };
        simd.add(scores, simd.shift_right::<SHIFT>(simd.add(error, simd.shift_right::<DITHER_SHIFT>(dither))))
    }
}

/// The part of the model that is indexed, and so must be in memory.
struct MixedTables {
    lengths: LengthModel,
    /// A score for each lane, chosen by the running mean of the latest distance classes.
    by_distances: [Row; 32],
    /// A score for each byte after each byte.
    by_pair: Box<[[i16; 256]; 256]>,
    /// Scores for the nibbles of a byte that is spelled out.
    escape: [Row; HIGH_NIBBLE_ROW + 1],
    /// More such scores, chosen by the previous run's byte.
    escape_after: Box<[[Row; HIGH_NIBBLE_ROW + 1]; 256]>,
    /// A score for each byte, by its two nibbles: `EXCLUDED` if it has a lane and so needs no escape, or else zero.
    exclusions: [Row; 16],
}

/// The part of the model that can stay in registers.
struct MixedState {
    /// The latest bytes, newest first.
    recent: Row,
    /// The score of each of those bytes after the newest, copied from `MixedTables::by_pair`.
    by_pair: Row,
    /// The heat of each of those bytes but the newest.
    heat: Row,
    /// The newest byte's heat. It is kept apart so that `heat` need not wait for the run's length to be decoded.
    newest_heat: i16,
    /// How much heat counts towards each lane's score.
    heat_weights: Row,
    /// A score for each lane, whatever byte it holds.
    by_lane: Row,
    /// The running mean of the distance classes of the lanes that were chosen.
    distances: RunningMean,
    /// Added to each learning step before it is rounded down, so that steps below one unit still count on average.
    dither: i16,
}

impl MixedTables {
    #[inline(always)]
    fn new() -> Self {
        // The lanes start with the bytes 0 to 15.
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

    /// Codes a byte that is in no lane as two nibbles, and returns it. `last` is the previous run's byte.
    #[inline(always)]
    fn spell(&mut self, simd: impl Simd, coder: &mut impl SymbolCoder, last: u8, dither: Row, byte: u8) -> u8 {
        let after = &mut self.escape_after[usize::from(last)];
        let scores = simd.add(self.escape[HIGH_NIBBLE_ROW], after[HIGH_NIBBLE_ROW]);
        let (high, error) = code_lane(simd, coder, scores, usize::from(byte >> 4));
        self.escape[HIGH_NIBBLE_ROW] = HIGH_NIBBLE_RATE.learn(simd, self.escape[HIGH_NIBBLE_ROW], error, dither);
        after[HIGH_NIBBLE_ROW] = ESCAPE_AFTER_RATE.learn(simd, after[HIGH_NIBBLE_ROW], error, dither);

        let scores = simd.add(simd.add(self.escape[high], after[high]), self.exclusions[high]);
        let (low, error) = code_lane(simd, coder, scores, usize::from(byte & 15));
        self.escape[high] = LOW_NIBBLE_RATE.learn(simd, self.escape[high], error, dither);
        after[high] = ESCAPE_AFTER_RATE.learn(simd, after[high], error, dither);
        (high << 4 | low) as u8
    }

    #[inline(always)]
    fn set_exclusion(&mut self, byte: u8, score: i16) {
        self.exclusions[usize::from(byte >> 4)].0[usize::from(byte & 15)] = score;
    }

    /// Stores the score of each of the `recent` bytes after `last`.
    #[inline(always)]
    fn store_pair_scores(&mut self, last: u8, recent: &[i16; LANES], scores: Row) {
        let after_last = &mut self.by_pair[usize::from(last)];
        for (&candidate, score) in recent.iter().zip(scores.0) {
            after_last[usize::from(candidate as u8)] = score;
        }
    }
}

impl MixedState {
    const NEW: Self = Self {
        recent: Row::ramp(1),
        by_pair: Row::ZERO,
        heat: Row::ZERO,
        newest_heat: 0,
        heat_weights: Row::all(FIRST_HEAT_WEIGHT),
        by_lane: Row::ZERO,
        distances: RunningMean::ZERO,
        dither: 0,
    };

    /// Codes a run's byte and the class of its length, and returns them. Only an encoder looks at `byte` and
    /// `length_class`.
    #[inline(always)]
    fn code_run<C: SymbolCoder>(
        &mut self,
        simd: impl Simd,
        tables: &mut MixedTables,
        [lengths, choices]: [&mut C; 2],
        byte: u8,
        length_class: usize,
    ) -> (u8, usize) {
        // Single lanes are cheaper to load from memory than to extract from a register. `black_box` forces the loads.
        let in_memory = [self.recent, self.heat];
        let [Row(recent), Row(heats)] = black_box(&in_memory);
        let last = recent[0] as u8;

        // Score the lanes, and code the one that holds the byte.
        let warmth = self.warmth(simd);
        let by_distances = &mut tables.by_distances[self.distances.halves()];
        let by_heat = simd.scale(warmth, self.heat_weights);
        let scores = simd.add(simd.add(simd.add(by_heat, self.by_lane), *by_distances), self.by_pair);
        let (lane, error) = code_lane(simd, choices, scores, simd.lane_of(self.recent, byte.into()));

        // Each of the four predictors learns from the error.
        let dither = self.next_dither(simd);
        self.heat_weights = HEAT_WEIGHT_RATE.learn(simd, self.heat_weights, simd.scale(error, warmth), dither);
        self.by_lane = BY_LANE_RATE.learn(simd, self.by_lane, error, dither);
        *by_distances = BY_DISTANCES_RATE.learn(simd, *by_distances, error, dither);
        tables.store_pair_scores(last, recent, BY_PAIR_RATE.learn(simd, self.by_pair, error, dither));

        // The byte moves to the front. One that was in no lane has no heat, and pushes the oldest byte out.
        let (byte, heat, vacated) = if lane == ESCAPE_LANE {
            let byte = tables.spell(simd, choices, last, dither, byte);
            tables.set_exclusion(recent[OLDEST_LANE] as u8, 0);
            tables.set_exclusion(byte, EXCLUDED);
            (byte, 0, OLDEST_LANE)
        } else {
            (recent[lane] as u8, heats[lane], lane)
        };
        self.promote(simd, tables, recent, byte, vacated);
        self.distances.add(DISTANCES[lane].into());

        let length_class = tables.lengths.code(simd, lengths, byte, DISTANCES[lane].min(LAST_SITUATION), length_class);
        self.newest_heat = heat.saturating_add(HEAT_UNIT * HEAT_GAINS[length_class]);
        (byte, length_class)
    }

    /// A cheap stand-in for the logarithm of each lane's heat: a line that is zero at `NEUTRAL_HEAT`, and bends to a
    /// quarter of its slope a little above that. The escape's lane is zero.
    #[inline(always)]
    fn warmth(&self, simd: impl Simd) -> Row {
        let shallow = simd.add(simd.shift_right::<2>(self.heat), Row::all(NEUTRAL_HEAT));
        simd.and(simd.sub(simd.min(self.heat, shallow), Row::all(NEUTRAL_HEAT)), ALL_BUT_FIRST)
    }

    #[inline(always)]
    fn next_dither(&mut self, simd: impl Simd) -> Row {
        self.dither = self.dither.wrapping_add(DITHER_STEP) & i16::MAX;
        simd.splat(self.dither)
    }

    /// Makes `byte` the newest and drops lane `vacated`, in every row that follows the bytes. All heat decays.
    /// `recent` is a copy of `self.recent` in memory.
    #[inline(always)]
    fn promote(&mut self, simd: impl Simd, tables: &MixedTables, recent: &[i16; LANES], byte: u8, vacated: usize) {
        // Gathering the scores in the old order, and reordering them afterwards, lets the loads start sooner.
        let after_byte = &tables.by_pair[usize::from(byte)];
        let mut by_pair = Row::ZERO;
        for (score, &candidate) in by_pair.0.iter_mut().zip(recent) {
            *score = after_byte[usize::from(candidate as u8)];
        }
        self.by_pair = push_front(simd, by_pair, vacated, after_byte[usize::from(byte)]);
        self.recent = push_front(simd, self.recent, vacated, byte.into());
        let all_heat = simd.select(ALL_BUT_FIRST, self.heat, simd.splat(self.newest_heat));
        self.heat = simd.scale(push_front(simd, all_heat, vacated, 0), Row::all(HEAT_DECAY));
    }
}

/// Codes a lane under the probabilities that `scores` give. Returns the lane, and the error in each lane's
/// probability: what it should have been, now that the outcome is known, minus what it was.
#[inline(always)]
fn code_lane(simd: impl Simd, coder: &mut impl SymbolCoder, scores: Row, lane: usize) -> (usize, Row) {
    let (starts, shares) = simd.softmax(scores);
    let lane = coder.code(simd, starts, lane);
    (lane, simd.sub(CERTAIN[lane], shares))
}

/// Drops lane `vacated`, moves the lanes below it up by one, and puts `front` in lane 0.
#[inline(always)]
fn push_front(simd: impl Simd, row: Row, vacated: usize, front: i16) -> Row {
    simd.select(UP_TO[vacated], simd.select(ALL_BUT_FIRST, simd.slide_up(row), simd.splat(front)), row)
}

/// Makes 256 copies of `item` directly on the heap, because the whole array is too large for the stack.
fn boxed<T: Clone>(item: T) -> Box<[T; 256]> {
    vec![item; 256].try_into().unwrap_or_else(|_| unreachable!("the vector has 256 items"))
}

/// Codes the runs of `sorted`. `ends` holds the index of each run's last byte.
#[inline(always)]
pub(super) fn encode(simd: impl Simd, sorted: &[u8], ends: &[u32], writer: &mut StreamsWriter) {
    let mut state = MixedState::NEW;
    let mut tables = MixedTables::new();
    let mut start = 0;
    for &end in ends {
        let (class, bits, width) = LENGTHS.split(end + 1 - start);
        state.code_run(simd, &mut tables, [&mut writer.lengths, &mut writer.choices], sorted[end as usize], class);
        writer.bits.put(bits, width);
        start = end + 1;
    }
}

/// Decodes runs into `links` until it is full.
#[inline(always)]
pub(super) fn decode(simd: impl Simd, fields: &mut Fields, links: &mut Links) -> Result<()> {
    let mut reader = StreamsReader::new(fields)?;
    let mut state = MixedState::NEW;
    let mut tables = MixedTables::new();
    while !links.is_full() {
        let (byte, class) = state.code_run(simd, &mut tables, [&mut reader.lengths, &mut reader.choices], 0, 0);
        links.push(byte, LENGTHS.join(class, &mut reader.bits));
    }
    reader.finish()
}
