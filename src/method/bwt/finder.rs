//! Finds long repeats. To save time, only anchors are hashed. An anchor is picked by the bytes that start there, so
//! every copy of a string has its anchors at the same points.

use super::vector::Simd;
use crate::error::Result;
use crate::mix::mix;
use crate::platform::Buffer;

/// The format's length classes reach a little beyond this.
const LONGEST_REPEAT: usize = 1 << 24;
/// A hash slot holds an index into the block in this many bits. The bits above hold more of the hash, as a tag.
const INDEX_BITS: u32 = 26;
/// How many bytes are searched for anchors at once: one for each bit of a mask.
const CHUNK: usize = 64;

// The remaining constants are tuning.

/// How many bytes from each anchor are hashed, and must match for a repeat to be measured.
const HASHED_BYTES: usize = 24;
/// The hash table has a slot for each this many bytes of the block, which is about one for each anchor.
const BYTES_PER_SLOT: usize = 16;
const FEWEST_SLOTS: usize = 1 << 8;
const MOST_SLOTS: usize = 1 << 20;
/// The shortest repeat worth taking if its source is in the same part, where sorting would exploit it too.
const SHORTEST_NEAR: usize = 80;
/// The shortest repeat worth taking if its source is in an earlier part.
const SHORTEST_FAR: usize = 32;
/// About how many of the latest bytes `Finder::recently_repeated` covers.
const HISTORY: usize = 1 << 16;
/// Once more of the history than this lies in short repeats, the shortest repeat worth taking grows.
const REPETITIVE_FROM: usize = HISTORY * 3 / 8;
/// How fast it grows: by this many times its usual length for each `HISTORY` bytes beyond `REPETITIVE_FROM`.
const SHORTEST_GROWTH: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub(super) start: usize,
    pub(super) length: usize,
    pub(super) distance: usize,
}

pub(super) struct Finder<'a> {
    slots: &'a mut [u32],
    part_len: usize,
    /// Where in the block the current part began, and how much text had been kept by then.
    part_start: usize,
    kept_before_part: usize,
    /// How many of about the last `HISTORY` bytes lay in repeats too short to take.
    recently_repeated: usize,
}

impl<'a> Finder<'a> {
    pub(super) fn new(block_len: usize, part_len: usize, slots: &'a mut Buffer<u32>) -> Result<Self> {
        slots.reset((block_len / BYTES_PER_SLOT).next_power_of_two().clamp(FEWEST_SLOTS, MOST_SLOTS))?;
        slots.fill(0);
        Ok(Self { slots, part_len, part_start: 0, kept_before_part: 0, recently_repeated: 0 })
    }

    /// Returns the first repeat worth taking that starts at `begin` or later. `kept` is the length of the text that
    /// `block[..begin]` has become, which tells where the parts will be cut.
    #[inline(always)]
    pub(super) fn next(&mut self, simd: impl Simd, block: &[u8], begin: usize, kept: usize) -> Option<Repeat> {
        // What lies before `measured_to` was covered by a repeat too short to take, and is not measured again.
        let mut chunk = begin;
        let mut measured_to = begin;
        while let Some(bytes) = block[chunk..].first_chunk::<{ CHUNK + HASHED_BYTES }>() {
            if kept + (chunk - begin) >= self.kept_before_part + self.part_len {
                (self.part_start, self.kept_before_part) = (chunk, self.kept_before_part + self.part_len);
            }
            let half = |at: usize| bytes[at..].first_chunk().unwrap_or(&[0; _]);
            // Data with a short period may have no anchors, so a chunk without any uses its first byte.
            let mut anchors = (u64::from(simd.anchors(half(0))) | u64::from(simd.anchors(half(32))) << 32).max(1);
            let mut next_chunk = chunk + CHUNK;
            while anchors != 0 {
                let in_chunk = anchors.trailing_zeros() as usize;
                anchors &= anchors - 1;
                let at = chunk + in_chunk;
                let from = self.replace_candidate(&bytes[in_chunk..in_chunk + HASHED_BYTES], chunk + in_chunk);
                if from >= at
                    || at < measured_to
                    || block[from..from + HASHED_BYTES] != bytes[in_chunk..in_chunk + HASHED_BYTES]
                {
                    continue;
                }
                let ahead = common_prefix(&block[at..], &block[from..]).min(LONGEST_REPEAT);
                let back = common_suffix(&block[begin..at], &block[..from]).min(LONGEST_REPEAT - ahead);
                let repeat = Repeat { start: at - back, length: back + ahead, distance: at - from };
                if repeat.length >= self.shortest_from(from) {
                    return Some(repeat);
                }
                self.recently_repeated += ahead + back.min(at - measured_to);
                measured_to = at + ahead;
                next_chunk = next_chunk.max(measured_to.saturating_sub(HASHED_BYTES));
            }
            self.recently_repeated -= self.recently_repeated * (next_chunk - chunk) / HISTORY;
            chunk = next_chunk;
        }
        None
    }

    /// The shortest repeat worth taking whose source is at `from`. Where most recent text has occurred before, sorting
    /// codes a repeat almost for nothing, so only longer ones pay.
    #[inline(always)]
    fn shortest_from(&self, from: usize) -> usize {
        let shortest = if from < self.part_start { SHORTEST_FAR } else { SHORTEST_NEAR };
        let excess = self.recently_repeated.min(HISTORY).saturating_sub(REPETITIVE_FROM);
        shortest + shortest * SHORTEST_GROWTH * excess / HISTORY
    }

    /// Records that `bytes` occur at index `at`, and returns the index at which they may have occurred before. If the
    /// tags differ, the result is at least `2^INDEX_BITS`, which is beyond any block.
    #[inline(always)]
    fn replace_candidate(&mut self, bytes: &[u8], at: usize) -> usize {
        let words = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let hash = words.fold(0, mix);
        let tag = (hash >> 32) as u32 >> INDEX_BITS << INDEX_BITS;
        let slot = &mut self.slots[(hash >> 36) as usize & (self.slots.len() - 1)];
        (std::mem::replace(slot, tag | at as u32) ^ tag) as usize
    }
}

#[inline(always)]
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let mut length = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        match u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b) {
            0 => length += 16,
            differences => return length + differences.trailing_zeros() as usize / 8,
        }
    }
    length + a[length..].iter().zip(&b[length..]).take_while(|(a, b)| a == b).count()
}

#[inline(always)]
fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let mut length = 0;
    for (a, b) in a.as_rchunks().1.iter().rev().zip(b.as_rchunks().1.iter().rev()) {
        match u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b) {
            0 => length += 16,
            differences => return length + differences.leading_zeros() as usize / 8,
        }
    }
    length + a.iter().rev().zip(b.iter().rev()).skip(length).take_while(|(a, b)| a == b).count()
}
