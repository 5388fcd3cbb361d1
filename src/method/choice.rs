//! Chooses between sorting and LZ for each block, so that levels 7 to 9 do not lose to the LZ levels.
//!
//! Sorting loses on short blocks, on counters, on noise, and on keys that each recur a few times. The best LZ level
//! takes a third of the sort's time, so it is tried only on tables, and where one of two estimates gives it a chance.
//!
//! Every constant here is tuning: none affects how a block is decoded.

use super::filter::{self, Filter, Purpose};
use super::{BlockEncoder, Coding, Method, Recipe, lz};
use crate::error::Result;
use crate::model::counts::{BIT, entropy};
use crate::platform::Buffer;

/// Up to this length LZ is always tried, because sampling saves too little time to be worth its mistakes.
const SHORT_BLOCK: usize = 256 << 10;
/// LZ is tried if an estimate of its size exceeds the sorted size by no more than one part in this many.
const ESTIMATE_MARGIN: usize = 16;
/// The highest level that sorts a block in parts, and so needs less memory than a whole block's suffix array.
const LEAN_BWT_LEVEL: u8 = 8;

/// How many excerpts make up the sample of a block.
const EXCERPTS: usize = 16;
/// The sample is one part in this many of the block, unless that makes an excerpt shorter than `MIN_EXCERPT`.
const SAMPLE_SHARE: usize = 64;
const MIN_EXCERPT: usize = 4096;
/// Excerpts start and end at multiples of this, so that records of most widths stay aligned across their joins.
const EXCERPT_ALIGNMENT: usize = 96;

/// The logarithm of the number of slots in the hash table that finds long matches.
const SLOT_BITS: u32 = 19;
/// An odd number with well-mixed bits: 2^64 divided by the golden ratio.
const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
/// Roughly what a match costs in bits, besides the bits of its offset.
const MATCH_BITS: u64 = 6;

impl BlockEncoder {
    /// Replaces `out` with a payload shorter than `block`, unless the answer is `Coding::STORED`.
    pub(crate) fn encode(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        if recipe.method != Method::Bwt {
            return self.encode_by_method(recipe, block, out);
        }
        let lz_recipe = Recipe { method: Method::Lz, level: lz::BEST_LEVEL, ..recipe };
        let by_excerpts = if block.len() > SHORT_BLOCK { self.size_by_excerpts(lz_recipe, block)? } else { 0 };
        // Beside the suffix array of a whole block, a large payload or a filtered copy would exceed `Recipe::scratch`.
        // Such blocks are sorted in parts, which loses little on that kind of data.
        let bulky = by_excerpts > block.len() / 2 || filter::choose(block, Purpose::Bwt).filter != Filter::None;
        let level = if bulky { recipe.level.min(LEAN_BWT_LEVEL) } else { recipe.level };
        let sorted = self.encode_by_method(Recipe { level, ..recipe }, block, out)?;
        self.filtered = Buffer::default();
        out.shrink_to_fit();

        let to_beat = size(sorted, block, out);
        let near = |estimate: usize| estimate <= to_beat + to_beat / ESTIMATE_MARGIN;
        // Excerpts are too short to show what LZ makes of a table's planes or of its recurring values.
        let holds_numbers = || filter::choose(block, lz_recipe.purpose()).holds_numbers;
        if !near(by_excerpts) && !holds_numbers() && !near(size_by_long_matches(block)?) {
            return Ok(sorted);
        }
        if to_beat > block.len() / 4 {
            // Two large payloads would not fit beside the sort's memory, so that is freed first.
            self.bwt = Default::default();
        }
        let mut lz_payload = Vec::new();
        let by_lz = self.encode_by_method(lz_recipe, block, &mut lz_payload)?;
        self.filtered = Buffer::default();
        if size(by_lz, block, &lz_payload) >= to_beat {
            return Ok(sorted);
        }
        *out = lz_payload;
        Ok(by_lz)
    }

    /// Estimates the block's coded size by coding a few excerpts of it. They show everything but distant repeats.
    fn size_by_excerpts(&mut self, recipe: Recipe, block: &[u8]) -> Result<usize> {
        let stretch = block.len() / EXCERPTS / EXCERPT_ALIGNMENT * EXCERPT_ALIGNMENT;
        let excerpt_len = (stretch / SAMPLE_SHARE).max(MIN_EXCERPT).next_multiple_of(EXCERPT_ALIGNMENT);
        let excerpts: Vec<_> = block.chunks_exact(stretch).map(|stretch| &stretch[..excerpt_len]).collect();
        let sample = excerpts.concat();
        let mut payload = Vec::new();
        let coding = self.encode_by_method(recipe, &sample, &mut payload)?;
        Ok(scaled(size(coding, &sample, &payload), sample.len(), block.len()))
    }
}

/// How many bytes the block takes in the archive, without its header.
fn size(coding: Coding, block: &[u8], payload: &[u8]) -> usize {
    if coding == Coding::STORED { block.len() } else { payload.len() }
}

/// Scales a sample's coded size up to the whole block.
fn scaled(size: usize, sample_len: usize, block_len: usize) -> usize {
    (size as u64 * block_len as u64 / sample_len as u64) as usize
}

/// Estimates the block's coded size if only matches of eight bytes or more count. It parses `PARSED` bytes of every
/// `STRETCH`, but looks for their matches in all that came before. That is near the truth for recurring keys, and far
/// too high for the data that sorting suits.
fn size_by_long_matches(block: &[u8]) -> Result<usize> {
    const STRETCH: usize = 16 << 10;
    const PARSED: usize = 128;
    let mut slots = Buffer::<u32>::default();
    slots.reset(1 << SLOT_BITS)?;
    let slots = &mut slots[..1 << SLOT_BITS];
    let slot = |word: &[u8; 8]| (u64::from_le_bytes(*word).wrapping_mul(HASH_FACTOR) >> (64 - SLOT_BITS)) as usize;
    let mut literals = [0; 256];
    let mut match_bits = 0;
    let mut parsed = 0;
    for end in (STRETCH..block.len() - 8).step_by(STRETCH) {
        let start = end - 2 * PARSED;
        for (index, word) in block[end - STRETCH..start].as_chunks().0.iter().enumerate() {
            slots[slot(word)] = (end - STRETCH + 8 * index) as u32;
        }
        let (mut at, mut unmatched) = (start, start);
        while let Some(word) = block[at..].first_chunk().filter(|_| at < start + PARSED) {
            let from = slots[slot(word)] as usize;
            if !block[from..].starts_with(word) {
                at += 1;
                continue;
            }
            let back = block[unmatched..at].iter().rev().zip(block[..from].iter().rev()).take_while(|(a, b)| a == b);
            block[unmatched..at - back.count()].iter().for_each(|&byte| literals[usize::from(byte)] += 1);
            match_bits += MATCH_BITS + u64::from((at - from).ilog2());
            at += block[at..end].iter().zip(&block[from..]).take_while(|(a, b)| a == b).count();
            unmatched = at;
        }
        block[unmatched..at].iter().for_each(|&byte| literals[usize::from(byte)] += 1);
        parsed += at - start;
    }
    Ok(scaled(((match_bits + entropy(&literals) / BIT) / 8) as usize, parsed, block.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;
    use testkit::samples;

    #[test]
    fn sorting_levels_never_lose_to_the_best_lz_level() {
        let mut rng = fastrand::Rng::with_seed(1);
        let keys = samples::random(60_000, 1);
        let recurring = (0..15_000).flat_map(|_| keys.as_chunks::<20>().0[rng.usize(..3000)]).collect();
        let counter = (0..50_000).flat_map(|number| format!("{number}\n").into_bytes()).collect();
        let mut blocks = vec![("keys", recurring), ("counter", counter)];
        blocks.extend([300, 20_000].into_iter().flat_map(samples::all));
        let mut encoder = BlockEncoder::default();
        let mut out = Vec::new();
        for (name, block) in blocks {
            let [by_lz, fast, mixed] = [lz::BEST_LEVEL, 7, 9].map(|level| {
                let coding = encoder.encode(Recipe::new(None, level, Backend::default()), &block, &mut out).unwrap();
                if coding == Coding::STORED { block.len() } else { out.len() }
            });
            assert!(fast.max(mixed) <= by_lz, "{name}: {by_lz}, {fast}, {mixed}");
        }
    }
}
