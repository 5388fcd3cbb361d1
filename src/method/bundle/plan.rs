//! Chooses how each stream of a bundle is coded, and in how many lanes.
//!
//! Every threshold here is tuning: a decoder reads whatever was chosen.

use super::format::Mode;
use crate::backend::Backend;
use crate::method::adaptive::encode_stream;
use crate::model::counts::{BIT, Counts, count_in_context, entropy, sampled_size};
use crate::model::sampled_counts::survey;
use crate::model::table::Table;
use crate::model::window::Primer;
use crate::range_coder::lanes::{MAX_LANES, VECTOR_LANES};

/// The cost of one byte, in the fixed-point bits that costs are counted in.
const BYTE: u64 = 8 * BIT;

/// From this length, a stream is sampled to see if it is noise before all of it is counted in contexts.
const SAMPLE_FROM: usize = 60_000;
/// A stream is noise if its sample shrinks by less than one part in this many.
const NOISE_WITHIN: usize = 100;
/// What one more table must save, to be worth the time that a decoder spends building it.
const TABLE_PENALTY: u64 = 24 * BYTE;

/// A bundle with fewer symbols than this is small, and its tables are a large part of its size.
const SMALL_BUNDLE: usize = 16_000;
/// The longest stream on which the adaptive model is tried: in a small bundle, in a hurried one, and in any other.
const ADAPTIVE_IN_SMALL_BUNDLE: usize = 3000;
const ADAPTIVE_IN_HURRY: usize = 600;
const ADAPTIVE_IN_LARGE_BUNDLE: usize = 200;
/// The bytes that a stream in lanes is assumed to take beyond its estimate, when it is weighed against adaptive coding.
const LANE_OVERHEAD: usize = 8;

/// The shortest stream on which contexts are tried: usually, and in a hurried bundle.
const CONTEXTS_FROM: usize = 1024;
const CONTEXTS_IN_HURRY_FROM: usize = 4096;
/// Contexts must save a byte in this many symbols, if the bundle has one symbol for each original byte.
const CONTEXTS_SAVE_ONE_IN: usize = 14;
/// By default, coding a stream at all must save a byte in this many symbols.
const CODING_SAVES_ONE_IN: usize = 128;

/// The coded sizes, in bytes, from which a bundle gets each number of lanes.
const ALL_LANES_FROM: usize = 24_000;
const HALF_LANES_FROM: usize = 8000;
const VECTOR_LANES_IN_HURRY_FROM: usize = 2500;
const FEW_LANES_FROM: usize = 1000;
const FEW_LANES: usize = 4;
/// This many symbols get half the lanes however small they code, as fewer lanes would be slow.
const HALF_LANES_FROM_SYMBOLS: usize = 40_000;
/// This many get the fewest vector lanes, if the stream is one of many.
const VECTOR_LANES_AMONG_MANY_FROM: usize = 6000;
/// All the lanes are used only if the coded size is above this percentage of the symbols. A rider saves what its symbol
/// would have cost, so cheap symbols repay less of each lane.
const ALL_LANES_ABOVE_PERCENT: usize = 45;

/// A stream to code, and the contexts worth trying for it.
#[derive(Clone, Copy)]
pub(crate) struct ByteStream<'a> {
    pub(crate) symbols: &'a [u8],
    pub(crate) primer: Primer,
    /// Whether to try `Mode::Beside`. The stream before must then be at least as long as this one.
    pub(crate) try_beside: bool,
    /// Whether to try `Mode::Previous`.
    pub(crate) try_previous: bool,
}

impl<'a> ByteStream<'a> {
    /// A stream on which no contexts are tried.
    pub(crate) fn plain(symbols: &'a [u8], primer: Primer) -> Self {
        Self { symbols, primer, try_beside: false, try_previous: false }
    }
}

/// When the slower modes are tried, and how much they must save to be chosen.
#[derive(Clone, Copy)]
pub(crate) struct Thresholds {
    /// The longest stream to try the adaptive model on. It is thirty times slower than the lanes, and pays only where a
    /// table's cost matters.
    adaptive_up_to: usize,
    /// The shortest stream to try contexts on. A shorter one cannot pay for several tables.
    contexts_from: usize,
    /// A stream stays raw unless coding it saves a byte in this many.
    raw_within: usize,
    /// Contexts halve the lanes' speed, so they must save a byte in this many symbols. Less is asked of a bundle with
    /// few symbols for each original byte, because the lanes are then less of the decoder's time.
    symbols_per_saved_byte: usize,
    /// From this coded size, and from this many symbols, a bundle gets enough lanes for the vector kernels.
    vector_lanes_from: usize,
    vector_lanes_from_symbols: usize,
}

impl Thresholds {
    /// `covers` is how many original bytes the streams stand for, which sets what slower coding is worth.
    pub(crate) fn new(streams: &[ByteStream], covers: usize) -> Self {
        let symbols = streams.iter().map(|stream| stream.symbols.len()).sum::<usize>().max(1);
        Self {
            adaptive_up_to: if symbols < SMALL_BUNDLE { ADAPTIVE_IN_SMALL_BUNDLE } else { ADAPTIVE_IN_LARGE_BUNDLE },
            contexts_from: CONTEXTS_FROM,
            raw_within: CODING_SAVES_ONE_IN,
            symbols_per_saved_byte: (CONTEXTS_SAVE_ONE_IN * covers / symbols).max(1),
            vector_lanes_from: HALF_LANES_FROM,
            vector_lanes_from_symbols: HALF_LANES_FROM_SYMBOLS,
        }
    }

    /// Leaves a stream raw unless coding it saves a byte in every `symbols`.
    pub(crate) fn saving_one_in(self, symbols: usize) -> Self {
        Self { raw_within: symbols, ..self }
    }

    /// For short inputs at the fast levels, where the slow modes would take a third of the time to save a hundredth.
    pub(crate) fn hurried(self) -> Self {
        Self {
            adaptive_up_to: self.adaptive_up_to.min(ADAPTIVE_IN_HURRY),
            contexts_from: CONTEXTS_IN_HURRY_FROM,
            vector_lanes_from: VECTOR_LANES_IN_HURRY_FROM,
            ..self
        }
    }

    /// For one of many short streams, whose time adds up however small each of them codes.
    pub(crate) fn one_of_many(self) -> Self {
        Self { vector_lanes_from_symbols: VECTOR_LANES_AMONG_MANY_FROM, ..self }
    }
}

/// How one stream will be coded.
pub(super) struct StreamPlan {
    pub(super) mode: Mode,
    /// The estimated coded size, in bytes.
    pub(super) size: usize,
    /// For the modes in lanes: the counts behind each table, and the table for each nibble.
    pub(super) counts: Vec<Counts>,
    pub(super) choices: [u8; 16],
    /// For `Mode::Adaptive`: the coded stream, kept from the trial that measured it.
    pub(super) coded: Vec<u8>,
}

impl StreamPlan {
    fn new(mode: Mode, cost: u64, counts: Vec<Counts>) -> Self {
        Self { mode, size: (cost / BYTE) as usize, counts, choices: [0; 16], coded: Vec::new() }
    }

    /// Picks the smallest mode that `thresholds` allows. `before` is the previous stream in the bundle.
    pub(super) fn choose(backend: Backend, stream: &ByteStream, before: &[u8], thresholds: Thresholds) -> Self {
        let symbols = stream.symbols;
        let len = stream.symbols.len();
        if symbols.iter().all(|&symbol| symbol == symbols[0]) {
            return Self::new(Mode::Constant, BYTE, Vec::new());
        }
        let raw = Self::new(Mode::Raw, len as u64 * BYTE, Vec::new());
        let tries_contexts = stream.try_beside || stream.try_previous;
        if tries_contexts && len >= SAMPLE_FROM && sampled_size(symbols) > len - len / NOISE_WITHIN {
            return raw;
        }
        let mut candidates = Vec::new();
        let mut whole = None;
        for (mode, wanted) in [(Mode::Beside, stream.try_beside), (Mode::Previous, stream.try_previous)] {
            if wanted && len >= thresholds.contexts_from {
                let mut counts = [[0; 256]; 16];
                if mode == Mode::Beside {
                    count_in_context(symbols, before, &mut counts);
                } else {
                    counts[0][usize::from(symbols[0])] += 1;
                    count_in_context(&symbols[1..], symbols, &mut counts);
                }
                whole = Some(counts.iter().fold([0; 256], |sum, counts| merged(&sum, counts)));
                candidates.push(Self::in_context(backend, mode, &counts));
            }
        }
        let whole = whole.unwrap_or_else(|| survey(backend, symbols));
        let mut best = Self::new(Mode::Table, table_cost(backend, &whole), vec![whole]);
        let to_beat = best.size.saturating_sub(len / thresholds.symbols_per_saved_byte);
        if let Some(plan) = candidates.into_iter().filter(|plan| plan.size < to_beat).min_by_key(|plan| plan.size) {
            best = plan;
        }
        if len <= thresholds.adaptive_up_to {
            let coded = encode_stream(backend, stream.primer, symbols, Vec::new());
            if coded.len() < best.size + LANE_OVERHEAD {
                best = Self { size: coded.len() + 1, coded, ..Self::new(Mode::Adaptive, 0, Vec::new()) };
            }
        }
        if best.size + len / thresholds.raw_within < len { best } else { raw }
    }

    /// Plans a mode with contexts. `by_nibble` counts the symbols under each context's high nibble. Each nibble gets a
    /// table of its own or shares an earlier one, whichever costs less.
    fn in_context(backend: Backend, mode: Mode, by_nibble: &[Counts; 16]) -> Self {
        let mut tables = Vec::<(Counts, u64)>::new();
        let mut choices = [0; 16];
        // Only two tables are tried for sharing: the latest, because neighbouring nibbles tend to be alike, and the
        // first, which collects the rare ones.
        for (choice, counts) in choices.iter_mut().zip(by_nibble).filter(|(_, counts)| **counts != [0; 256]) {
            let alone = table_cost(backend, counts) + TABLE_PENALTY;
            let shares = tables.iter().enumerate().filter(|&(number, _)| number == 0 || number + 1 == tables.len());
            let share = shares.map(|(number, (others, cost))| {
                let joint = merged(others, counts);
                let joint_cost = table_cost(backend, &joint) + TABLE_PENALTY;
                (joint_cost.saturating_sub(*cost), number, (joint, joint_cost))
            });
            match share.min_by_key(|&(extra, ..)| extra).filter(|&(extra, ..)| extra <= alone) {
                Some((_, number, joint)) => (*choice, tables[number]) = (number as u8, joint),
                None => {
                    *choice = tables.len() as u8;
                    tables.push((*counts, alone));
                }
            }
        }
        let cost = tables.iter().map(|(_, cost)| cost).sum();
        Self { choices, ..Self::new(mode, cost, tables.into_iter().map(|(counts, _)| counts).collect()) }
    }
}

/// Chooses the number of lanes. Each lane costs a byte or two, so a bundle that codes small gets few of them.
pub(super) fn lane_count(streams: &[ByteStream], plans: &[StreamPlan], thresholds: Thresholds) -> usize {
    let in_lanes = || streams.iter().zip(plans).filter(|(_, plan)| plan.mode.is_in_lanes());
    let size: usize = in_lanes().map(|(_, plan)| plan.size).sum();
    let symbols: usize = in_lanes().map(|(stream, _)| stream.symbols.len()).sum();
    match size {
        ALL_LANES_FROM.. if size * 100 > symbols * ALL_LANES_ABOVE_PERCENT => MAX_LANES,
        _ if size >= HALF_LANES_FROM || symbols >= HALF_LANES_FROM_SYMBOLS => MAX_LANES / 2,
        _ if size >= thresholds.vector_lanes_from || symbols >= thresholds.vector_lanes_from_symbols => VECTOR_LANES,
        FEW_LANES_FROM.. => FEW_LANES,
        _ => 1,
    }
}

/// The estimated cost of these symbols under a table of their own, with the cost of sending that table.
fn table_cost(backend: Backend, counts: &Counts) -> u64 {
    backend.run(
        #[inline(always)]
        || entropy(counts) + Table::estimated_cost(counts),
    )
}

fn merged(a: &Counts, b: &Counts) -> Counts {
    std::array::from_fn(|symbol| a[symbol] + b[symbol])
}
