//! The definition of each vector operation, in plain Rust. A back end overrides these only to be faster.

use super::queue::Queue;
use super::row::{LANES, Row};
use std::array::from_fn;

// These three constants are part of the format.

/// What the probabilities of sixteen symbols add up to. The range coder gives each symbol one more unit, making 2^15.
pub(in crate::method::bwt) const PROBABILITY_TOTAL: i16 = 32_752;
/// A score that is 12 bits or more behind the best gets a weight of zero.
pub(super) const FURTHEST_BEHIND: i16 = 12 * 2048;
/// The probabilities' total, scaled so that dividing it by the weights' total (at least 4095) fits in 16 bits.
pub(super) const SHARES_SCALED: u32 = (PROBABILITY_TOTAL as u32) << 13;

// These two are tuning: they decide only where the encoder looks for repeats.

/// The multipliers that hash four bytes, as two pairs, to 16 bits.
pub(super) const ANCHOR_FACTORS: [i16; 2] = [0x6a09, 0x3c6f];
/// A hash above this makes an anchor. One hash in sixteen is.
pub(super) const ANCHOR_FLOOR: i16 = 0x6fff;

/// The back end that overrides nothing, and so runs on any CPU.
#[derive(Clone, Copy)]
pub(in crate::method::bwt) struct Portable;

impl Simd for Portable {}

/// Operations on rows, lane by lane unless they say otherwise. Sums and differences saturate. A value of the
/// implementing type proves that the CPU has its instruction set.
pub(in crate::method::bwt) trait Simd: Copy {
    #[inline(always)]
    fn splat(self, value: i16) -> Row {
        Row::all(value)
    }

    #[inline(always)]
    fn add(self, a: Row, b: Row) -> Row {
        a.zip(b, i16::saturating_add)
    }

    #[inline(always)]
    fn sub(self, a: Row, b: Row) -> Row {
        a.zip(b, i16::saturating_sub)
    }

    #[inline(always)]
    fn and(self, a: Row, b: Row) -> Row {
        a.zip(b, |a, b| a & b)
    }

    #[inline(always)]
    fn min(self, a: Row, b: Row) -> Row {
        a.zip(b, i16::min)
    }

    /// The unsigned mean, rounded up.
    #[inline(always)]
    fn mean(self, a: Row, b: Row) -> Row {
        a.zip(b, |a, b| (u32::from(a as u16) + u32::from(b as u16)).div_ceil(2) as i16)
    }

    /// `a * b / 2^15`, rounded to the nearest. No lane may be -32768 in both.
    #[inline(always)]
    fn scale(self, a: Row, b: Row) -> Row {
        a.zip(b, |a, b| ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16)
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self, a: Row) -> Row {
        a.zip(a, |a, _| a >> BITS)
    }

    /// Lanes of `a` where `mask` is all ones, and of `b` where it is zero.
    #[inline(always)]
    fn select(self, mask: Row, a: Row, b: Row) -> Row {
        mask.zip(a.zip(b, |a, b| a ^ b), |mask, change| mask & change).zip(b, |change, b| change ^ b)
    }

    /// Each lane takes the one below it, and lane 0 becomes zero.
    #[inline(always)]
    fn slide_up(self, a: Row) -> Row {
        let mut row = Row::ZERO;
        row.0[1..].copy_from_slice(&a.0[..LANES - 1]);
        row
    }

    /// The last lane that is at most `target`, or else lane 0, in a rising row that starts at zero.
    #[inline(always)]
    fn find(self, a: Row, target: i16) -> usize {
        usize::from(a.0.iter().map(|&lane| u16::from(lane <= target)).sum::<u16>().saturating_sub(1)) % LANES
    }

    /// The first lane that equals `value`, or 0 if none does.
    #[inline(always)]
    fn lane_of(self, a: Row, value: i16) -> usize {
        a.0.iter().position(|&lane| lane == value).unwrap_or(0)
    }

    /// Turns scores, which are logarithms in 2048ths of a bit, into probabilities that add up to at most
    /// `PROBABILITY_TOTAL`. Returns where each lane's interval starts, and the size of each.
    #[inline(always)]
    fn softmax(self, scores: Row) -> (Row, Row) {
        let best = scores.0.into_iter().fold(i16::MIN, i16::max);
        let weights = scores.0.map(|score| {
            let behind = best.saturating_sub(score).min(FURTHEST_BEHIND) as u32;
            // This approximates `4096 / 2^(behind / 2048)` by a straight line between powers of two.
            (0xffff - (behind % 2048) * 16) >> (4 + behind / 2048)
        });
        let factor = SHARES_SCALED / weights.iter().sum::<u32>();
        let mut sum = 0;
        let starts = weights.map(|weight| {
            sum += weight;
            (((sum - weight) * factor) >> 13) as i16
        });
        (Row(starts), Row(from_fn(|lane| ((weights[lane] * factor) >> 13) as i16)))
    }

    /// A bit for each of the last 32 bytes that differs from the byte before it.
    #[inline(always)]
    fn changes(self, bytes: &[u8; 33]) -> u32 {
        (0..32).fold(0, |mask, at| mask | u32::from(bytes[at] != bytes[at + 1]) << at)
    }

    /// A bit for each of the first 32 bytes that is an anchor. A hash of the four bytes that start there decides.
    #[inline(always)]
    fn anchors(self, bytes: &[u8; 35]) -> u32 {
        let pair = |at: usize| i16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let hash =
            |at| pair(at).wrapping_mul(ANCHOR_FACTORS[0]).wrapping_add(pair(at + 2).wrapping_mul(ANCHOR_FACTORS[1]));
        (0..32).fold(0, |mask, at| mask | u32::from(hash(at) > ANCHOR_FLOOR) << at)
    }

    /// Moves the first byte of the queue back to index `rank`.
    #[inline(always)]
    fn demote(self, queue: &mut Queue, rank: u8) {
        queue.edit(rank < 32, |bytes| bytes[..=usize::from(rank)].rotate_left(1));
    }

    /// Moves `byte` to the front of the queue, and returns the index that it had.
    #[inline(always)]
    fn promote(self, queue: &mut Queue, byte: u8) -> u8 {
        let in_head = memchr::memchr(byte, bytemuck::bytes_of(&queue.head.0));
        let rank = in_head.or_else(|| memchr::memchr(byte, &queue.bytes())).unwrap_or(255);
        queue.edit(rank < 32, |bytes| bytes[..=rank].rotate_right(1));
        rank as u8
    }
}
