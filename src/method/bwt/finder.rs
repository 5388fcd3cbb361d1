//! Finds long repeats. Only anchors are hashed: positions picked by their own bytes, and so the same in every copy.

use super::vector::Simd;
use crate::error::Result;
use crate::platform::Buffer;

const HASHED: usize = 24;
const CHUNK: usize = 64;
const LONGEST: usize = 1 << 24;
/// A slot holds a position, and above it some more bits of the hash.
const POSITION_BITS: u32 = 26;
const MOST_SLOTS: usize = 1 << 20;
const WHOLE: usize = 1 << 16;
/// How long a repeat must be if its source is in the same part, where sorting would find it too, and if it is not.
const SHORTEST_NEAR: usize = 80;
const SHORTEST_FAR: usize = 32;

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
    /// How many of about the last `WHOLE` bytes lay in repeats too short to take.
    familiar: usize,
}

impl<'a> Finder<'a> {
    pub(super) fn new(block_len: usize, part_len: usize, slots: &'a mut Buffer<u32>) -> Result<Self> {
        slots.reset((block_len / 16).next_power_of_two().clamp(1 << 8, MOST_SLOTS))?;
        slots.fill(0);
        Ok(Self { slots, part_len, part_start: 0, kept_before_part: 0, familiar: 0 })
    }

    /// The first repeat that starts at `begin` or later. `kept` bytes of text stand for all before `begin`.
    #[inline(always)]
    pub(super) fn next(&mut self, simd: impl Simd, block: &[u8], begin: usize, kept: usize) -> Option<Repeat> {
        // What lies before `fresh` was covered by a repeat too short to take, and is not measured again.
        let (mut chunk, mut fresh) = (begin, begin);
        while let Some(bytes) = block[chunk..].first_chunk::<{ CHUNK + HASHED }>() {
            if kept + (chunk - begin) >= self.kept_before_part + self.part_len {
                (self.part_start, self.kept_before_part) = (chunk, self.kept_before_part + self.part_len);
            }
            let half = |at: usize| bytes[at..].first_chunk().unwrap_or(&[0; _]);
            // Data with a short period may have no anchors of its own.
            let mut anchors = (u64::from(simd.anchors(half(0))) | u64::from(simd.anchors(half(32))) << 32).max(1);
            let mut next_chunk = chunk + CHUNK;
            while anchors != 0 {
                let offset = anchors.trailing_zeros() as usize;
                anchors &= anchors - 1;
                let (at, from) = (chunk + offset, self.swap(&bytes[offset..offset + HASHED], chunk + offset));
                if from >= at || at < fresh || block[from..from + HASHED] != bytes[offset..offset + HASHED] {
                    continue;
                }
                let ahead = common_prefix(&block[at..], &block[from..]).min(LONGEST);
                let back = common_suffix(&block[begin..at], &block[..from]).min(LONGEST - ahead);
                let repeat = Repeat { start: at - back, length: back + ahead, distance: at - from };
                if repeat.length >= self.shortest_from(from) {
                    return Some(repeat);
                }
                self.familiar += ahead + back.min(at - fresh);
                fresh = at + ahead;
                next_chunk = next_chunk.max(fresh.saturating_sub(HASHED));
            }
            self.familiar -= self.familiar * (next_chunk - chunk) / WHOLE;
            chunk = next_chunk;
        }
        None
    }

    /// Where most text has been seen before, the sort codes a repeat almost for nothing, so only longer ones pay.
    #[inline(always)]
    fn shortest_from(&self, from: usize) -> usize {
        let shortest = if from < self.part_start { SHORTEST_FAR } else { SHORTEST_NEAR };
        let excess = self.familiar.min(WHOLE).saturating_sub(WHOLE * 3 / 8);
        shortest + shortest * 12 * excess / WHOLE
    }

    /// Notes that `bytes` are at `position`, and says where they may have been before. That is no position at all if
    /// the hashes differ.
    #[inline(always)]
    fn swap(&mut self, bytes: &[u8], position: usize) -> usize {
        let words = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let hash = words.fold(0, |hash: u64, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let tag = (hash >> 32) as u32 >> POSITION_BITS << POSITION_BITS;
        let slot = &mut self.slots[(hash >> 36) as usize & (self.slots.len() - 1)];
        (std::mem::replace(slot, tag | position as u32) ^ tag) as usize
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
