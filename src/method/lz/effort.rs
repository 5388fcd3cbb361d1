//! What each level does.

use crate::method::bundle::{Budget, Stream};
use crate::method::filter::Filter;

/// A block this short that ends its input gets a careful search whatever the level, as that takes under a millisecond.
const SHORT_INPUT: usize = 128 << 10;
/// In less than this, long matches are too few to do without short ones.
const SMALL_BLOCK: usize = 512 << 10;
const MAX_TABLE_BITS: u32 = 21;

#[derive(Clone, Copy)]
pub(super) enum Strategy {
    Quick,
    Careful,
    Chains,
    Rows(Depth),
    Sparse { stride: usize },
}

/// How hard to search the rows.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    /// The most candidates to try for a match, and then for one that outruns it.
    pub(super) first: u32,
    pub(super) further: u32,
    /// How many positions of a long match are entered at its end.
    pub(super) entered: usize,
    /// Whether to search the position after a short match's start as well.
    pub(super) tries_next_start: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub(super) strategy: Strategy,
    /// How many bytes are hashed.
    pub(super) bytes: u32,
    /// The logarithm of the number of positions that the hash table holds.
    pub(super) table_bits: u32,
    /// Whether to try coding each literal in the context of the one before. Counting for that is slow, win or lose.
    pub(super) literal_contexts: bool,
    /// How many times the usual saving contexts must bring, to be worth the decoder's time.
    context_toll: usize,
    /// If set, a stream stays raw unless coding it saves a byte in this many.
    raw_within: Option<usize>,
}

impl Effort {
    /// For `block`, where a full one has `block_size` bytes. It has been through `filter`.
    pub(super) fn new(level: u8, block: &[u8], block_size: usize, filter: Filter) -> Self {
        let rows =
            |first, further, entered| Strategy::Rows(Depth { first, further, entered, tries_next_start: level >= 6 });
        // In text a short match saves little, and hides a longer one. In binary data it may be all that there is.
        let (len, text) = (block.len(), u32::from(looks_like_text(block)));
        let filtered = filter != Filter::None;
        let (strategy, bytes, table_bits) = match level {
            _ if len < block_size && len <= SHORT_INPUT => {
                let bytes = if len <= SHORT_INPUT / 8 { 4 } else { 5 };
                if level <= 4 { (Strategy::Chains, bytes, 16) } else { (rows(16, 16, 32), bytes, 17) }
            }
            // A filter saves enough to pay for passing over the shortest matches.
            0 => (Strategy::Quick, 6 + text.max(filtered.into()), 15),
            1 => (Strategy::Quick, 6 + text, 15),
            2 => (Strategy::Careful, 6 + text, 16),
            3 => (Strategy::Careful, 6 + text, 17 + text),
            4 => (rows(2, 2, 4), 5 + text, 18),
            5 => (rows(4, 4, 8), 5 + text, 20),
            _ => (rows(16, 16, 32), 5 + text, MAX_TABLE_BITS),
        };
        let bytes = if len < SMALL_BLOCK { bytes.min(6) } else { bytes };
        // A filter has spent some of the decoder's time already, and has bought more with it than contexts would.
        let hurried = len >= SMALL_BLOCK && (level == 0 || filtered && level <= 3);
        let context_toll = if filtered || hurried { 3 } else { 1 };
        // Machine code's literals are many and shrink little, so coding them is a third of the decoder's time.
        let raw_within = (hurried && level <= 1 && matches!(filter, Filter::X86 | Filter::Arm64))
            .then_some(if level == 0 { 7 } else { 9 });
        let table_bits = table_bits.min(len.max(256).ilog2());
        Self { strategy, bytes, table_bits, literal_contexts: !hurried, context_toll, raw_within }
    }

    /// What a piece's streams, which stand for `covers` bytes, may spend on being smaller.
    pub(super) fn budget(self, streams: &[Stream], covers: usize) -> Budget {
        let budget = Budget::new(streams, covers / self.context_toll);
        match (self.strategy, self.raw_within) {
            (Strategy::Chains, _) => budget.hurried(),
            (_, Some(symbols)) => budget.saving_one_in(symbols),
            _ => budget,
        }
    }

    /// The same effort on a small alphabet, where it takes more bytes to tell strings apart.
    pub(super) fn with_few_letters(self) -> Self {
        Self { bytes: 8, ..self }
    }

    /// The same effort, spent on long matches alone.
    pub(super) fn sparse(self) -> Self {
        let (stride, table_bits) =
            if matches!(self.strategy, Strategy::Rows(_)) { (4, self.table_bits.min(20)) } else { (8, 18) };
        Self { strategy: Strategy::Sparse { stride }, table_bits, ..self }
    }
}

/// The most bytes that the hash table and a short input's links take.
pub(super) fn table_memory(level: u8, len: usize) -> usize {
    (4 << if level <= 4 { 18 } else { MAX_TABLE_BITS }).min(4 * len + 4 * len.min(SHORT_INPUT))
}

fn looks_like_text(block: &[u8]) -> bool {
    let samples = block.chunks((block.len() / 64).max(64)).map(|stretch| &stretch[..stretch.len().min(32)]);
    // The zeros that pad a tar file's members come in runs, and those of binary fields do not.
    samples.filter(|sample| sample.contains(&0) && sample.iter().any(|&byte| byte != 0)).count() < 16
}
