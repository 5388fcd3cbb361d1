//! What the hash tables hold: a position, modulo 2^24, above an 8-bit tag that spares most false matches a visit to
//! the text.

/// Hashes the first bytes of a word.
#[derive(Clone, Copy)]
pub(super) struct Hasher {
    factor: u64,
    shift: u32,
}

impl Hasher {
    #[inline(always)]
    pub(super) fn new(bytes: u32, slot_bits: u32) -> Self {
        Self { factor: 0x9e37_79b1_85eb_ca87 << (64 - 8 * bytes), shift: 56 - slot_bits }
    }

    /// The slot for the word at `position`, and its entry. The entry has the slot added to its position, which saves
    /// masking it off, and cancels when two entries of one slot are subtracted.
    #[inline(always)]
    pub(super) fn hash(self, word: u64, position: usize) -> (usize, u32) {
        let hash = (word.wrapping_mul(self.factor) >> self.shift) as u32;
        (hash as usize >> 8, hash.wrapping_add((position as u32) << 8))
    }
}

/// How far back `earlier` lies. If the tags differ it is 2^24 or more, which is seldom usable, and harmless if it is.
#[inline(always)]
pub(super) fn offset_between(later: u32, earlier: u32) -> usize {
    later.wrapping_sub(earlier).rotate_right(8) as usize
}
