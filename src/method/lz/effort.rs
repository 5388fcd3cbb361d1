//! What each LZ level does. All of it is tuning: the decoder is the same for every level.

use crate::method::bundle::{ByteStream, Thresholds};
use crate::method::filter::Filter;

/// The highest level that weighs each match only against the next. Those above it use the optimal parser.
pub(crate) const BEST_LAZY_LEVEL: u8 = 6;
/// The highest level that uses the greedy parser, and parses short inputs by chains.
pub(crate) const LAST_GREEDY_LEVEL: u8 = 3;
/// The highest level whose hash table stays within `SMALL_TABLE_BITS`.
const LAST_LIGHT_LEVEL: u8 = 4;

/// A block this short that ends its input gets a careful search whatever the level, as that takes under a millisecond.
const SHORT_INPUT: usize = 128 << 10;
/// An input this short has so few matches that even those of four bytes are sought.
const TINY_INPUT: usize = SHORT_INPUT / 8;
/// A block shorter than this has too few long matches to do without short ones.
const SMALL_BLOCK: usize = 512 << 10;
/// The most bytes that are hashed in such a block.
const SMALL_BLOCK_HASHED: u32 = 6;
/// How many bytes are hashed where the alphabet is small: a whole word.
const FEW_LETTERS_HASHED: u32 = 8;

/// Logarithms of the number of slots in a hash table.
const MIN_TABLE_BITS: u32 = 8;
const SMALL_TABLE_BITS: u32 = 18;
const MAX_SPARSE_TABLE_BITS: u32 = 20;
const MAX_TABLE_BITS: u32 = 21;

/// The sparse parser enters one index in this many: in place of the row parser, and in place of a faster one.
const THOROUGH_SPARSE_STRIDE: usize = 4;
const QUICK_SPARSE_STRIDE: usize = 8;

/// Where the decoder's time is short, contexts must save this many times what they usually must.
const CONTEXT_PENALTY: usize = 3;
/// After the optimal parser, they need save only this fraction of it.
const CONTEXT_LENIENCY: usize = 4;
/// At levels 0 and 1, a stream of machine code stays raw unless coding it saves a byte in this many.
const MACHINE_CODE_RAW_WITHIN: [usize; 2] = [7, 9];

/// Which parser finds the matches. `Quick` and `Careful` are the two forms of the greedy one.
#[derive(Clone, Copy)]
pub(super) enum Strategy {
    Quick,
    Careful,
    Chains,
    Rows(Depth),
    Sparse { stride: usize },
    Optimal(Optimal),
}

/// How many hash tables the optimal parser has.
pub(super) const TIERS: usize = 4;

/// One of them: how many bytes it hashes, and the logarithm of its number of slots.
#[derive(Clone, Copy)]
pub(super) struct Tier {
    pub(super) bytes: u32,
    pub(super) slot_bits: u32,
}

/// How hard the optimal parser searches. Prices are in 64ths of a bit.
#[derive(Clone, Copy)]
pub(super) struct Optimal {
    /// The first two hash at most 8 bytes, the third at most 16, and the last at most 24.
    pub(super) tiers: [Tier; TIERS],
    /// Whether a bucket holds eight indexes rather than four.
    pub(super) is_deep: bool,
    /// A match of this length is taken without being weighed.
    pub(super) enough: usize,
    /// The dearer way to arrive at an index is followed too, if it is within this price of the cheaper.
    pub(super) second_way_within: u32,
    /// An index is not searched if the next one costs at most this much more to arrive at.
    pub(super) passes_within: u32,
}

impl Optimal {
    /// The effort at `level` for a block of `len` bytes.
    fn new(level: u8, len: usize, is_text: bool) -> Self {
        let bytes = if is_text { [4, 6, 9, 18] } else { [3, 5, 8, 18] };
        // The table of levels, with the logarithm of each tier's number of slots.
        let (slot_bits, enough, second_way_within, passes_within) = match level {
            ..=7 => ([16, 20, 22, 22], 64, 0, 32),
            8 => ([17, 21, 23, 23], 160, 256, 32),
            _ => ([18, 22, 24, 24], 500, 512, 0),
        };
        // A long block has many indexes that are never entered or are soon replaced, so half as many slots will do.
        let len_bits = len.max(1 << MIN_TABLE_BITS).next_power_of_two().ilog2();
        let most_bits = (len_bits + 1).min(MAX_TABLE_BITS + 1).max(len_bits - 1);
        let tiers = std::array::from_fn(|tier| Tier { bytes: bytes[tier], slot_bits: most_bits.min(slot_bits[tier]) });
        Self { tiers, is_deep: level >= 9, enough, second_way_within, passes_within }
    }

    fn slots(self) -> usize {
        self.tiers.iter().map(|tier| 1 << tier.slot_bits).sum()
    }
}

/// How hard to search the rows.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    /// The most candidates to try when looking for a match, and then when looking for a longer one to replace it.
    pub(super) first: u32,
    pub(super) further: u32,
    /// How many indexes of a long match are entered at its end.
    pub(super) entered: usize,
    /// Whether to search the index after a short match's start as well.
    pub(super) tries_next_start: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub(super) strategy: Strategy,
    /// How many bytes are hashed.
    pub(super) bytes: u32,
    /// The logarithm of the number of indexes that the hash table holds.
    pub(super) table_bits: u32,
    /// Whether to try coding each literal in the context of the one before. The trial is slow even when it fails.
    pub(super) literal_contexts: bool,
    /// How many times the usual saving contexts must bring, to be worth the decoder's time.
    context_penalty: usize,
    /// If set, a stream stays raw unless coding it saves a byte in this many.
    raw_within: Option<usize>,
}

impl Effort {
    /// The effort for `block`, which has been through `filter`. `block_size` is the size of a full block.
    pub(super) fn new(level: u8, block: &[u8], block_size: usize, filter: Filter) -> Self {
        let rows = |first, further, entered| {
            Strategy::Rows(Depth { first, further, entered, tries_next_start: level >= BEST_LAZY_LEVEL })
        };
        let len = block.len();
        // One more byte is hashed in text, where a short match saves little and hides a longer one. In binary data a
        // short match may be all that there is.
        let text = u32::from(looks_like_text(block));
        let filtered = filter != Filter::None;
        // The table of levels: the parser, how many bytes it hashes, and the logarithm of its number of slots.
        let (strategy, bytes, table_bits) = match level {
            _ if level > BEST_LAZY_LEVEL => (Strategy::Optimal(Optimal::new(level, len, text == 1)), 0, MAX_TABLE_BITS),
            _ if len < block_size && len <= SHORT_INPUT => {
                let bytes = if len <= TINY_INPUT { 4 } else { 5 };
                if level <= LAST_GREEDY_LEVEL { (Strategy::Chains, bytes, 16) } else { (rows(16, 16, 32), bytes, 17) }
            }
            // A filter saves enough to pay for passing over the shortest matches.
            0 => (Strategy::Quick, 6 + text.max(filtered.into()), 15),
            1 => (Strategy::Quick, 6 + text, 15),
            2 => (Strategy::Careful, 6 + text, 16),
            3 => (Strategy::Careful, 6 + text, 17 + text),
            4 => (rows(2, 2, 4), 5 + text, SMALL_TABLE_BITS),
            5 => (rows(4, 4, 8), 5 + text, 20),
            _ => (rows(16, 16, 32), 5 + text, MAX_TABLE_BITS),
        };
        let bytes = if len < SMALL_BLOCK { bytes.min(SMALL_BLOCK_HASHED) } else { bytes };
        // Contexts slow the decoder, so level 0 does without. So does machine code at the fast levels: undoing its filter
        // has taken some of the decoder's time already, and saves more than contexts would. That does not go for a
        // program that fits in one block, which decodes in a moment either way.
        let is_machine_code = matches!(filter, Filter::X86 | Filter::Arm64);
        let is_large_program = is_machine_code && len == block_size;
        let hurried = len >= SMALL_BLOCK && (level == 0 || is_large_program && level <= LAST_GREEDY_LEVEL);
        let context_penalty = if filtered && level <= BEST_LAZY_LEVEL || hurried { CONTEXT_PENALTY } else { 1 };
        // Machine code's literals are many and shrink little, so coding them is a third of the decoder's time.
        let raw_within =
            (hurried && level <= 1 && is_machine_code).then(|| MACHINE_CODE_RAW_WITHIN[usize::from(level)]);
        let table_bits = table_bits.min(len.max(1 << MIN_TABLE_BITS).ilog2());
        Self { strategy, bytes, table_bits, literal_contexts: !hurried, context_penalty, raw_within }
    }

    /// How many slots its hash tables have.
    pub(super) fn slots(self) -> usize {
        match self.strategy {
            Strategy::Optimal(optimal) => optimal.slots(),
            _ => 1 << self.table_bits,
        }
    }

    /// The thresholds for coding a piece's streams, which stand for `covers` original bytes.
    pub(super) fn thresholds(self, streams: &[ByteStream], covers: usize) -> Thresholds {
        let thresholds = Thresholds::new(streams, covers / self.context_penalty);
        match (self.strategy, self.raw_within) {
            (Strategy::Chains, _) => thresholds.hurried(),
            (Strategy::Optimal(_), _) => Thresholds::new(streams, covers * CONTEXT_LENIENCY),
            (_, Some(symbols)) => thresholds.saving_one_in(symbols),
            _ => thresholds,
        }
    }

    /// The same effort on a small alphabet, where it takes more bytes to tell strings apart.
    pub(super) fn with_few_letters(self) -> Self {
        Self { bytes: FEW_LETTERS_HASHED, ..self }
    }

    /// The same effort, spent on long matches alone.
    pub(super) fn sparse(self) -> Self {
        let (stride, table_bits) = if matches!(self.strategy, Strategy::Rows(_) | Strategy::Optimal(_)) {
            (THOROUGH_SPARSE_STRIDE, self.table_bits.min(MAX_SPARSE_TABLE_BITS))
        } else {
            (QUICK_SPARSE_STRIDE, SMALL_TABLE_BITS)
        };
        Self { strategy: Strategy::Sparse { stride }, table_bits, ..self }
    }
}

/// The most bytes that the hash table and a short input's links take.
pub(super) fn table_memory(level: u8, len: usize) -> usize {
    if level > BEST_LAZY_LEVEL {
        // Its nodes and prices take under a megabyte.
        return 4 * Optimal::new(level, len, false).slots() + (1 << 20);
    }
    (4 << if level <= LAST_LIGHT_LEVEL { SMALL_TABLE_BITS } else { MAX_TABLE_BITS })
        .min(4 * len + 4 * len.min(SHORT_INPUT))
}

/// Judges by whether samples mix zeros with other bytes, as binary fields do.
fn looks_like_text(block: &[u8]) -> bool {
    const SAMPLES: usize = 64;
    const SAMPLE: usize = 32;
    /// A block is binary if this many of its samples are.
    const BINARY_SAMPLES: usize = 16;
    let samples =
        block.chunks((block.len() / SAMPLES).max(2 * SAMPLE)).map(|stretch| &stretch[..stretch.len().min(SAMPLE)]);
    // A sample of nothing but zeros does not count, as it may be the padding between a tar file's members.
    samples.filter(|sample| sample.contains(&0) && sample.iter().any(|&byte| byte != 0)).count() < BINARY_SAMPLES
}
