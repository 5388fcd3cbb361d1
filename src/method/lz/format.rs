//! How a sequence, some literals and then a match, is split among the streams. See `formats/lz.md`.

pub(super) const MAX_SEQUENCES: usize = 1 << 16;
pub(super) const MAX_LITERALS: usize = 1 << 18;
pub(super) const MIN_MATCH: u32 = 3;

/// A token has the literal count in its low bits, and the match length less `MIN_MATCH` above. A field that is all
/// ones goes on in the length stream.
pub(super) const LITERAL_BITS: u32 = 3;
pub(super) const LITERAL_FIELD: u32 = (1 << LITERAL_BITS) - 1;
pub(super) const MATCH_FIELD: u32 = 255 >> LITERAL_BITS;

/// A length byte from here up stands for `LONG_LENGTH - 8` plus a number whose top bit is bit `3 + byte - LONG_LENGTH`,
/// and whose other bits are extra bits.
pub(super) const LONG_LENGTH: u32 = 232;

/// Offset symbols below `REPEATS` name recent offsets. They have the first nibble to themselves, as it is a context.
pub(super) const REPEATS: u32 = 3;
pub(super) const FIRST_REPEATS: [u32; 3] = [1, 4, 8];
/// From here, a symbol has the size and the low three bits of `offset + 7`. Extra bits give those between.
pub(super) const NEW_OFFSETS: u32 = 16;

/// As the parsers find it.
#[derive(Clone, Copy)]
pub(super) struct Sequence {
    pub(super) literals: u32,
    pub(super) length: u32,
    pub(super) offset: u32,
}

/// Puts `offset` first among the recent ones, given its rank there, which is at least `REPEATS` if it is new.
#[inline(always)]
pub(super) fn promote([first, second, third]: [u32; 3], offset: u32, rank: u32) -> [u32; 3] {
    use std::hint::select_unpredictable as select;
    [offset, select(rank >= 1, first, second), select(rank >= 2, second, third)]
}
