//! Rough prices in bits, by which the careful parsers weigh one match against another.

/// What a matched byte saves, what a literal left before a match loses, and what a match must save.
pub(super) const BYTE_GAIN: isize = 5;
pub(super) const DELAY_COST: isize = 2;
pub(super) const LEAST_GAIN: isize = 6;
/// A longer match may start this much later than the one that it replaces.
pub(super) const MOST_DELAY: usize = 3;

/// Of an offset that is not a recent one.
#[inline(always)]
pub(super) fn offset_cost(offset: usize) -> u32 {
    3 + (offset as u32 | 1).ilog2()
}
