//! The parser for data such as DNA, where short matches are mere chance. It seeks only long ones, at few indexes.

use super::compare::{COMPARE_LEN, Compare};
use super::entry::{MatchHasher, offset_between};
use super::haystack::{HEAD, Haystack, usable};
use super::piece::{MatchFinder, Pass};

/// The shortest new match that is taken, which is the two words that are hashed.
const MIN_LENGTH: usize = 16;

/// Enters one index in `stride`, and tries one in `stride - 1`, so the two meet in any match that is long enough.
pub(super) struct Sparse<'a> {
    slots: &'a mut [u32],
    hasher: MatchHasher,
    stride: usize,
    /// The next index to enter.
    entered: usize,
}

impl<'a> Sparse<'a> {
    pub(super) fn new(slots: &'a mut [u32], stride: usize) -> Self {
        Self { hasher: MatchHasher::new(8, slots.len().ilog2()), slots, stride, entered: HEAD }
    }

    /// The slot and the entry for the string at `at`.
    ///
    /// # Safety
    ///
    /// `MIN_LENGTH` bytes of the block must follow `at`.
    #[inline(always)]
    unsafe fn hash(&self, haystack: Haystack<impl Compare>, at: usize) -> (usize, u32) {
        // SAFETY: the two words are the `MIN_LENGTH` bytes of the contract.
        let (first, second) = unsafe { (haystack.word(at), haystack.word(at + 8)) };
        self.hasher.hash(first.wrapping_mul(0xcf1b_bcdc_b7a5_6463).rotate_left(32) ^ second, at)
    }
}

impl MatchFinder for Sparse<'_> {
    #[inline(always)]
    fn parse(&mut self, pass: &mut Pass<impl Compare>) {
        let haystack = pass.haystack;
        while pass.is_open() {
            let at = pass.cursor.at;
            // SAFETY: an open pass has `TAIL` bytes ahead, its recent offsets are usable, and any other is checked.
            unsafe {
                while self.entered < at {
                    let (slot, entry) = self.hash(haystack, self.entered);
                    self.slots[slot] = entry;
                    self.entered += self.stride;
                }
                let (slot, entry) = self.hash(haystack, at);
                let candidate = offset_between(entry, self.slots[slot]);
                let repeat = pass.cursor.recent[0];
                // After a changed letter, the last match usually goes on.
                let goes_on = at - pass.cursor.anchor < COMPARE_LEN && haystack.differences(at + 1, repeat) == 0;
                let (start, offset, least) = if goes_on { (at + 1, repeat, 8) } else { (at, candidate, MIN_LENGTH) };
                if usable(offset, at)
                    && let length = haystack.short_length(start, offset)
                    && length >= least
                {
                    pass.emit(start, offset, haystack.extend(start, offset, length));
                } else {
                    pass.cursor.at += self.stride - 1;
                }
            }
        }
    }
}
