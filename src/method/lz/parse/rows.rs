//! The thorough parser: lazy search over hash rows. A row is one cache line of tagged indexes, newest first, and
//! all its tags are compared at once.
//!
//! Lazy parsers usually search the next start or two for a better match. This one searches at the string that ends two
//! bytes past the match that it holds. Every match worth the change has that string, and few others do.

use super::compare::{COMPARE_LEN, Compare, ROW};
use super::entry::{MatchHasher, offset_between};
use super::gain::{BYTE_GAIN, DELAY_COST, MAX_DELAY, MIN_GAIN, offset_cost};
use super::haystack::{HEAD, Haystack, usable};
use super::piece::{MatchFinder, Pass};
use crate::method::lz::effort::Depth;
use crate::method::lz::format::MIN_MATCH;
use crate::platform::prefetch;

/// Tuning: how slowly the parser speeds up where it finds no matches. See `Pass::skip`.
const PATIENCE: u32 = 8;
/// Tuning: rows are fetched this many indexes before they are needed.
const PREFETCH: usize = 12;

pub(super) struct Rows<'a> {
    rows: &'a mut [[u32; ROW]],
    hasher: MatchHasher,
    bytes: usize,
    depth: Depth,
    /// The first index not yet entered or passed over. Searches only move forward.
    entered: usize,
}

#[derive(Clone, Copy)]
struct Match {
    start: usize,
    offset: usize,
    length: usize,
    gain: isize,
}

impl Match {
    /// Extends a match of `short_length`, whose offset takes `cost` bits.
    ///
    /// # Safety
    ///
    /// `offset <= start`.
    #[inline(always)]
    unsafe fn new(
        haystack: Haystack<impl Compare>,
        start: usize,
        offset: usize,
        short_length: usize,
        cost: u32,
    ) -> Self {
        // SAFETY: `offset <= start`, which is all that `extend` requires.
        let length = unsafe { haystack.extend(start, offset, short_length) };
        Self { start, offset, length, gain: BYTE_GAIN * length as isize - cost as isize }
    }

    #[inline(always)]
    fn end(self) -> usize {
        self.start + self.length
    }
}

impl<'a> Rows<'a> {
    pub(super) fn new(slots: &'a mut [u32], bytes: u32, depth: Depth) -> Self {
        let rows = slots.as_chunks_mut().0;
        Self { hasher: MatchHasher::new(bytes, rows.len().ilog2()), rows, bytes: bytes as usize, depth, entered: HEAD }
    }

    /// Enters `at` in its row. Returns its entry, and the row as it was before.
    ///
    /// # Safety
    ///
    /// `TAIL` bytes of the block must follow `at`.
    #[inline(always)]
    unsafe fn enter(&mut self, haystack: Haystack<impl Compare>, at: usize) -> (u32, [u32; ROW]) {
        // SAFETY: both words lie within the `TAIL` bytes of the contract, and a hash is below the number of rows.
        unsafe {
            prefetch(self.rows.as_ptr().wrapping_add(self.hasher.hash(haystack.word(at + PREFETCH), 0).0));
            let (number, entry) = self.hasher.hash(haystack.word(at), at);
            let row = self.rows.get_unchecked_mut(number);
            (entry, std::mem::replace(row, haystack.compare.pushed(*row, entry)))
        }
    }

    /// Enters the indexes up to `at`, and calls `visit` with the usable offsets of up to `most` that share its hash.
    ///
    /// # Safety
    ///
    /// `self.entered <= at`, and `TAIL` bytes of the block must follow `at`.
    #[inline(always)]
    unsafe fn candidates(
        &mut self,
        haystack: Haystack<impl Compare>,
        at: usize,
        most: u32,
        mut visit: impl FnMut(usize),
    ) {
        // SAFETY: no index entered is past `at`, so by the contract each has `TAIL` bytes after it.
        unsafe {
            // The middle of a long match is in the rows already, where it first occurred.
            if at - self.entered > 2 * self.depth.entered {
                for early in self.entered..self.entered + self.depth.entered / 2 {
                    self.enter(haystack, early);
                }
                self.entered = at - self.depth.entered;
            }
            for passed in self.entered..at {
                self.enter(haystack, passed);
            }
            self.entered = at + 1;
            let (own, row) = self.enter(haystack, at);
            let mut tagged = haystack.compare.same_tags(row, own);
            for _ in 0..tagged.count_ones().min(most) {
                let offset = offset_between(own, row[tagged.trailing_zeros() as usize % ROW]);
                tagged &= tagged - 1;
                if usable(offset, at) {
                    visit(offset);
                }
            }
        }
    }

    /// The best match that starts at `at`, judged by its first `COMPARE_LEN` bytes.
    ///
    /// # Safety
    ///
    /// `self.entered <= at`, `TAIL` bytes of the block must follow `at`, and the `recent` offsets must be usable there.
    #[inline(always)]
    unsafe fn search(&mut self, haystack: Haystack<impl Compare>, at: usize, recent: [usize; 2]) -> Match {
        // SAFETY: the contract includes that of `candidates`. Each offset is recent, and so usable, or was checked
        // there.
        unsafe {
            // The gain leads the packed fields, so that the largest number is the best match.
            let rate = |offset: usize, cost: u32| {
                let (length, cost) = (haystack.short_length(at, offset) as u64, u64::from(cost));
                (length * BYTE_GAIN as u64 + 64 - cost) << 48 | cost << 40 | length << 32 | offset as u64
            };
            let mut best = rate(recent[0], 0).max(rate(recent[1], 2));
            self.candidates(haystack, at, self.depth.first, |offset| {
                best = best.max(rate(offset, offset_cost(offset)))
            });
            Match::new(
                haystack,
                at,
                best as u32 as usize,
                usize::from((best >> 32) as u8),
                u32::from((best >> 40) as u8),
            )
        }
    }

    /// Looks for a better match than `held` that covers `probe`. Returns `held` if there is none.
    ///
    /// # Safety
    ///
    /// `probe` must lie within `held` and after its start, `self.entered <= probe`, and `TAIL` bytes of the block must
    /// follow `probe`.
    #[inline(always)]
    unsafe fn find_longer(&mut self, haystack: Haystack<impl Compare>, probe: usize, held: Match) -> Match {
        let (mut best, mut to_beat) = (held, held.gain);
        let before_probe = u32::MAX >> (COMPARE_LEN - (probe - held.start).min(COMPARE_LEN));
        // SAFETY: the contract includes that of `candidates`. No start is past `probe`, and each offset is checked
        // against the earliest start.
        unsafe {
            self.candidates(
                haystack,
                probe,
                self.depth.further,
                #[inline(always)]
                |offset| {
                    if !usable(offset, held.start) {
                        return;
                    }
                    let delay =
                        COMPARE_LEN - (!haystack.same(held.start, offset) & before_probe).leading_zeros() as usize;
                    if delay <= MAX_DELAY {
                        let start = held.start + delay;
                        let rival = Match::new(
                            haystack,
                            start,
                            offset,
                            haystack.short_length(start, offset),
                            offset_cost(offset),
                        );
                        let gain = rival.gain - DELAY_COST * delay as isize;
                        if gain > to_beat && rival.end() > probe && rival.length >= MIN_MATCH as usize {
                            (best, to_beat) = (rival, gain);
                        }
                    }
                },
            );
        }
        best
    }

    /// Returns `best`, or a better match that starts a little later.
    ///
    /// # Safety
    ///
    /// The pass must be open, and `best` must be what `search` has just found at its cursor.
    #[inline(always)]
    unsafe fn improve(&mut self, pass: &Pass<impl Compare>, mut best: Match) -> Match {
        let haystack = pass.haystack;
        let repeat = pass.cursor.recent[0];
        // SAFETY: the starts and probes stay at or below the limit, and the recent offsets are usable.
        unsafe {
            let length = haystack.short_length(best.start + 1, repeat);
            if BYTE_GAIN * length as isize > best.gain + DELAY_COST && length >= MIN_MATCH as usize {
                best = Match::new(haystack, best.start + 1, repeat, length, 0);
            }
            if self.depth.tries_next_start && best.length < COMPARE_LEN && self.entered < pass.limit {
                let later = self.search(haystack, self.entered, pass.cursor.recent);
                if later.gain > best.gain + DELAY_COST + 1 && later.length >= MIN_MATCH as usize {
                    best = later;
                }
            }
            loop {
                let probe = (best.end() + 2).saturating_sub(self.bytes).max(self.entered);
                if probe >= pass.limit.min(best.end()) || probe <= best.start {
                    return best;
                }
                let held = best;
                best = self.find_longer(haystack, probe, held);
                if best.offset == held.offset {
                    return best;
                }
            }
        }
    }
}

impl MatchFinder for Rows<'_> {
    #[inline(always)]
    fn parse(&mut self, pass: &mut Pass<impl Compare>) {
        // A local copy stays in registers.
        let mut rows = Rows { rows: &mut *self.rows, ..*self };
        while pass.is_open() {
            // SAFETY: the pass is open, and its cursor is past all that was entered.
            unsafe {
                let first = rows.search(pass.haystack, pass.cursor.at, pass.cursor.recent);
                if first.gain >= MIN_GAIN && first.length >= MIN_MATCH as usize {
                    let best = rows.improve(pass, first);
                    pass.emit(best.start, best.offset, best.length);
                } else {
                    pass.skip(1, PATIENCE);
                    rows.entered = pass.cursor.at;
                }
            }
        }
        self.entered = rows.entered;
    }
}
