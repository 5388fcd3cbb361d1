//! The parser for short inputs. It first links every index to the last one that starts alike, in a loop without
//! branches. Then it jumps from one linked index to the next, and weighs a fixed set of matches at each.
//!
//! That is nearly as thorough as the rows at half their cost, but only while the links stay in cache.

use super::compare::{COMPARE_LEN, Compare};
use super::entry::{MatchHasher, offset_between};
use super::gain::{BYTE_GAIN, DELAY_COST, MAX_DELAY, MIN_GAIN, offset_cost};
use super::haystack::{HEAD, Haystack, LOOK_AHEAD, TAIL, usable};
use super::piece::{MatchFinder, Pass};
use crate::bits::padded;
use crate::mask::mask_of;
use crate::method::lz::format::MIN_MATCH;
use std::hint::select_unpredictable as select;

/// How many indexes one step passes over if none of them has a match. A repeat is tried one byte later too.
const STEP: usize = LOOK_AHEAD - 2;

pub(super) struct Chains<'a> {
    /// For each index, how far back the last one like it lies: a usable offset, or 0.
    links: &'a [u32],
    /// A bit for each index that has a link.
    linked: Vec<u8>,
    /// How many bytes were hashed.
    bytes: usize,
}

/// A match and its gain, packed so that the larger number is the better match.
#[derive(Clone, Copy)]
struct RatedMatch(u64);

impl RatedMatch {
    /// Added to every gain, so that none is negative.
    const BIAS: isize = 64;

    /// The match at `delay` bytes past `start`, by its first `COMPARE_LEN` bytes.
    ///
    /// # Safety
    ///
    /// `COMPARE_LEN` bytes must follow the match's start, and `offset` must not exceed `start + delay`.
    #[inline(always)]
    unsafe fn new(haystack: Haystack<impl Compare>, start: usize, delay: usize, offset: usize, cost: u32) -> Self {
        // SAFETY: this function's contract is that of `short_length`.
        let length = unsafe { haystack.short_length(start + delay, offset) };
        let gain = Self::BIAS + BYTE_GAIN * length as isize - DELAY_COST * delay as isize - cost as isize;
        Self((gain as u64) << 48 | (delay as u64) << 40 | (length as u64) << 32 | offset as u64)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        select(self.0 > other.0, self, other)
    }

    #[inline(always)]
    fn gain(self) -> isize {
        (self.0 >> 48) as isize - Self::BIAS
    }

    #[inline(always)]
    fn delay(self) -> usize {
        usize::from((self.0 >> 40) as u8)
    }

    /// The same match, counted from its own start.
    #[inline(always)]
    fn without_delay(self) -> Self {
        Self(self.0 & !(0xff << 40))
    }

    #[inline(always)]
    fn length(self) -> usize {
        usize::from((self.0 >> 32) as u8)
    }

    #[inline(always)]
    fn offset(self) -> usize {
        self.0 as u32 as usize
    }
}

impl<'a> Chains<'a> {
    /// How many entries `links` needs for a block of `len` bytes.
    pub(super) fn links_len(len: usize) -> usize {
        len.next_multiple_of(64)
    }

    /// Links the indexes of `block` by their first `bytes`. `heads` is a hash table of zeros.
    #[inline(always)]
    pub(super) fn new(block: &[u8], heads: &mut [u32], links: &'a mut [u32], bytes: u32) -> Self {
        let hasher = MatchHasher::new(bytes, heads.len().ilog2());
        let end = block.len().saturating_sub(TAIL - LOOK_AHEAD);
        let start = HEAD.min(end);
        links[..start].fill(0);
        links[end..].fill(0);
        for ((at, link), word) in (start..end).zip(&mut links[start..end]).zip(block[start..].array_windows()) {
            let (slot, entry) = hasher.hash(u64::from_le_bytes(*word), at);
            // SAFETY: a hash is below the number of slots.
            *link = offset_between(entry, std::mem::replace(unsafe { heads.get_unchecked_mut(slot) }, entry)) as u32;
        }
        let mut linked = Vec::with_capacity(links.len() / 8);
        for (number, links) in links.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            for (at, link) in (64 * number as u32..).zip(links.iter_mut()) {
                *link = select(*link <= at.saturating_sub(HEAD as u32), *link, 0);
            }
            linked.extend(mask_of(|index| links[index] != 0).to_le_bytes());
        }
        Self { links, linked, bytes: bytes as usize }
    }

    /// The offsets of the last two indexes whose strings hash like that at `at`. If there is only one it is given
    /// twice, and if there is none `other` is.
    #[inline(always)]
    fn candidates(&self, at: usize, other: usize) -> [usize; 2] {
        let first = self.links[at] as usize;
        let second = first + self.links[at - first] as usize;
        [select(first == 0, other, first), select(first == 0, other, second)]
    }

    /// How far past the pass's cursor the next match may start: at a link, or where a recent offset holds again.
    ///
    /// # Safety
    ///
    /// The pass must be open.
    #[inline(always)]
    unsafe fn distance_to_match(&self, pass: &Pass<impl Compare>) -> usize {
        let at = pass.cursor.at;
        let [repeat, earlier] = pass.cursor.recent;
        // SAFETY: an open pass has `TAIL` bytes ahead, and its recent offsets are usable.
        let (a, b) = unsafe { (pass.haystack.same(at, repeat), pass.haystack.same(at, earlier)) };
        let linked = u32::from_le_bytes(padded(&self.linked, at / 8)) >> (at % 8);
        (linked | a & a >> 1 & a >> 2 | b & b >> 1 & b >> 2 | 1 << STEP).trailing_zeros() as usize
    }

    /// The best match at `start` or just after it.
    ///
    /// # Safety
    ///
    /// The pass must be open, and `start` less than `STEP` past its cursor.
    #[inline(always)]
    unsafe fn search(&self, pass: &Pass<impl Compare>, start: usize) -> RatedMatch {
        let haystack = pass.haystack;
        let [repeat, earlier] = pass.cursor.recent;
        let [first, second] = self.candidates(start, repeat);
        // SAFETY: both starts lie within `LOOK_AHEAD` of an open pass's cursor, and every offset is recent or a link.
        unsafe {
            let recent =
                RatedMatch::new(haystack, start, 0, repeat, 0).max(RatedMatch::new(haystack, start, 0, earlier, 2));
            let linked = RatedMatch::new(haystack, start, 0, first, offset_cost(first));
            let linked = linked.max(RatedMatch::new(haystack, start, 0, second, offset_cost(second)));
            recent.max(RatedMatch::new(haystack, start, 1, repeat, 1)).max(linked)
        }
    }

    /// Looks for a match that starts within `MAX_DELAY` of `start` and gains more than `held`, which starts there.
    /// Returns `held` if there is none. Any such match covers the string that ends two bytes past `held`, so only that
    /// string's links are tried.
    ///
    /// # Safety
    ///
    /// `held` must end below the pass's limit, be at least `MIN_MATCH` long, and have a usable offset.
    #[inline(always)]
    unsafe fn find_longer(&self, haystack: Haystack<impl Compare>, start: usize, held: RatedMatch) -> RatedMatch {
        let reach = (held.length() + 2).saturating_sub(self.bytes).max(1);
        let held = held.without_delay();
        let mut best = held;
        for offset in self.candidates(start + reach, held.offset()) {
            let offset = select(usable(offset, start), offset, held.offset());
            // SAFETY: the offset is usable from `start`, and the starts lie within `held` or at its end.
            unsafe {
                let differing = !haystack.same(start, offset) & u32::MAX >> (COMPARE_LEN - reach);
                let delay = (COMPARE_LEN - differing.leading_zeros() as usize).min(MAX_DELAY);
                best = best.max(RatedMatch::new(haystack, start, delay, offset, offset_cost(offset)));
            }
        }
        select(best.length() >= MIN_MATCH as usize, best, held)
    }

    /// Does the job of `find_longer` for a match too long to be rated by its first bytes. `best` is its start, offset
    /// and length.
    ///
    /// # Safety
    ///
    /// The match must lie within the block, and be at least `COMPARE_LEN` long.
    #[inline(always)]
    unsafe fn lengthen(&self, pass: &Pass<impl Compare>, mut best: (usize, usize, usize)) -> (usize, usize, usize) {
        /// Tuning: the rounds are few, because each one measures the whole match again.
        const ROUNDS: usize = 4;
        let haystack = pass.haystack;
        for _ in 0..ROUNDS {
            let (start, held, length) = best;
            let probe = start + length + 2 - self.bytes;
            if start + MAX_DELAY >= pass.limit {
                break;
            }
            for offset in self.candidates(probe, held).into_iter().filter(|&it| it != held && usable(it, start)) {
                // SAFETY: the offset is usable, and both starts lie below the limit.
                unsafe {
                    let delay = COMPARE_LEN - (!haystack.same(start, offset)).leading_zeros() as usize;
                    let from = start + delay.min(MAX_DELAY);
                    let length = haystack.extend(from, offset, haystack.short_length(from, offset));
                    if from + length > best.0 + best.2 + delay {
                        best = (from, offset, length);
                    }
                }
            }
            if best.1 == held {
                break;
            }
        }
        best
    }
}

impl MatchFinder for Chains<'_> {
    #[inline(always)]
    fn parse(&mut self, pass: &mut Pass<impl Compare>) {
        let haystack = pass.haystack;
        while pass.is_open() {
            // SAFETY: the pass is open, each call's other conditions are checked just before it, and the match emitted
            // starts within `LOOK_AHEAD` of the cursor or below the limit, with a usable offset.
            unsafe {
                let distance = self.distance_to_match(pass);
                if distance == STEP {
                    pass.cursor.at += STEP;
                    continue;
                }
                let mut start = pass.cursor.at + distance;
                let mut best = self.search(pass, start);
                if best.gain() < MIN_GAIN || best.length() < MIN_MATCH as usize {
                    pass.cursor.at = start + 1;
                    continue;
                }
                start += best.delay();
                if best.length() < COMPARE_LEN && start + best.length() < pass.limit {
                    best = self.find_longer(haystack, start, best);
                    start += best.delay();
                }
                let mut found = (start, best.offset(), haystack.extend(start, best.offset(), best.length()));
                if found.2 >= COMPARE_LEN {
                    found = self.lengthen(pass, found);
                }
                pass.emit(found.0, found.1, found.2);
            }
        }
    }
}
