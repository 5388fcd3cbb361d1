//! The few vector operations that the method needs.
//!
//! The trait's own bodies define each operation. A back end overrides them only to be faster.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub(super) mod neon;
mod queue;
mod row;

pub(super) use queue::Queue;
pub(super) use row::{LANES, Row};

use std::array::from_fn;

/// Runs `$work` with `$simd` bound to the back end's operations.
macro_rules! with_simd {
    ($backend:expr, |$simd:ident| $work:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if let Some($simd) = $crate::method::bwt::vector::avx2::Avx2::new($backend) {
                break 'done $backend.run(
                    #[inline(always)]
                    || $work,
                );
            }
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            if let Some($simd) = $crate::method::bwt::vector::neon::Neon::new($backend) {
                break 'done $backend.run(|| $work);
            }
            let $simd = $crate::method::bwt::vector::Portable;
            break 'done $backend.run(|| $work);
        }
    };
}
pub(super) use with_simd;

/// Plain loops.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Simd for Portable {}

/// The operations. Sums and differences saturate unless they say otherwise.
pub(super) trait Simd: Copy {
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
    fn position(self, a: Row, value: i16) -> usize {
        a.0.iter().position(|&lane| lane == value).unwrap_or(0)
    }

    /// Turns scores, in 2048ths of a bit, into shares of at most 32752 in all: where each starts, and its size.
    #[inline(always)]
    fn softmax(self, scores: Row) -> (Row, Row) {
        let best = scores.0.into_iter().fold(i16::MIN, i16::max);
        let weights = scores.0.map(|score| {
            let behind = best.saturating_sub(score).min(FURTHEST_BEHIND) as u32;
            (0xffff - (behind % 2048) * 16) >> (4 + behind / 2048)
        });
        let (factor, mut sum) = (SHARES_SCALED / weights.iter().sum::<u32>(), 0);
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

    /// A bit for about one position in sixteen, picked by the four bytes that start there.
    #[inline(always)]
    fn anchors(self, bytes: &[u8; 35]) -> u32 {
        let pair = |at: usize| i16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let hash =
            |at| pair(at).wrapping_mul(ANCHOR_FACTORS[0]).wrapping_add(pair(at + 2).wrapping_mul(ANCHOR_FACTORS[1]));
        (0..32).fold(0, |mask, at| mask | u32::from(hash(at) > ANCHOR_FLOOR) << at)
    }

    /// Moves the first byte back to position `rank`.
    #[inline(always)]
    fn demote(self, queue: &mut Queue, rank: u8) {
        queue.edit(rank < 32, |bytes| bytes[..=usize::from(rank)].rotate_left(1));
    }

    /// Moves `byte` to the front, and says where it was.
    #[inline(always)]
    fn promote(self, queue: &mut Queue, byte: u8) -> u8 {
        let in_head = memchr::memchr(byte, bytemuck::bytes_of(&queue.head.0));
        let rank = in_head.or_else(|| memchr::memchr(byte, &queue.bytes())).unwrap_or(255);
        queue.edit(rank < 32, |bytes| bytes[..=rank].rotate_right(1));
        rank as u8
    }
}

const ANCHOR_FACTORS: [i16; 2] = [0x6a09, 0x3c6f];
const ANCHOR_FLOOR: i16 = 0x6fff;
/// A score further behind the best than this gets the least weight, which is zero.
const FURTHEST_BEHIND: i16 = 12 * 2048;
/// The shares' total, scaled so that dividing it by the weights' total (at least 4095) fits in 16 bits.
const SHARES_SCALED: u32 = 32_752 << 13;

#[cfg(test)]
mod tests;
