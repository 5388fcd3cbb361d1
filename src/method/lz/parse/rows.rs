//! The thorough parser: lazy search over hash rows. A row is one cache line of tagged positions, newest first, and
//! all its tags are compared at once.
//!
//! Lazy parsers usually search the next start or two for a better match. This one searches at the string that ends two
//! bytes past the match that it holds. Every match worth the change has that string, and few others do.

use super::Search;
use super::compare::Compare;
use super::entry::{Hasher, offset_between};
use super::found::Run;
use super::gain::{BYTE_GAIN, DELAY_COST, LEAST_GAIN, MOST_DELAY, offset_cost};
use super::text::{HEAD, Text, WINDOW, usable};
use crate::method::lz::effort::Depth;
use crate::method::lz::format::MIN_MATCH;
use crate::platform::prefetch;

pub(super) const ROW: usize = 16;
/// Rows are fetched this many positions before they are needed.
const PREFETCH: usize = 12;

pub(super) struct Rows<'a> {
    rows: &'a mut [[u32; ROW]],
    hasher: Hasher,
    bytes: usize,
    depth: Depth,
    /// The first position not yet entered or passed over. Searches only move forward.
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
    #[inline(always)]
    unsafe fn new(text: Text<impl Compare>, start: usize, offset: usize, short_length: usize, cost: u32) -> Self {
        // SAFETY: the caller measured the short length at the same place.
        let length = unsafe { text.extend(start, offset, short_length) };
        Self { start, offset, length, gain: BYTE_GAIN * length as isize - cost as isize }
    }

    #[inline(always)]
    fn end(self) -> usize {
        self.start + self.length
    }
}

/// The unsafe methods take positions that are below the run's limit, and not before `entered`.
impl<'a> Rows<'a> {
    pub(super) fn new(slots: &'a mut [u32], bytes: u32, depth: Depth) -> Self {
        let rows = slots.as_chunks_mut().0;
        Self { hasher: Hasher::new(bytes, rows.len().ilog2()), rows, bytes: bytes as usize, depth, entered: HEAD }
    }

    /// Returns the position's entry, and its row as it was.
    #[inline(always)]
    unsafe fn enter(&mut self, text: Text<impl Compare>, at: usize) -> (u32, [u32; ROW]) {
        // SAFETY: the caller's promise; and a hash is below the number of rows.
        unsafe {
            prefetch(self.rows.as_ptr().wrapping_add(self.hasher.hash(text.word(at + PREFETCH), 0).0));
            let (number, entry) = self.hasher.hash(text.word(at), at);
            let row = self.rows.get_unchecked_mut(number);
            (entry, std::mem::replace(row, text.1.pushed(*row, entry)))
        }
    }

    /// Enters the positions up to `at`, and calls `visit` with the usable offsets of up to `most` that share its hash.
    #[inline(always)]
    unsafe fn candidates(&mut self, text: Text<impl Compare>, at: usize, most: u32, mut visit: impl FnMut(usize)) {
        // SAFETY: the caller's promise.
        unsafe {
            // The middle of a long match is in the rows already, where it first occurred.
            if at - self.entered > 2 * self.depth.entered {
                for early in self.entered..self.entered + self.depth.entered / 2 {
                    self.enter(text, early);
                }
                self.entered = at - self.depth.entered;
            }
            for passed in self.entered..at {
                self.enter(text, passed);
            }
            self.entered = at + 1;
            let (own, row) = self.enter(text, at);
            let mut tagged = text.1.same_tags(row, own);
            for _ in 0..tagged.count_ones().min(most) {
                let offset = offset_between(own, row[tagged.trailing_zeros() as usize % ROW]);
                tagged &= tagged - 1;
                if usable(offset, at) {
                    visit(offset);
                }
            }
        }
    }

    /// The best match that starts at `at`, judged by its first `WINDOW` bytes.
    #[inline(always)]
    unsafe fn search(&mut self, text: Text<impl Compare>, at: usize, recent: [usize; 2]) -> Match {
        // SAFETY: the caller's promise; and every offset is recent or checked.
        unsafe {
            // The gain leads the packed fields, so that the largest number is the best match.
            let rate = |offset: usize, cost: u32| {
                let (length, cost) = (text.short_length(at, offset) as u64, u64::from(cost));
                (length * BYTE_GAIN as u64 + 64 - cost) << 48 | cost << 40 | length << 32 | offset as u64
            };
            let mut best = rate(recent[0], 0).max(rate(recent[1], 2));
            self.candidates(text, at, self.depth.first, |offset| best = best.max(rate(offset, offset_cost(offset))));
            Match::new(text, at, best as u32 as usize, usize::from((best >> 32) as u8), u32::from((best >> 40) as u8))
        }
    }

    /// A better match through `probe`, which lies within `held`, or else `held`.
    #[inline(always)]
    unsafe fn outrun(&mut self, text: Text<impl Compare>, probe: usize, held: Match) -> Match {
        let (mut best, mut to_beat) = (held, held.gain);
        let before_probe = u32::MAX >> (WINDOW - (probe - held.start).min(WINDOW));
        // SAFETY: the caller's promise; and each offset is checked against the earliest start.
        unsafe {
            self.candidates(
                text,
                probe,
                self.depth.further,
                #[inline(always)]
                |offset| {
                    if !usable(offset, held.start) {
                        return;
                    }
                    let delay = WINDOW - (!text.same(held.start, offset) & before_probe).leading_zeros() as usize;
                    if delay <= MOST_DELAY {
                        let start = held.start + delay;
                        let rival =
                            Match::new(text, start, offset, text.short_length(start, offset), offset_cost(offset));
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

    /// The best that can be made of `best`, a match at the run's position.
    #[inline(always)]
    unsafe fn improve(&mut self, run: &Run<impl Compare>, mut best: Match) -> Match {
        let (text, repeat) = (run.text, run.place.recent[0]);
        // SAFETY: the starts and probes stay at or below the limit, and the recent offsets are usable.
        unsafe {
            let length = text.short_length(best.start + 1, repeat);
            if BYTE_GAIN * length as isize > best.gain + DELAY_COST && length >= MIN_MATCH as usize {
                best = Match::new(text, best.start + 1, repeat, length, 0);
            }
            if self.depth.tries_next_start && best.length < WINDOW && self.entered < run.limit {
                let later = self.search(text, self.entered, run.place.recent);
                if later.gain > best.gain + DELAY_COST + 1 && later.length >= MIN_MATCH as usize {
                    best = later;
                }
            }
            loop {
                let probe = (best.end() + 2).saturating_sub(self.bytes).max(self.entered);
                if probe >= run.limit.min(best.end()) || probe <= best.start {
                    return best;
                }
                let held = best;
                best = self.outrun(text, probe, held);
                if best.offset == held.offset {
                    return best;
                }
            }
        }
    }
}

impl Search for Rows<'_> {
    #[inline(always)]
    fn parse(&mut self, run: &mut Run<impl Compare>) {
        // A local copy stays in registers.
        let mut rows = Rows { rows: &mut *self.rows, ..*self };
        while run.is_open() {
            // SAFETY: the run is open, and its position is past all that was entered.
            unsafe {
                let first = rows.search(run.text, run.place.position, run.place.recent);
                if first.gain >= LEAST_GAIN && first.length >= MIN_MATCH as usize {
                    let best = rows.improve(run, first);
                    run.emit(best.start, best.offset, best.length);
                } else {
                    run.skip(1, 8);
                    rows.entered = run.place.position;
                }
            }
        }
        self.entered = rows.entered;
    }
}
