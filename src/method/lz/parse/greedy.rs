//! The fast parser: one tagged hash table, a few indexes at a time, choosing among them without branches.

use super::compare::Compare;
use super::entry::{MatchHasher, offset_between};
use super::haystack::{Haystack, usable};
use super::piece::{MatchFinder, Pass};
use crate::method::lz::format::MIN_MATCH;
use std::hint::select_unpredictable as select;

/// The indexes tried at once. A string of six bytes from any of them has three from the last one on, so every match
/// can be measured from there, both ways, and it does not matter which index found it.
const STEP: usize = 4;
/// Tuning: how slowly each form of the parser speeds up where it finds no matches. See `Pass::skip`.
const QUICK_PATIENCE: u32 = 6;
const CAREFUL_PATIENCE: u32 = 7;

/// With `CAREFUL`, it weighs the first match that it sees against a later one, and enters more indexes. That beats a
/// second table, for longer strings, in both size and speed.
pub(super) struct Greedy<'a, const CAREFUL: bool> {
    slots: &'a mut [u32],
    hasher: MatchHasher,
}

impl<'a, const CAREFUL: bool> Greedy<'a, CAREFUL> {
    /// Hashes `bytes` at each index, at least six.
    pub(super) fn new(slots: &'a mut [u32], bytes: u32) -> Self {
        Self { hasher: MatchHasher::new(bytes, slots.len().ilog2()), slots }
    }

    /// Enters `N` indexes from `at` in the table, and returns the offsets of the entries that they replace.
    ///
    /// # Safety
    ///
    /// Eight bytes of the block must follow each of the `N` indexes.
    #[inline(always)]
    unsafe fn swap<const N: usize>(&mut self, haystack: Haystack<impl Compare>, at: usize) -> [usize; N] {
        let mut offsets = [0; N];
        for (ahead, offset) in offsets.iter_mut().enumerate() {
            // SAFETY: the contract puts a word at `at + ahead`, and a hash is below the number of slots.
            unsafe {
                let (slot, entry) = self.hasher.hash(haystack.word(at + ahead), at + ahead);
                *offset = offset_between(entry, std::mem::replace(self.slots.get_unchecked_mut(slot), entry));
            }
        }
        offsets
    }

    /// The start, offset and short length of a match near the cursor, if there is one.
    ///
    /// # Safety
    ///
    /// The pass must be open.
    #[inline(always)]
    unsafe fn search(&mut self, pass: &Pass<impl Compare>) -> Option<(usize, usize, usize)> {
        let haystack = pass.haystack;
        let at = pass.cursor.at;
        let [repeat, earlier] = pass.cursor.recent;
        let last = at + STEP - 1;
        // SAFETY: an open pass has `TAIL` bytes ahead, its recent offsets are usable, and any other is checked.
        unsafe {
            let [first, second, third, fourth] = self.swap::<STEP>(haystack, at);
            let late = select(third < at, third, fourth);
            let mut best = (last, select(first < at, first, select(second < at, second, late)));
            // A repeated offset costs so little that it is worth a shorter match, or a later start.
            let same = haystack.same(at + 1, repeat);
            let runs = if CAREFUL { same & same >> 1 & same >> 2 } else { same & same >> 1 & (same & same >> 1) >> 2 };
            let delay = runs.trailing_zeros() as usize;
            best = select(delay < select(first < at, 1, STEP), (at + 1 + delay, repeat), best);
            let (start, offset) = select(haystack.differences(at, earlier) as u32 == 0, (at, earlier), best);
            if !usable(offset, at) {
                return None;
            }
            let mut best = (start, offset, haystack.short_length(start, offset));
            if CAREFUL {
                let late = select(usable(late, at), late, offset);
                let length = haystack.short_length(last, late);
                let margin = 1 + 2 * usize::from(offset == repeat);
                best = select(last + length > start + best.2 + margin, (last, late, length), best);
            }
            (best.2 >= MIN_MATCH as usize).then_some(best)
        }
    }
}

impl<const CAREFUL: bool> MatchFinder for Greedy<'_, CAREFUL> {
    #[inline(always)]
    fn parse(&mut self, pass: &mut Pass<impl Compare>) {
        // A local copy stays in registers.
        let haystack = pass.haystack;
        let mut table = Greedy::<CAREFUL> { slots: self.slots, hasher: self.hasher };
        while pass.is_open() {
            // SAFETY: the pass is open at each search and each swap, and `search` gives what `emit` asks for.
            unsafe {
                let Some((start, offset, length)) = table.search(pass) else {
                    pass.skip(STEP, if CAREFUL { CAREFUL_PATIENCE } else { QUICK_PATIENCE });
                    continue;
                };
                pass.emit(start, offset, haystack.extend(start, offset, length));
                // Only the strings that start just before the match's end are entered. The rest are at its source too.
                match (pass.is_open(), CAREFUL) {
                    (true, true) => _ = table.swap::<4>(haystack, pass.cursor.at - 4),
                    (true, false) => _ = table.swap::<1>(haystack, pass.cursor.at - 2),
                    (false, _) => {}
                }
            }
        }
    }
}
