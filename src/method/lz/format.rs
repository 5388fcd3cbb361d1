//! How a sequence, which is some literals and then a match, is split among the streams. Every constant here is part of
//! the format: see `formats/lz.md`.

/// The most sequences, and the most literals, in one piece.
pub(super) const MAX_SEQUENCES: usize = 1 << 16;
pub(super) const MAX_LITERALS: usize = 1 << 18;
pub(super) const MIN_MATCH: u32 = 3;

/// A token has two fields: the number of literals, and the match's length.
pub(super) const RUNS: TokenField = TokenField { shift: 0, full: 7, least: 0 };
pub(super) const MATCHES: TokenField = TokenField { shift: 3, full: 31, least: MIN_MATCH };

/// A length byte from here up stands for `LONG_LENGTH - 8` plus a number whose top bit is bit `3 + byte - LONG_LENGTH`,
/// and whose other bits are extra bits.
pub(super) const LONG_LENGTH: u32 = 232;

/// An offset symbol below this repeats an earlier sequence's offset: 0 the last one's, 1 the one before, and so on.
/// From here up, a symbol has the size and the low three bits of `offset + 7`, and extra bits give those between.
pub(super) const HISTORY: usize = 16;
pub(super) const MAX_OFFSET_SYMBOL: u8 = HISTORY as u8 + 24 * 8 - 1;
/// The offsets taken to come before a block's first sequence, oldest first.
pub(super) const FIRST_HISTORY: [u32; HISTORY] = [16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1];

/// A field of a token. When it is full, a length stream of its own says how much to add.
#[derive(Clone, Copy)]
pub(super) struct TokenField {
    pub(super) shift: u32,
    /// The field's largest value, which is also its mask.
    pub(super) full: u32,
    /// The value that a field of zero stands for.
    pub(super) least: u32,
}

impl TokenField {
    /// The value that the field stands for when it is full.
    #[inline(always)]
    pub(super) fn limit(self) -> u32 {
        self.least + self.full
    }

    #[inline(always)]
    pub(super) fn pack(self, value: u32) -> u8 {
        ((value - self.least).min(self.full) << self.shift) as u8
    }

    #[inline(always)]
    pub(super) fn unpack(self, token: u8) -> u32 {
        (u32::from(token) >> self.shift & self.full) + self.least
    }

    /// Calls `visit` with the index of each token in which this field is full.
    #[inline(always)]
    pub(super) fn for_each_full(self, tokens: &[u8], visit: impl FnMut(usize)) {
        let full = (self.full << self.shift) as u8;
        crate::mask::for_each_passing(tokens, |token| token & full == full, visit);
    }
}

/// The byte that stands for `value` in a length stream, and how many extra bits follow.
#[inline(always)]
pub(super) fn length_symbol(value: u32) -> (u8, u32) {
    if value < LONG_LENGTH {
        return (value as u8, 0);
    }
    let width = (value - (LONG_LENGTH - 8)).ilog2();
    ((LONG_LENGTH + width - 3) as u8, width)
}

/// The symbol of an offset that repeats no recent one.
#[inline(always)]
pub(super) fn new_offset_symbol(offset: u32) -> u8 {
    (HISTORY as u32 + (((offset + 7) >> 3 | 1).ilog2() << 3 | (offset + 7) & 7)) as u8
}
