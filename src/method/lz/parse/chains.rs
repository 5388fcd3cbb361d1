//! The parser for short inputs. It first links every position to the last one that starts alike, in a loop without
//! branches. Then it jumps from one linked position to the next, and weighs a fixed set of matches at each.
//!
//! That is nearly as thorough as the rows at half their cost, but only while the links stay in cache.

use super::Search;
use super::compare::Compare;
use super::entry::{Hasher, offset_between};
use super::found::Run;
use super::gain::{BYTE_GAIN, DELAY_COST, LEAST_GAIN, MOST_DELAY, offset_cost};
use super::text::{HEAD, LOOK_AHEAD, TAIL, Text, WINDOW, usable};
use crate::bits::padded;
use crate::mask::mask_of;
use crate::method::lz::format::MIN_MATCH;
use std::hint::select_unpredictable as select;

/// How many positions one step passes over if none of them has a match. A repeat is tried one byte later too.
const STEP: usize = LOOK_AHEAD - 2;

pub(super) struct Chains<'a> {
    /// For each position, how far back the last one like it lies: a usable offset, or 0.
    links: &'a [u32],
    /// A bit for each position that has a link.
    linked: Vec<u8>,
    /// How many bytes were hashed.
    bytes: usize,
}

/// A match and its gain, packed so that the larger number is the better match.
#[derive(Clone, Copy)]
struct Rated(u64);

impl Rated {
    /// Makes every gain positive.
    const BIAS: isize = 64;

    /// The match at `delay` bytes past `start`, by its first `WINDOW` bytes.
    ///
    /// # Safety
    ///
    /// `WINDOW` bytes must follow the match's start, and `offset` must not exceed that.
    #[inline(always)]
    unsafe fn new(text: Text<impl Compare>, start: usize, delay: usize, offset: usize, cost: u32) -> Self {
        // SAFETY: this function's contract is that of `short_length`.
        let length = unsafe { text.short_length(start + delay, offset) };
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

    /// Links the positions of `block` by their first `bytes`. `heads` is a hash table of zeros.
    #[inline(always)]
    pub(super) fn new(block: &[u8], heads: &mut [u32], links: &'a mut [u32], bytes: u32) -> Self {
        let hasher = Hasher::new(bytes, heads.len().ilog2());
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
            linked.extend(mask_of(|place| links[place] != 0).to_le_bytes());
        }
        Self { links, linked, bytes: bytes as usize }
    }

    /// The offsets of the last two positions like `at`. Where there is none, it is that of the one before, or `other`.
    #[inline(always)]
    fn candidates(&self, at: usize, other: usize) -> [usize; 2] {
        let first = self.links[at] as usize;
        let second = first + self.links[at - first] as usize;
        [select(first == 0, other, first), select(first == 0, other, second)]
    }

    /// How far past the run's position the next match may start: at a link, or where a recent offset holds again.
    ///
    /// # Safety
    ///
    /// The run must be open.
    #[inline(always)]
    unsafe fn distance_to_match(&self, run: &Run<impl Compare>) -> usize {
        let (at, [repeat, earlier]) = (run.place.position, run.place.recent);
        // SAFETY: an open run has `TAIL` bytes ahead, and its recent offsets are usable.
        let (a, b) = unsafe { (run.text.same(at, repeat), run.text.same(at, earlier)) };
        let linked = u32::from_le_bytes(padded(&self.linked, at / 8)) >> (at % 8);
        (linked | a & a >> 1 & a >> 2 | b & b >> 1 & b >> 2 | 1 << STEP).trailing_zeros() as usize
    }

    /// The best match at `start` or just after it.
    ///
    /// # Safety
    ///
    /// The run must be open, and `start` less than `STEP` past its position.
    #[inline(always)]
    unsafe fn search(&self, run: &Run<impl Compare>, start: usize) -> Rated {
        let (text, [repeat, earlier]) = (run.text, run.place.recent);
        let [first, second] = self.candidates(start, repeat);
        // SAFETY: both starts lie within `LOOK_AHEAD` of an open run's position, and every offset is recent or a link.
        unsafe {
            let recent = Rated::new(text, start, 0, repeat, 0).max(Rated::new(text, start, 0, earlier, 2));
            let linked = Rated::new(text, start, 0, first, offset_cost(first));
            let linked = linked.max(Rated::new(text, start, 0, second, offset_cost(second)));
            recent.max(Rated::new(text, start, 1, repeat, 1)).max(linked)
        }
    }

    /// A match that starts within `MOST_DELAY` of `start`, and gains more than `held`, which starts there; or else
    /// `held`. Any such has the string that ends two bytes past `held`.
    ///
    /// # Safety
    ///
    /// `held` must end below the run's limit, be at least `MIN_MATCH` long, and have a usable offset.
    #[inline(always)]
    unsafe fn outrun(&self, text: Text<impl Compare>, start: usize, held: Rated) -> Rated {
        let reach = (held.length() + 2).saturating_sub(self.bytes).max(1);
        let held = held.without_delay();
        let mut best = held;
        for offset in self.candidates(start + reach, held.offset()) {
            let offset = select(usable(offset, start), offset, held.offset());
            // SAFETY: the offset is usable from `start`, and the starts lie within `held` or at its end.
            unsafe {
                let differing = !text.same(start, offset) & u32::MAX >> (WINDOW - reach);
                let delay = (WINDOW - differing.leading_zeros() as usize).min(MOST_DELAY);
                best = best.max(Rated::new(text, start, delay, offset, offset_cost(offset)));
            }
        }
        select(best.length() >= MIN_MATCH as usize, best, held)
    }

    /// As `outrun`, for a start, offset and length too long to be rated by their first bytes.
    ///
    /// # Safety
    ///
    /// The match must be at least `WINDOW` long.
    #[inline(always)]
    unsafe fn lengthen(&self, run: &Run<impl Compare>, mut best: (usize, usize, usize)) -> (usize, usize, usize) {
        /// Each round measures the whole match again.
        const ROUNDS: usize = 4;
        let text = run.text;
        for _ in 0..ROUNDS {
            let (start, held, length) = best;
            let probe = start + length + 2 - self.bytes;
            if start + MOST_DELAY >= run.limit {
                break;
            }
            for offset in self.candidates(probe, held).into_iter().filter(|&it| it != held && usable(it, start)) {
                // SAFETY: the offset is usable, and both starts lie below the limit.
                unsafe {
                    let delay = WINDOW - (!text.same(start, offset)).leading_zeros() as usize;
                    let from = start + delay.min(MOST_DELAY);
                    let length = text.extend(from, offset, text.short_length(from, offset));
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

impl Search for Chains<'_> {
    #[inline(always)]
    fn parse(&mut self, run: &mut Run<impl Compare>) {
        let text = run.text;
        while run.is_open() {
            // SAFETY: the run is open, each call's other conditions are checked just before it, and the match emitted
            // starts within `LOOK_AHEAD` of the position or below the limit, with a usable offset.
            unsafe {
                let distance = self.distance_to_match(run);
                if distance == STEP {
                    run.place.position += STEP;
                    continue;
                }
                let mut start = run.place.position + distance;
                let mut best = self.search(run, start);
                if best.gain() < LEAST_GAIN || best.length() < MIN_MATCH as usize {
                    run.place.position = start + 1;
                    continue;
                }
                start += best.delay();
                if best.length() < WINDOW && start + best.length() < run.limit {
                    best = self.outrun(text, start, best);
                    start += best.delay();
                }
                let mut found = (start, best.offset(), text.extend(start, best.offset(), best.length()));
                if found.2 >= WINDOW {
                    found = self.lengthen(run, found);
                }
                run.emit(found.0, found.1, found.2);
            }
        }
    }
}
