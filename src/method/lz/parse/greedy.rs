//! The fast parsers: a tagged hash table, a few positions at a time, choosing among them without branches.

use super::Search;
use super::compare::Compare;
use super::entry::{Hasher, offset_between};
use super::found::Run;
use super::text::{Text, usable};
use std::hint::select_unpredictable as select;

/// The positions tried at once. The strings hashed at all of them cover the last one and two bytes more, so any match
/// can be measured from there, both ways, and it does not matter which position found it.
const STEP: usize = 4;

/// One position for each of `2^BITS` hashes of `BYTES` bytes.
struct Table<'a, const BITS: u32, const BYTES: u32>(&'a mut [u32]);

impl<'a, const BITS: u32, const BYTES: u32> Table<'a, BITS, BYTES> {
    fn new(slots: &'a mut [u32]) -> Self {
        Self(&mut slots[..1 << BITS])
    }

    /// A copy that stays in registers.
    #[inline(always)]
    fn local(&mut self) -> Table<'_, BITS, BYTES> {
        Table(self.0)
    }

    /// Enters `N` positions from `at`, and returns the offsets of those that they replace. Each needs a word of text.
    #[inline(always)]
    unsafe fn swap<const N: usize>(&mut self, text: Text<impl Compare>, at: usize) -> [usize; N] {
        let mut offsets = [0; N];
        for (ahead, offset) in offsets.iter_mut().enumerate() {
            // SAFETY: the caller's promise; and a slot has `BITS` bits.
            unsafe {
                let (slot, entry) = Hasher::new(BYTES, BITS).hash(text.word(at + ahead), at + ahead);
                *offset = offset_between(entry, std::mem::replace(self.0.get_unchecked_mut(slot), entry));
            }
        }
        offsets
    }
}

/// Takes the first match that it sees.
pub(super) struct Quick<'a>(Table<'a, 14, 7>);

impl<'a> Quick<'a> {
    pub(super) fn new(slots: &'a mut [u32]) -> Self {
        Self(Table::new(slots))
    }
}

impl Search for Quick<'_> {
    #[inline(always)]
    fn parse(&mut self, run: &mut Run<impl Compare>) {
        let (text, mut table) = (run.text, self.0.local());
        while run.is_open() {
            let (at, repeat) = (run.place.position, run.place.recent[0]);
            // SAFETY: an open run has `TAIL` bytes ahead, its recent offsets are usable, and any other is checked.
            unsafe {
                let offsets = table.swap::<STEP>(text, at);
                let offset = offsets.into_iter().rev().reduce(|later, offset| select(offset < at, offset, later));
                let (start, offset) = (at + STEP - 1, offset.unwrap_or(0));
                let offset = select(text.differences(start - 1, repeat) as u32 == 0, repeat, offset);
                if usable(offset, at)
                    && let length @ 3.. = text.short_length(start, offset)
                {
                    run.emit(start, offset, text.extend(start, offset, length));
                    if run.is_open() {
                        table.swap::<1>(text, run.place.position - 2);
                    }
                    continue;
                }
            }
            run.skip(STEP, 6);
        }
    }
}

/// Weighs the first match that it sees against one a little later, and enters more positions.
pub(super) struct Careful<'a, const BITS: u32, const BYTES: u32>(Table<'a, BITS, BYTES>);

impl<'a, const BITS: u32, const BYTES: u32> Careful<'a, BITS, BYTES> {
    pub(super) fn new(slots: &'a mut [u32]) -> Self {
        Self(Table::new(slots))
    }
}

impl<const BITS: u32, const BYTES: u32> Search for Careful<'_, BITS, BYTES> {
    #[inline(always)]
    fn parse(&mut self, run: &mut Run<impl Compare>) {
        let (text, mut table) = (run.text, self.0.local());
        while run.is_open() {
            let (at, repeat) = (run.place.position, run.place.recent[0]);
            // SAFETY: an open run has `TAIL` bytes ahead, its recent offsets are usable, and any other is checked.
            unsafe {
                let [first, second, third, fourth] = table.swap(text, at);
                let start = at + STEP - 1;
                // A repeated offset costs so little that it is worth starting a byte or two later.
                let differences = text.differences(at + 1, repeat);
                let early = select((differences >> 16) as u32 == 0, repeat, second);
                let early = select(first < at, first, early);
                let early = select(differences as u32 == 0, repeat, early);
                let late = select(third < at, third, fourth);
                let (early, late) = (select(early < at, early, late), select(late < at, late, early));
                if usable(early, at) && usable(late, at) {
                    let (a, b) = (text.short_length(start, early), text.short_length(start, late));
                    let (offset, length) = select(b > a + 1, (late, b), (early, a));
                    if length >= 3 {
                        run.emit(start, offset, text.extend(start, offset, length));
                        // The positions just before the end are the ones whose strings are new.
                        if run.is_open() {
                            table.swap::<4>(text, run.place.position - 4);
                        }
                        continue;
                    }
                }
            }
            run.skip(STEP, 7);
        }
    }
}
