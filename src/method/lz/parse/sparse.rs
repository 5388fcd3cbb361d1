//! The parser for sequence data, where short matches are chance: it seeks only long ones, at few positions.

use super::Search;
use super::compare::Compare;
use super::entry::{Hasher, offset_between};
use super::found::Run;
use super::text::{HEAD, Text, WINDOW, usable};

/// Two words are hashed.
const LEAST_LENGTH: usize = 16;

/// Enters one position in `stride`, and tries one in `stride - 1`, so the two meet in any match that is long enough.
pub(super) struct Sparse<'a> {
    slots: &'a mut [u32],
    hasher: Hasher,
    stride: usize,
    /// The next position to enter.
    entered: usize,
}

impl<'a> Sparse<'a> {
    pub(super) fn new(slots: &'a mut [u32], stride: usize) -> Self {
        Self { hasher: Hasher::new(8, slots.len().ilog2()), slots, stride, entered: HEAD }
    }

    /// The position must have `LEAST_LENGTH` bytes after it.
    #[inline(always)]
    unsafe fn hash(&self, text: Text<impl Compare>, at: usize) -> (usize, u32) {
        // SAFETY: the caller's promise.
        let (first, second) = unsafe { (text.word(at), text.word(at + 8)) };
        self.hasher.hash(first.wrapping_mul(0xcf1b_bcdc_b7a5_6463).rotate_left(32) ^ second, at)
    }
}

impl Search for Sparse<'_> {
    #[inline(always)]
    fn parse(&mut self, run: &mut Run<impl Compare>) {
        let text = run.text;
        while run.is_open() {
            let at = run.place.position;
            // SAFETY: an open run has `TAIL` bytes ahead, its recent offsets are usable, and any other is checked.
            unsafe {
                while self.entered < at {
                    let (slot, entry) = self.hash(text, self.entered);
                    self.slots[slot] = entry;
                    self.entered += self.stride;
                }
                let (slot, entry) = self.hash(text, at);
                let (found, repeat) = (offset_between(entry, self.slots[slot]), run.place.recent[0]);
                // After a changed letter, the last match usually goes on.
                let goes_on = at - run.place.anchor < WINDOW && text.differences(at + 1, repeat) == 0;
                let (start, offset, least) = if goes_on { (at + 1, repeat, 8) } else { (at, found, LEAST_LENGTH) };
                if usable(offset, at)
                    && let length = text.short_length(start, offset)
                    && length >= least
                {
                    run.emit(start, offset, text.extend(start, offset, length));
                } else {
                    run.place.position += self.stride - 1;
                }
            }
        }
    }
}
