//! What each level does.

/// A block this short that ends its input gets a careful search whatever the level, as that takes under a millisecond.
const SHORT_INPUT: usize = 128 << 10;
/// Below this, clearing the usual hash table would take longer than the parse.
const SMALL_BLOCK: usize = 512 << 10;

#[derive(Clone, Copy)]
pub(super) enum Strategy {
    Quick,
    CarefulSmall,
    CarefulMedium,
    CarefulLarge,
    Rows(Depth),
}

/// How hard to search the rows.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    /// How many bytes are hashed.
    pub(super) bytes: u32,
    /// The most candidates to try for a match, and then for one that outruns it.
    pub(super) first: u32,
    pub(super) further: u32,
    /// How many positions of a long match are entered at its end.
    pub(super) entered: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub(super) strategy: Strategy,
    /// The logarithm of the number of positions that the hash table holds.
    pub(super) table_bits: u32,
    /// Whether to try every stream's previous symbol as its context, not only the literals'.
    pub(super) all_contexts: bool,
}

impl Effort {
    /// For a block of `len` bytes, where a full one has `block_size`.
    pub(super) fn new(level: u8, len: usize, block_size: usize) -> Self {
        let rows = |bytes, first, further, entered| Strategy::Rows(Depth { bytes, first, further, entered });
        let (strategy, table_bits) = match level {
            _ if len < block_size && len <= SHORT_INPUT => {
                let bytes = if len <= SHORT_INPUT / 8 { 4 } else { 5 };
                if level <= 4 { (rows(bytes, 2, 2, 8), 14) } else { (rows(bytes, 16, 16, 32), 17) }
            }
            1 => (Strategy::Quick, 14),
            2 | 3 if len < SMALL_BLOCK => (Strategy::CarefulSmall, 14),
            2 => (Strategy::CarefulMedium, 15),
            3 => (Strategy::CarefulLarge, 17),
            4 => (rows(6, 2, 2, 4), 18),
            5 => (rows(6, 4, 4, 8), 19),
            _ => (rows(6, 16, 16, 32), 21),
        };
        let table_bits = match strategy {
            Strategy::Rows(_) => table_bits.min(len.max(256).ilog2() + 1),
            _ => table_bits,
        };
        Self { strategy, table_bits, all_contexts: level >= 5 }
    }
}
