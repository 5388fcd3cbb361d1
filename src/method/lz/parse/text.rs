//! Reading the bytes being parsed, and measuring matches in them, without bounds checks.

use super::compare::Compare;

/// No match is sought whose source lies in the first bytes, so that looking back from one needs no check.
pub(super) const HEAD: usize = 8;
/// Nor is one sought in the last bytes, so that looking ahead needs none.
pub(super) const TAIL: usize = 48;
/// The bytes compared at once.
pub(super) const WINDOW: usize = 32;
/// How far past a position that is being tried a parser may look for a match.
pub(super) const LOOK_AHEAD: usize = TAIL - WINDOW;

/// Its unsafe methods take a position `at` that has `WINDOW` bytes after it, and an `offset` of at most `at`.
#[derive(Clone, Copy)]
pub(super) struct Text<'a, C>(pub(super) &'a [u8], pub(super) C);

impl<C: Compare> Text<'_, C> {
    #[inline(always)]
    pub(super) unsafe fn bytes<const N: usize>(self, at: usize) -> [u8; N] {
        debug_assert!(at + N <= self.0.len());
        // SAFETY: the caller keeps within the text.
        unsafe { self.0.as_ptr().add(at).cast::<[u8; N]>().read() }
    }

    #[inline(always)]
    pub(super) unsafe fn word(self, at: usize) -> u64 {
        // SAFETY: the caller's promise.
        u64::from_le_bytes(unsafe { self.bytes(at) })
    }

    /// Zero in each of the next eight bytes that matches.
    #[inline(always)]
    pub(super) unsafe fn differences(self, at: usize, offset: usize) -> u64 {
        // SAFETY: the caller's promise.
        unsafe { self.word(at) ^ self.word(at - offset) }
    }

    /// A bit for each of the next `WINDOW` bytes that matches.
    #[inline(always)]
    pub(super) unsafe fn same(self, at: usize, offset: usize) -> u32 {
        // SAFETY: the caller's promise.
        unsafe { self.1.same_bytes(self.bytes(at), self.bytes(at - offset)) }
    }

    /// The length of the match, up to `WINDOW`.
    #[inline(always)]
    pub(super) unsafe fn short_length(self, at: usize, offset: usize) -> usize {
        // SAFETY: the caller's promise.
        unsafe { self.same(at, offset) }.trailing_ones() as usize
    }

    /// The whole length of the match, given its short length.
    #[inline(always)]
    pub(super) unsafe fn extend(self, at: usize, offset: usize, short_length: usize) -> usize {
        let (mut length, mut step) = (short_length, short_length);
        while step == WINDOW {
            if at + length + WINDOW > self.0.len() {
                return length + self.last_length(at + length, offset);
            }
            // SAFETY: just checked.
            step = unsafe { self.short_length(at + length, offset) };
            length += step;
        }
        length
    }

    #[cold]
    fn last_length(self, at: usize, offset: usize) -> usize {
        self.0[at..].iter().zip(&self.0[at - offset..]).take_while(|(a, b)| a == b).count()
    }

    /// How many of the bytes from `floor` up to `at` also match. The source must start at or after `HEAD`.
    #[inline(always)]
    pub(super) unsafe fn length_before(self, at: usize, offset: usize, floor: usize) -> usize {
        // SAFETY: the caller's promise.
        let length = (unsafe { self.differences(at - HEAD, offset) }.leading_zeros() as usize / 8).min(at - floor);
        if length == HEAD { self.long_length_before(at, offset, floor) } else { length }
    }

    #[cold]
    fn long_length_before(self, at: usize, offset: usize, floor: usize) -> usize {
        let (ours, theirs) = (&self.0[floor..at], &self.0[..at - offset]);
        let words = ours.as_rchunks::<8>().1.iter().rev().zip(theirs.as_rchunks::<8>().1.iter().rev());
        let whole = 8 * words.take_while(|(a, b)| a == b).count();
        whole + ours.iter().rev().zip(theirs.iter().rev()).skip(whole).take_while(|(a, b)| a == b).count()
    }
}

/// Whether `offset` is not zero, and leaves the source of a match at `at` clear of the head.
#[inline(always)]
pub(super) fn usable(offset: usize, at: usize) -> bool {
    offset.wrapping_sub(1) < at - HEAD
}
