//! The fast parser: one tagged hash table, a few positions at a time, choosing among them without branches.

use super::Search;
use super::compare::Compare;
use super::entry::{Hasher, offset_between};
use super::found::Run;
use super::text::{Text, usable};
use crate::method::lz::format::MIN_MATCH;
use std::hint::select_unpredictable as select;

/// The positions tried at once. A string of six bytes from any of them has three from the last one on, so every match
/// can be measured from there, both ways, and it does not matter which position found it.
const STEP: usize = 4;

/// With `CAREFUL`, it weighs the first match that it sees against a later one, and enters more positions. That beats a
/// second table, for longer strings, in both size and speed.
pub(super) struct Greedy<'a, const CAREFUL: bool> {
    slots: &'a mut [u32],
    hasher: Hasher,
}

impl<'a, const CAREFUL: bool> Greedy<'a, CAREFUL> {
    /// Hashes `bytes` at each position, at least six.
    pub(super) fn new(slots: &'a mut [u32], bytes: u32) -> Self {
        Self { hasher: Hasher::new(bytes, slots.len().ilog2()), slots }
    }

    /// Enters `N` positions from `at`, and returns the offsets of those that they replace. Each needs a word of text.
    #[inline(always)]
    unsafe fn swap<const N: usize>(&mut self, text: Text<impl Compare>, at: usize) -> [usize; N] {
        let mut offsets = [0; N];
        for (ahead, offset) in offsets.iter_mut().enumerate() {
            // SAFETY: the caller's promise; and a hash is below the number of slots.
            unsafe {
                let (slot, entry) = self.hasher.hash(text.word(at + ahead), at + ahead);
                *offset = offset_between(entry, std::mem::replace(self.slots.get_unchecked_mut(slot), entry));
            }
        }
        offsets
    }

    /// The start, offset and short length of a match near the position of `run`, which must be open.
    #[inline(always)]
    unsafe fn search(&mut self, run: &Run<impl Compare>) -> Option<(usize, usize, usize)> {
        let (text, at, [repeat, earlier]) = (run.text, run.place.position, run.place.recent);
        let last = at + STEP - 1;
        // SAFETY: an open run has `TAIL` bytes ahead, its recent offsets are usable, and any other is checked.
        unsafe {
            let [first, second, third, fourth] = self.swap::<STEP>(text, at);
            let late = select(third < at, third, fourth);
            let mut best = (last, select(first < at, first, select(second < at, second, late)));
            // A repeated offset costs so little that it is worth a shorter match, or a later start.
            let same = text.same(at + 1, repeat);
            let runs = if CAREFUL { same & same >> 1 & same >> 2 } else { same & same >> 1 & (same & same >> 1) >> 2 };
            let delay = runs.trailing_zeros() as usize;
            best = select(delay < select(first < at, 1, STEP), (at + 1 + delay, repeat), best);
            let (start, offset) = select(text.differences(at, earlier) as u32 == 0, (at, earlier), best);
            if !usable(offset, at) {
                return None;
            }
            let mut best = (start, offset, text.short_length(start, offset));
            if CAREFUL {
                let late = select(usable(late, at), late, offset);
                let (length, margin) = (text.short_length(last, late), 1 + 2 * usize::from(offset == repeat));
                best = select(last + length > start + best.2 + margin, (last, late, length), best);
            }
            (best.2 >= MIN_MATCH as usize).then_some(best)
        }
    }
}

impl<const CAREFUL: bool> Search for Greedy<'_, CAREFUL> {
    #[inline(always)]
    fn parse(&mut self, run: &mut Run<impl Compare>) {
        // A local copy stays in registers.
        let (text, mut table) = (run.text, Greedy::<CAREFUL> { slots: self.slots, hasher: self.hasher });
        while run.is_open() {
            // SAFETY: the run is open at each search and each swap, and `search` gives what `emit` asks for.
            unsafe {
                let Some((start, offset, length)) = table.search(run) else {
                    run.skip(STEP, if CAREFUL { 7 } else { 6 });
                    continue;
                };
                run.emit(start, offset, text.extend(start, offset, length));
                // The strings that start just before the end are the new ones. The others occur at the source.
                match (run.is_open(), CAREFUL) {
                    (true, true) => _ = table.swap::<4>(text, run.place.position - 4),
                    (true, false) => _ = table.swap::<1>(text, run.place.position - 2),
                    (false, _) => {}
                }
            }
        }
    }
}
