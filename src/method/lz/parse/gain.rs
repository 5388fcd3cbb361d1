//! Rough prices in bits, by which the careful parsers weigh one match against another. All are tuning.

/// What each matched byte saves.
pub(super) const BYTE_GAIN: isize = 5;
/// What is lost for each literal left before a match that starts later.
pub(super) const DELAY_COST: isize = 2;
/// What a match must save to be taken at all.
pub(super) const MIN_GAIN: isize = 6;
/// A longer match may start this much later than the one that it replaces.
pub(super) const MAX_DELAY: usize = 3;

/// The cost of an offset that is not a recent one.
#[inline(always)]
pub(super) fn offset_cost(offset: usize) -> u32 {
    3 + (offset as u32 | 1).ilog2()
}
