//! Chooses how each stream of a bundle is coded.

use super::{Mode, Stream};
use crate::backend::Backend;
use crate::method::adaptive::encode_stream;
use crate::model::counts::{BIT, Counts, count_in_context, entropy, sampled_size};
use crate::model::sampled_counts::survey;
use crate::model::table::Table;

const BYTE: u64 = 8 * BIT;
/// From this length, a sample spots noise before it is all counted in its contexts.
const SAMPLE_FROM: usize = 60_000;
/// The time that a decoder spends on one more table, in bytes that it must save.
const TABLE_TOLL: u64 = 24 * BYTE;

/// Which of the slower modes a bundle can afford.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// The adaptive model is thirty times slower than the lanes, and pays only where a table's cost matters.
    adaptive_up_to: usize,
    /// A shorter stream cannot pay for several tables.
    contexts_from: usize,
    /// A stream stays raw unless coding it saves a byte in this many.
    raw_within: usize,
    /// Contexts halve the lanes' speed, so they must save a byte in this many symbols. The fewer symbols there are to
    /// an original byte, the less of the whole time that is.
    symbols_per_saved_byte: usize,
}

impl Budget {
    /// `covers` is how many original bytes the streams stand for, which sets what slower coding is worth.
    pub(crate) fn new(streams: &[Stream], covers: usize) -> Self {
        let symbols = streams.iter().map(|stream| stream.symbols.len()).sum::<usize>().max(1);
        Self {
            adaptive_up_to: if symbols < 16_000 { 3000 } else { 200 },
            contexts_from: 1024,
            raw_within: 128,
            symbols_per_saved_byte: (14 * covers / symbols).max(1),
        }
    }

    /// Leaves a stream raw unless coding it saves a byte in every `symbols`.
    pub(crate) fn saving_one_in(self, symbols: usize) -> Self {
        Self { raw_within: symbols, ..self }
    }

    /// For short inputs at the fast levels, where the slow modes would take a third of the time to save a hundredth.
    pub(crate) fn hurried(self) -> Self {
        Self { adaptive_up_to: self.adaptive_up_to.min(600), contexts_from: 4096, ..self }
    }
}

pub(super) struct Plan {
    pub(super) mode: Mode,
    /// Estimated, in bytes.
    pub(super) size: usize,
    /// For the modes in lanes: the counts behind each table, and the table for each nibble.
    pub(super) counts: Vec<Counts>,
    pub(super) choices: [u8; 16],
    /// For `Mode::Adaptive`.
    pub(super) coded: Vec<u8>,
}

impl Plan {
    fn new(mode: Mode, cost: u64, counts: Vec<Counts>) -> Self {
        Self { mode, size: (cost / BYTE) as usize, counts, choices: [0; 16], coded: Vec::new() }
    }

    /// `before` is the previous stream in the bundle.
    pub(super) fn choose(backend: Backend, stream: &Stream, before: &[u8], budget: Budget) -> Self {
        let (symbols, len) = (stream.symbols, stream.symbols.len());
        if symbols.iter().all(|&symbol| symbol == symbols[0]) {
            return Self::new(Mode::Constant, BYTE, Vec::new());
        }
        let raw = Self::new(Mode::Raw, len as u64 * BYTE, Vec::new());
        let tries_contexts = stream.try_beside || stream.try_previous;
        if tries_contexts && len >= SAMPLE_FROM && sampled_size(symbols) > len - len / 100 {
            return raw;
        }
        let mut candidates = Vec::new();
        let mut whole = None;
        for (mode, wanted) in [(Mode::Beside, stream.try_beside), (Mode::Previous, stream.try_previous)] {
            if wanted && len >= budget.contexts_from {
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
        let to_beat = best.size.saturating_sub(len / budget.symbols_per_saved_byte);
        if let Some(plan) = candidates.into_iter().filter(|plan| plan.size < to_beat).min_by_key(|plan| plan.size) {
            best = plan;
        }
        if len <= budget.adaptive_up_to {
            let coded = encode_stream(backend, stream.primer, symbols, Vec::new());
            if coded.len() < best.size + 8 {
                best = Self { size: coded.len() + 1, coded, ..Self::new(Mode::Adaptive, 0, Vec::new()) };
            }
        }
        if best.size + len / budget.raw_within < len { best } else { raw }
    }

    /// Gives each nibble a table of its own or a share in an earlier one, whichever costs less.
    fn in_context(backend: Backend, mode: Mode, by_nibble: &[Counts; 16]) -> Self {
        let (mut tables, mut choices) = (Vec::<(Counts, u64)>::new(), [0; 16]);
        // Neighbouring nibbles tend to be alike, and the first table collects the rare ones.
        for (choice, counts) in choices.iter_mut().zip(by_nibble).filter(|(_, counts)| **counts != [0; 256]) {
            let alone = table_cost(backend, counts) + TABLE_TOLL;
            let shares = tables.iter().enumerate().filter(|&(number, _)| number == 0 || number + 1 == tables.len());
            let share = shares.map(|(number, (others, cost))| {
                let joint = merged(others, counts);
                let joint_cost = table_cost(backend, &joint) + TABLE_TOLL;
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

fn table_cost(backend: Backend, counts: &Counts) -> u64 {
    backend.run(
        #[inline(always)]
        || entropy(counts) + Table::estimated_cost(counts),
    )
}

fn merged(a: &Counts, b: &Counts) -> Counts {
    std::array::from_fn(|symbol| a[symbol] + b[symbol])
}
