//! The entries of the hash tables. Each is an index, modulo 2^24, above an 8-bit tag. The tag is more of the hash, and
//! rejects most false matches without reading the block.

/// Hashes the first few bytes of a word, to find earlier strings that start with the same ones.
#[derive(Clone, Copy)]
pub(super) struct MatchHasher {
    factor: u64,
    shift: u32,
}

impl MatchHasher {
    #[inline(always)]
    pub(super) fn new(bytes: u32, slot_bits: u32) -> Self {
        // Shifting the factor up makes the bytes beyond the first `bytes` overflow out of the product.
        Self { factor: 0x9e37_79b1_85eb_ca87 << (64 - 8 * bytes), shift: 56 - slot_bits }
    }

    /// The slot for the word at `at`, and its entry. The entry has the slot added to its index, which saves
    /// masking it off, and cancels when two entries of one slot are subtracted.
    #[inline(always)]
    pub(super) fn hash(self, word: u64, at: usize) -> (usize, u32) {
        let hash = (word.wrapping_mul(self.factor) >> self.shift) as u32;
        (hash as usize >> 8, hash.wrapping_add((at as u32) << 8))
    }
}

/// How far back `earlier` lies. If the tags differ it is 2^24 or more, which is seldom usable, and harmless if it is.
#[inline(always)]
pub(super) fn offset_between(later: u32, earlier: u32) -> usize {
    later.wrapping_sub(earlier).rotate_right(8) as usize
}
