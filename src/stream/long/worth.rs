//! Judges whether short copies would save more than they cost. All of it is tuning.
//!
//! Where a block repeats itself, as generated tables do, its method codes a hundred bytes in less than a copy takes.
//! Copies there also take away what the later bytes would have matched. So their worth goes by how many of the strings
//! nearby are new.

use super::copies::FarCopy;
use crate::mix::slot_of;
use std::cell::OnceCell;

/// Each region of a block is judged by one sample.
const REGION: usize = 32 << 10;
const SAMPLE: usize = 4 << 10;
/// The strings that are counted are this many bytes long.
const STRING_LEN: u32 = 6;
/// The logarithm of the number of bits in the set of strings seen.
const SEEN_BITS: u32 = 15;
/// Shares are counted in parts of this many.
const WHOLE: usize = 256;
/// Copies that are this long on average are worth it in any data.
const SURE_LEN: usize = 8 << 10;
/// What a run of copies must save, in bytes: in itself, and for each copy.
const RUN_COST: usize = 12;
const COPY_COST: usize = 6;
/// From this level the block's method does so much better that copies must save this many times more.
const FIRST_THOROUGH_LEVEL: u8 = 6;
const THOROUGH_FACTOR: usize = 3;

pub(super) struct Worth<'a> {
    block: &'a [u8],
    factor: usize,
    /// For each region, the share of its strings that are new. It is found when it is first needed.
    novelty: Vec<OnceCell<usize>>,
}

impl<'a> Worth<'a> {
    pub(super) fn new(block: &'a [u8], level: u8) -> Self {
        let factor = if level < FIRST_THOROUGH_LEVEL { 1 } else { THOROUGH_FACTOR };
        Self { block, factor, novelty: vec![OnceCell::new(); block.len().div_ceil(REGION)] }
    }

    /// Whether a run of copies with one displacement is worth taking.
    pub(super) fn is_worth(&self, run: &[FarCopy]) -> bool {
        if run.iter().map(|copy| copy.len as usize).sum::<usize>() >= SURE_LEN * run.len() {
            return true;
        }
        // A sample cannot show the repeats from further away, which are most where it has many of its own. Squaring
        // its share allows for that.
        let saved = run.iter().map(|copy| copy.len as u64 * (self.novelty(copy.at as usize / REGION) as u64).pow(2));
        saved.sum::<u64>() >= (self.factor * (RUN_COST + COPY_COST * run.len())) as u64 * (WHOLE as u64).pow(2)
    }

    /// About how many bytes of the archive are saved by copying `len` bytes, which lie around these indexes.
    pub(super) fn saving(&self, indexes: impl ExactSizeIterator<Item = u32>, len: usize) -> usize {
        let count = indexes.len().max(1);
        let shares: usize = indexes.map(|at| self.novelty(at as usize / REGION).pow(2) / WHOLE).sum();
        len / WHOLE * (shares / count)
    }

    fn novelty(&self, region: usize) -> usize {
        *self.novelty[region].get_or_init(|| {
            let start = (region * REGION + (REGION - SAMPLE) / 2).min(self.block.len().saturating_sub(SAMPLE));
            let sample = &self.block[start..self.block.len().min(start + SAMPLE)];
            let mut seen = [0u64; 1 << SEEN_BITS >> 6];
            for word in sample.array_windows() {
                let slot = slot_of(u64::from_le_bytes(*word) << (64 - 8 * STRING_LEN), SEEN_BITS);
                seen[slot / 64] |= 1 << (slot % 64);
            }
            // Padding is left out of the count, so that it does not hide the worth of what lies between.
            let counted = sample.as_chunks::<8>().0.iter().filter(|&word| *word != [0; 8]).count() * 8;
            let new = seen.iter().map(|bits| bits.count_ones() as usize).sum::<usize>();
            (WHOLE * new / counted.max(SAMPLE / 4)).min(WHOLE)
        })
    }
}
