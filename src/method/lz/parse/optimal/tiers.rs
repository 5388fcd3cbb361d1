//! Finds the matches worth weighing at an index: for each length, one of the nearest that is so long.
//!
//! There are several hash tables, each for strings of another length. A bucket holds the latest few indexes with its
//! hash, newest first. So the table of short strings gives near matches, and that of long strings far ones, with no
//! chain or tree to follow. Every address is known early, and is fetched before it is needed.

use crate::method::lz::effort::{TIERS, Tier};
use crate::method::lz::parse::compare::Compare;
use crate::method::lz::parse::haystack::{HEAD, Haystack, TAIL, usable};
use crate::platform::prefetch;

/// Tuning: how many indexes before its search one is entered, and before that its buckets are fetched.
const ENTER_AHEAD: usize = 6;
const FETCH_AHEAD: usize = 8;
const MOST_TAG_BITS: u32 = 12;
/// A power of two that covers both distances.
const RING: usize = 16;
/// Tuning: of a longer match, only this many indexes at the end are entered. The others occur at its source.
const MOST_ENTERED: usize = 96;
/// A power of two above the number of candidates at one index.
pub(super) const MOST_MATCHES: usize = 64;
/// The most words that each tier may hash.
const MOST_WORDS: [usize; TIERS] = [1, 1, 2, 3];
/// Odd numbers with well-mixed bits, one for each word that is hashed.
const FACTORS: [u64; 3] = [0x9e37_79b1_85eb_ca87, 0xc2b2_ae3d_27d4_eb4f, 0x1656_67b1_9e37_79f9];

#[derive(Clone, Copy, Default)]
pub(super) struct Match {
    pub(super) offset: u32,
    pub(super) length: u32,
}

/// The earlier indexes that may match at one index.
#[derive(Clone, Copy)]
struct Candidates<const WAYS: usize> {
    /// How far back each entry of each bucket lies. Those with other tags are too far back to be usable.
    offsets: [[u32; WAYS]; TIERS],
}

/// An entry is an index, above as much of a tag as the block's size leaves room for.
pub(super) struct Tiers<'a, const WAYS: usize> {
    buckets: &'a mut [[u32; WAYS]],
    first_buckets: [u32; TIERS],
    shifts: [u32; TIERS],
    /// For each tier, which bits of three words are hashed.
    masks: [[u64; 3]; TIERS],
    bytes: [u32; TIERS],
    tag_bits: u32,
    /// For the indexes that have been fetched: each tier's bucket and entry.
    hashes: [[(u32, u32); TIERS]; RING],
    candidates: [Candidates<WAYS>; RING],
    /// The first index not yet fetched, and the first not yet entered.
    fetched: usize,
    entered: usize,
}

impl<'a, const WAYS: usize> Tiers<'a, WAYS> {
    /// `slots` must be zeros, as many as the tiers have in all.
    pub(super) fn new(slots: &'a mut [u32], tiers: [Tier; TIERS], block_len: usize) -> Self {
        let mut total = 0;
        let first_buckets = tiers.map(|tier| {
            total += 1 << (tier.slot_bits - WAYS.ilog2());
            total - (1 << (tier.slot_bits - WAYS.ilog2()))
        });
        let buckets = &mut slots.as_chunks_mut().0[..total as usize];
        let mask =
            |bytes: u32, word: usize| !u64::MAX.checked_shl(8 * bytes.saturating_sub(8 * word as u32)).unwrap_or(0);
        Self {
            buckets,
            first_buckets,
            shifts: tiers.map(|tier| 64 - (tier.slot_bits - WAYS.ilog2())),
            masks: tiers.map(|tier| std::array::from_fn(|word| mask(tier.bytes, word))),
            bytes: tiers.map(|tier| tier.bytes),
            tag_bits: (block_len as u32 | 1).leading_zeros().min(MOST_TAG_BITS),
            hashes: [[(0, 0); TIERS]; RING],
            candidates: [Candidates { offsets: [[0; WAYS]; TIERS] }; RING],
            fetched: HEAD,
            entered: HEAD,
        }
    }

    /// # Safety
    ///
    /// Three words of the block must follow `at`.
    #[inline(always)]
    unsafe fn fetch(&mut self, haystack: Haystack<impl Compare>, at: usize) {
        // SAFETY: the contract covers all three words.
        let words = unsafe { [haystack.word(at), haystack.word(at + 8), haystack.word(at + 16)] };
        for (tier, most_words) in MOST_WORDS.into_iter().enumerate() {
            let mut hash = (words[0] & self.masks[tier][0]).wrapping_mul(FACTORS[0]);
            for word in 1..most_words {
                hash = hash.wrapping_add((words[word] & self.masks[tier][word]).wrapping_mul(FACTORS[word]));
            }
            let bucket = self.first_buckets[tier] + (hash >> self.shifts[tier]) as u32;
            let tag = (hash >> (self.shifts[tier] - self.tag_bits)) as u32 & ((1 << self.tag_bits) - 1);
            prefetch(self.buckets.as_ptr().wrapping_add(bucket as usize));
            self.hashes[at % RING][tier] = (bucket, (at as u32) << self.tag_bits | tag);
        }
    }

    /// Enters `at`, which has been fetched. With `is_searched`, keeps its candidates.
    #[inline(always)]
    fn enter(&mut self, block: &[u8], at: usize, is_searched: bool) {
        for (tier, &(bucket, entry)) in self.hashes[at % RING].iter().enumerate() {
            let bucket = &mut self.buckets[bucket as usize];
            let earlier = *bucket;
            bucket[0] = entry;
            bucket[1..].copy_from_slice(&earlier[..WAYS - 1]);
            if is_searched {
                let offsets = &mut self.candidates[at % RING].offsets[tier];
                for (offset, earlier) in offsets.iter_mut().zip(earlier) {
                    *offset = entry.wrapping_sub(earlier).rotate_right(self.tag_bits);
                }
                // The first tier's candidates are near, and so in cache already.
                for &offset in offsets.iter().take(if tier == 0 { 0 } else { WAYS }) {
                    prefetch(block.as_ptr().wrapping_add(at.saturating_sub(offset as usize)));
                }
            }
        }
    }

    /// Enters the indexes up to a little past `at`. It must be called with rising indexes.
    ///
    /// # Safety
    ///
    /// `TAIL` bytes of the block must follow `at`.
    #[inline(always)]
    pub(super) unsafe fn advance(&mut self, haystack: Haystack<impl Compare>, at: usize) {
        const _: () = assert!(ENTER_AHEAD + FETCH_AHEAD < RING && RING + 24 <= TAIL);
        if at > self.fetched + MOST_ENTERED {
            self.fetched = at - MOST_ENTERED;
            self.entered = self.fetched;
        }
        while self.fetched <= at + ENTER_AHEAD + FETCH_AHEAD {
            // SAFETY: the index is less than `RING` past `at`, so by the assertion three words follow it.
            unsafe { self.fetch(haystack, self.fetched) };
            self.fetched += 1;
            if self.fetched > self.entered + FETCH_AHEAD {
                self.enter(haystack.block, self.entered, self.entered >= at);
                self.entered += 1;
            }
        }
    }

    /// Fills `matches` with those at `at` that are longer than `least`, each longer than the last. Returns how many.
    ///
    /// # Safety
    ///
    /// `advance` must just have been called with `at`, and `TAIL` bytes of the block must follow it.
    #[inline(always)]
    pub(super) unsafe fn search(
        &self,
        haystack: Haystack<impl Compare>,
        at: usize,
        least: usize,
        enough: usize,
        matches: &mut [Match; MOST_MATCHES],
    ) -> usize {
        let (mut count, mut longest) = (0, least);
        for (tier, offsets) in self.candidates[at % RING].offsets.iter().enumerate() {
            // Any longer match is in the next tier too, with fewer short ones before it.
            if self.bytes.get(tier + 1).is_some_and(|&next| longest + 1 >= next as usize) {
                continue;
            }
            let mut ways = 0u32;
            for (way, &offset) in offsets.iter().enumerate() {
                ways |= u32::from(offset.wrapping_sub(1) < (at - HEAD) as u32) << way;
            }
            while ways != 0 && longest < enough {
                let offset = offsets[ways.trailing_zeros() as usize % WAYS] as usize;
                ways &= ways - 1;
                debug_assert!(usable(offset, at));
                // SAFETY: the offset was just found usable, and the contract leaves room to compare.
                let length = unsafe { haystack.extend(at, offset, haystack.short_length(at, offset)) };
                matches[count % MOST_MATCHES] = Match { offset: offset as u32, length: length as u32 };
                count += usize::from(length > longest);
                longest = longest.max(length);
            }
        }
        count
    }
}
