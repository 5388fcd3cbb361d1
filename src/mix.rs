//! Multiplicative hashing, for the encoders' own tables. No part of the format depends on it.

/// An odd number with well-mixed bits: 2^64 divided by the golden ratio.
const FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

/// The slot of `word` in a table of `2^bits` slots.
#[inline(always)]
pub(crate) fn slot_of(word: u64, bits: u32) -> usize {
    (word.wrapping_mul(FACTOR) >> (64 - bits)) as usize
}

/// Adds `word` to a running `hash`. The high bits of the result are the best mixed.
#[inline(always)]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(29) ^ word).wrapping_mul(FACTOR)
}
