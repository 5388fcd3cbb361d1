//! Chooses each block's method: tables or plain bytes, and at levels 7 to 9, sorting or LZ.
//!
//! Samples and estimates decide only what is tried. Wherever they leave a doubt, the block is coded both ways. Every
//! constant here is tuning: none affects how a block is decoded.

use super::bytewise::ByteEncoder;
use super::estimate::{scaled, size, size_by_excerpts, size_by_long_matches};
use super::filter::{self, Filter, Purpose};
use super::lz;
use super::recipe::{ByteMethod, Coding, MAX_LEVEL, Recipe, Tables};
use super::text_table::{self, TableEncoder};
use crate::error::Result;

/// Up to this length every likely method is tried, because sampling saves too little time to be worth its mistakes.
const SHORT_BLOCK: usize = 256 << 10;
/// LZ is tried if an estimate of its size exceeds the sorted size by no more than one part in this many.
const ESTIMATE_MARGIN: usize = 16;
/// The highest level that sorts a block in parts, and so needs less memory than a whole block's suffix array.
const LEAN_BWT_LEVEL: u8 = 8;
/// The optimal parser is not tried if it would have to come below this percentage of what the lazy one does.
const OPTIMAL_PERCENT: usize = 80;
/// On a whole block, the optimal parser saves at most about this many times the share that it saves on excerpts.
const OPTIMAL_BEYOND_EXCERPTS: usize = 2;

/// A shorter block is never a table.
const SHORTEST_TABLE: usize = 2048;
/// The most that the sample may come to as a table, as a percentage of LZ's size. It is above 100 because a table's
/// description weighs heavily on a sample.
const SAMPLE_PERCENT: usize = 115;
/// The same at a hasty level, and there for a table that is largely free text, which takes twice as long as LZ.
const HASTY_SAMPLE_PERCENT: usize = 96;
const TEXT_SAMPLE_PERCENT: usize = 88;
/// Nothing else is tried if the tables come to less than this percentage of quick LZ's estimated size: at a hasty level,
/// and at the others, where the other methods do far better than quick LZ.
const SURE_PERCENT: usize = 80;
const THOROUGH_SURE_PERCENT: usize = 50;

/// A block that shrinks by this ratio is beyond what the estimates can judge. Other methods are quick on it anyway.
const REPETITIVE_RATIO: usize = 64;

/// One thread's scratch for encoding.
#[derive(Default)]
pub(crate) struct BlockEncoder {
    bytes: ByteEncoder,
    tables: TableEncoder,
}

impl BlockEncoder {
    /// Replaces `out` with a payload shorter than `block`, unless the answer is `Coding::STORED`.
    pub(crate) fn encode(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        let Some((coding, is_sure)) = self.try_tables(recipe, block, out)? else {
            return self.encode_bytes(recipe, block, usize::MAX, out);
        };
        if is_sure {
            return Ok(coding);
        }
        let mut rival = Vec::new();
        let rival_coding = self.encode_bytes(recipe, block, out.len(), &mut rival)?;
        Ok(keep_smaller(block, (coding, out), (rival_coding, rival)))
    }

    /// Codes the block as tables if that looks worth trying. Also returns whether no other method need be tried.
    fn try_tables(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Option<(Coding, bool)>> {
        if recipe.tables == Tables::Always {
            let coding = match recipe.level {
                MAX_LEVEL => self.smallest_tables(recipe, block, out)?,
                _ => self.tables.encode(&mut self.bytes, recipe, block, out)?.map(|coded| coded.coding),
            };
            return Ok(coding.map(|coding| (coding, true)));
        } else if recipe.tables == Tables::Never || block.len() < SHORTEST_TABLE {
            return Ok(None);
        }
        let Some(sample) = text_table::find_sample(recipe.backend, block) else { return Ok(None) };
        if recipe.level == MAX_LEVEL {
            return Ok(self.smallest_tables(recipe, block, out)?.map(|coding| (coding, false)));
        }
        if block.len() <= SHORT_BLOCK {
            return Ok(self.tables.encode(&mut self.bytes, recipe, block, out)?.map(|coded| (coded.coding, false)));
        }
        // A sample is coded both as a table and by LZ, to see whether the whole is worth trying.
        let quick = Recipe { method: ByteMethod::Lz, level: lz::LAST_GREEDY_LEVEL, tables: Tables::OnTrial, ..recipe };
        let Some(as_table) = self.tables.encode(&mut self.bytes, quick, sample, out)? else { return Ok(None) };
        let table_len = out.len();
        let by_lz = size(self.bytes.encode(quick, sample, out)?, sample, out);
        let is_hasty = recipe.is_hasty();
        let is_free_text = as_table.text_len > table_len - as_table.text_len;
        let percent = match (is_hasty, is_free_text) {
            (true, true) => TEXT_SAMPLE_PERCENT,
            (true, false) => HASTY_SAMPLE_PERCENT,
            (false, _) => SAMPLE_PERCENT,
        };
        if 100 * table_len > by_lz * percent {
            return Ok(None);
        }
        let Some(coded) = self.tables.encode(&mut self.bytes, recipe, block, out)? else { return Ok(None) };
        // The sample cannot show rows that recur far apart, which LZ finds and tables do not.
        let estimate = scaled(by_lz, sample.len(), block.len()).min(size_by_long_matches(block)?);
        let percent = if is_hasty { SURE_PERCENT } else { THOROUGH_SURE_PERCENT };
        Ok(Some((coded.coding, !is_repetitive(block, out) && 100 * out.len() < estimate * percent)))
    }

    /// Codes the block as tables at the top level. Its wider search can be misled on very regular rows, so those are
    /// coded at the level below too.
    fn smallest_tables(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Option<Coding>> {
        let Some(coded) = self.tables.encode(&mut self.bytes, recipe, block, out)? else { return Ok(None) };
        let mut rival = Vec::new();
        if is_repetitive(block, out)
            && let Some(other) =
                self.tables.encode(&mut self.bytes, Recipe { level: MAX_LEVEL - 1, ..recipe }, block, &mut rival)?
        {
            return Ok(Some(keep_smaller(block, (coded.coding, out), (other.coding, rival))));
        }
        Ok(Some(coded.coding))
    }

    /// As `encode`, but never as tables. It may take less trouble where it cannot come below `to_beat`.
    fn encode_bytes(&mut self, recipe: Recipe, block: &[u8], to_beat: usize, out: &mut Vec<u8>) -> Result<Coding> {
        if recipe.method != ByteMethod::Bwt {
            return self.bytes.encode(recipe, block, out);
        }
        // Sorting loses on short blocks, on counters, on noise, and on keys that each recur a few times.
        let lazy = Recipe { method: ByteMethod::Lz, level: lz::BEST_LAZY_LEVEL, ..recipe };
        let by_excerpts = if block.len() > SHORT_BLOCK { size_by_excerpts(&mut self.bytes, lazy, block)? } else { 0 };
        // Beside the suffix array of a whole block, a large payload or a filtered copy would exceed `Recipe::scratch`.
        // Such blocks are sorted in parts, which loses little on that kind of data.
        let bulky = by_excerpts > block.len() / 2 || filter::choose(block, Purpose::Bwt).filter != Filter::None;
        let level = if bulky { recipe.level.min(LEAN_BWT_LEVEL) } else { recipe.level };
        let mut coding = self.bytes.encode(Recipe { level, ..recipe }, block, out)?;
        self.bytes.free_filtered();
        out.shrink_to_fit();

        let sorted_size = size(coding, block, out);
        let has_optimal_rival = recipe.rival_level > lz::BEST_LAZY_LEVEL;
        let near = |estimate: usize| estimate <= sorted_size + sorted_size / ESTIMATE_MARGIN;
        // Excerpts are too short to show what LZ makes of planes of numbers, or of their recurring values.
        let holds_numbers = || filter::choose(block, lazy.purpose()).holds_numbers;
        if !has_optimal_rival && !near(by_excerpts) && !holds_numbers() && !near(size_by_long_matches(block)?) {
            return Ok(coding);
        }
        if sorted_size > block.len() / 4 {
            // Two large payloads would not fit beside the sort's memory, so that is freed first.
            self.bytes.free_sorter();
        }
        let (by_lazy, payload) = self.encode_apart(lazy, block)?;
        let lazy_size = size(by_lazy, block, &payload);
        coding = keep_smaller(block, (coding, out), (by_lazy, payload));
        let to_beat = sorted_size.min(to_beat);
        if !has_optimal_rival || coding == Coding::STORED || lazy_size * OPTIMAL_PERCENT / 100 >= to_beat {
            return Ok(coding);
        }
        self.bytes.free_sorter();
        let optimal = Recipe { level: recipe.rival_level, ..lazy };
        // The optimal parser takes several times as long as all the rest, and on text it nearly always loses.
        let may_win = block.len() <= SHORT_BLOCK || lazy_size <= to_beat || is_repetitive(block, out) || {
            let saved = by_excerpts.saturating_sub(size_by_excerpts(&mut self.bytes, optimal, block)?);
            lazy_size - to_beat < OPTIMAL_BEYOND_EXCERPTS * scaled(saved, by_excerpts.max(1), lazy_size)
        };
        if may_win {
            coding = keep_smaller(block, (coding, out), self.encode_apart(optimal, block)?);
        }
        self.bytes.free_parser();
        Ok(coding)
    }

    /// Codes the block into a payload of its own.
    fn encode_apart(&mut self, recipe: Recipe, block: &[u8]) -> Result<(Coding, Vec<u8>)> {
        let mut payload = Vec::new();
        let coding = self.bytes.encode(recipe, block, &mut payload)?;
        self.bytes.free_filtered();
        Ok((coding, payload))
    }
}

fn is_repetitive(block: &[u8], payload: &[u8]) -> bool {
    payload.len() < block.len() / REPETITIVE_RATIO
}

/// Leaves the smaller payload in `out`, and returns its coding. A tie goes to the rival, which decodes faster.
fn keep_smaller(
    block: &[u8],
    (coding, out): (Coding, &mut Vec<u8>),
    (rival_coding, rival): (Coding, Vec<u8>),
) -> Coding {
    if size(rival_coding, block, &rival) > size(coding, block, out) {
        return coding;
    }
    *out = rival;
    rival_coding
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;
    use crate::method::recipe::Method;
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
            let [by_lz, fast, mixed] =
                [(Some(Method::Lz), lz::BEST_LAZY_LEVEL), (None, 7), (None, 9)].map(|(method, level)| {
                    let coding =
                        encoder.encode(Recipe::new(method, level, Backend::default()), &block, &mut out).unwrap();
                    if coding == Coding::STORED { block.len() } else { out.len() }
                });
            assert!(fast.max(mixed) <= by_lz, "{name}: {by_lz}, {fast}, {mixed}");
        }
    }
}
