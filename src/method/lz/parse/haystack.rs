//! Reading the bytes being parsed, and measuring matches in them, without bounds checks.

use super::compare::{COMPARE_LEN, Compare};

/// No match is sought whose source lies in the first bytes, so that looking back from one needs no check.
pub(super) const HEAD: usize = 8;
/// No match is sought that starts in the last bytes, so that looking ahead from one needs no check.
pub(super) const TAIL: usize = 48;
/// How far past an index that is being tried a parser may look for a match.
pub(super) const LOOK_AHEAD: usize = TAIL - COMPARE_LEN;

/// The block in which matches are sought, and the vector instructions that compare its bytes.
#[derive(Clone, Copy)]
pub(super) struct Haystack<'a, C> {
    pub(super) block: &'a [u8],
    pub(super) compare: C,
}

impl<C: Compare> Haystack<'_, C> {
    /// # Safety
    ///
    /// `at + N` must not exceed the length of the block.
    #[inline(always)]
    pub(super) unsafe fn bytes<const N: usize>(self, at: usize) -> [u8; N] {
        debug_assert!(at + N <= self.block.len());
        // SAFETY: the contract keeps all `N` bytes within the block, and a byte array needs no alignment.
        unsafe { self.block.as_ptr().add(at).cast::<[u8; N]>().read() }
    }

    /// # Safety
    ///
    /// `at + 8` must not exceed the length of the block.
    #[inline(always)]
    pub(super) unsafe fn word(self, at: usize) -> u64 {
        // SAFETY: the contract puts eight bytes of the block at `at`.
        u64::from_le_bytes(unsafe { self.bytes(at) })
    }

    /// A word with a zero byte for each of the next eight bytes that matches.
    ///
    /// # Safety
    ///
    /// `offset <= at`, and `at + 8` must not exceed the length of the block.
    #[inline(always)]
    pub(super) unsafe fn differences(self, at: usize, offset: usize) -> u64 {
        // SAFETY: the contract puts a word at `at`, and the other starts no later and not before the block.
        unsafe { self.word(at) ^ self.word(at - offset) }
    }

    /// A bit for each of the next `COMPARE_LEN` bytes that matches.
    ///
    /// # Safety
    ///
    /// `offset <= at`, and `at + COMPARE_LEN` must not exceed the length of the block.
    #[inline(always)]
    pub(super) unsafe fn same(self, at: usize, offset: usize) -> u32 {
        // SAFETY: the contract puts `COMPARE_LEN` bytes at `at`, and the others start no later and not before the
        // block.
        unsafe { self.compare.same_bytes(self.bytes(at), self.bytes(at - offset)) }
    }

    /// The length of the match, up to `COMPARE_LEN`.
    ///
    /// # Safety
    ///
    /// `offset <= at`, and `at + COMPARE_LEN` must not exceed the length of the block.
    #[inline(always)]
    pub(super) unsafe fn short_length(self, at: usize, offset: usize) -> usize {
        // SAFETY: `same` has the same contract as this function.
        unsafe { self.same(at, offset) }.trailing_ones() as usize
    }

    /// The whole length of the match, given its short length.
    ///
    /// # Safety
    ///
    /// `offset <= at`.
    #[inline(always)]
    pub(super) unsafe fn extend(self, at: usize, offset: usize, short_length: usize) -> usize {
        let (mut length, mut step) = (short_length, short_length);
        while step == COMPARE_LEN {
            if at + length + COMPARE_LEN > self.block.len() {
                return length + self.last_length(at + length, offset);
            }
            // SAFETY: `COMPARE_LEN` bytes were just found to follow `at + length`, and the contract bounds `offset`.
            step = unsafe { self.short_length(at + length, offset) };
            length += step;
        }
        length
    }

    /// The length of a match too near the end of the block to compare a whole vector.
    #[cold]
    fn last_length(self, at: usize, offset: usize) -> usize {
        self.block[at..].iter().zip(&self.block[at - offset..]).take_while(|(a, b)| a == b).count()
    }

    /// How many of the bytes just before `at` also match, going back no further than `floor`.
    ///
    /// # Safety
    ///
    /// `offset + HEAD <= at`, and `at` must not exceed the length of the block.
    #[inline(always)]
    pub(super) unsafe fn length_before(self, at: usize, offset: usize, floor: usize) -> usize {
        // SAFETY: the word ends at `at`, within the block, and the contract gives `offset <= at - HEAD`.
        let length = (unsafe { self.differences(at - HEAD, offset) }.leading_zeros() as usize / 8).min(at - floor);
        if length == HEAD { self.long_length_before(at, offset, floor) } else { length }
    }

    #[cold]
    fn long_length_before(self, at: usize, offset: usize, floor: usize) -> usize {
        let (ours, theirs) = (&self.block[floor..at], &self.block[..at - offset]);
        let words = ours.as_rchunks::<8>().1.iter().rev().zip(theirs.as_rchunks::<8>().1.iter().rev());
        let whole = 8 * words.take_while(|(a, b)| a == b).count();
        whole + ours.iter().rev().zip(theirs.iter().rev()).skip(whole).take_while(|(a, b)| a == b).count()
    }
}

/// Whether `offset` is usable at `at`: it is not zero, and the match's source starts at or after `HEAD`.
#[inline(always)]
pub(super) fn usable(offset: usize, at: usize) -> bool {
    offset.wrapping_sub(1) < at - HEAD
}
