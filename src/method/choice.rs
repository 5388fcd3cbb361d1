//! Keeps levels 7 to 9 from losing to the LZ levels.
//!
//! Sorting loses on short blocks, on counters, on noise, and on keys that each recur a few times. The best LZ level
//! takes a third of the sort's time, so it runs only on tables, and where one of two samples gives it a chance.

use super::filter::{self, Filter, Purpose};
use super::{BlockEncoder, Coding, Method, Recipe};
use crate::error::Result;
use crate::model::counts::{BIT, entropy};
use crate::platform::Buffer;

const BEST_LZ_LEVEL: u8 = 6;
/// Up to this length, sampling saves too little to be worth its mistakes.
const SHORT_BLOCK: usize = 256 << 10;
const WINDOWS: usize = 16;
/// Windows start and end at multiples of this, so that most kinds of record stay in step across them.
const RECORDS: usize = 96;
const SLOT_BITS: u32 = 19;

impl BlockEncoder {
    /// Replaces `out` with a payload shorter than `block`, unless the answer is `Coding::STORED`.
    pub(crate) fn encode(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        if recipe.method != Method::Bwt {
            return self.encode_by_method(recipe, block, out);
        }
        let lz = Recipe { method: Method::Lz, level: BEST_LZ_LEVEL, ..recipe };
        let by_windows = if block.len() > SHORT_BLOCK { self.size_by_windows(lz, block)? } else { 0 };
        // A large payload or a filtered copy would not fit in the memory promised beside the suffix array of a whole
        // block. Level 8 sorts less at a time, and on such data loses little by it.
        let bulky = by_windows > block.len() / 2 || filter::choose(block, Purpose::Bwt).filter != Filter::None;
        let level = if bulky { recipe.level.min(8) } else { recipe.level };
        let sorted = self.encode_by_method(Recipe { level, ..recipe }, block, out)?;
        self.filtered = Buffer::default();
        out.shrink_to_fit();

        let to_beat = size(sorted, block, out);
        let near = |estimate: usize| estimate <= to_beat + to_beat / 16;
        // Windows are too short to show what LZ makes of a table's planes, or of its recurring values.
        let is_table = || filter::choose(block, lz.purpose()).is_table;
        if !near(by_windows) && !is_table() && !near(size_by_long_matches(block)?) {
            return Ok(sorted);
        }
        if to_beat > block.len() / 4 {
            // Likewise for two payloads.
            self.bwt = Default::default();
        }
        let mut rival = Vec::new();
        let matched = self.encode_by_method(lz, block, &mut rival)?;
        self.filtered = Buffer::default();
        if size(matched, block, &rival) >= to_beat {
            return Ok(sorted);
        }
        *out = rival;
        Ok(matched)
    }

    /// The block's size if it codes as a few windows of it do. They show all but distant repeats.
    fn size_by_windows(&mut self, recipe: Recipe, block: &[u8]) -> Result<usize> {
        let stretch = block.len() / WINDOWS / RECORDS * RECORDS;
        let window = (stretch / 64).max(4096).next_multiple_of(RECORDS);
        let windows: Vec<_> = block.chunks_exact(stretch).map(|stretch| &stretch[..window]).collect();
        let (sample, mut payload) = (windows.concat(), Vec::new());
        let coding = self.encode_by_method(recipe, &sample, &mut payload)?;
        Ok(scaled(size(coding, &sample, &payload), sample.len(), block.len()))
    }
}

fn size(coding: Coding, block: &[u8], payload: &[u8]) -> usize {
    if coding == Coding::STORED { block.len() } else { payload.len() }
}

fn scaled(size: usize, sample_len: usize, block_len: usize) -> usize {
    (size as u64 * block_len as u64 / sample_len as u64) as usize
}

/// The block's size if only matches of eight bytes or more count, from a parse of one 128th of it that sees all that
/// came before. That is near the truth for recurring keys, and far too high for the data that sorting suits.
fn size_by_long_matches(block: &[u8]) -> Result<usize> {
    const STRETCH: usize = 16 << 10;
    const PARSED: usize = 128;
    let mut slots = Buffer::<u32>::default();
    slots.reset(1 << SLOT_BITS)?;
    let slots = &mut slots[..1 << SLOT_BITS];
    let slot =
        |word: &[u8; 8]| (u64::from_le_bytes(*word).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS)) as usize;
    let (mut literals, mut match_bits, mut parsed) = ([0; 256], 0, 0);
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
            match_bits += 6 + u64::from((at - from).ilog2());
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
        let (mut rng, keys) = (fastrand::Rng::with_seed(1), samples::random(60_000, 1));
        let recurring = (0..15_000).flat_map(|_| keys.as_chunks::<20>().0[rng.usize(..3000)]).collect();
        let counter = (0..50_000).flat_map(|number| format!("{number}\n").into_bytes()).collect();
        let mut blocks = vec![("keys", recurring), ("counter", counter)];
        blocks.extend([300, 20_000].into_iter().flat_map(samples::all));
        let (mut encoder, mut out) = (BlockEncoder::default(), Vec::new());
        for (name, block) in blocks {
            let [matched, fast, mixed] = [6, 7, 9].map(|level| {
                let coding = encoder.encode(Recipe::new(None, level, Backend::default()), &block, &mut out).unwrap();
                if coding == Coding::STORED { block.len() } else { out.len() }
            });
            assert!(fast.max(mixed) <= matched, "{name}: {matched}, {fast}, {mixed}");
        }
    }
}
