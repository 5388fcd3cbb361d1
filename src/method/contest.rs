//! Keeps levels 7 to 9 from losing to the LZ levels.
//!
//! Sorting loses on short blocks, on counters, and on keys that each recur a few times. No sample shows those
//! reliably, but the quickest LZ level does, in a twentieth of the sort's time.

use super::{BlockEncoder, Coding, Method, Recipe};
use crate::error::Result;

impl BlockEncoder {
    /// Replaces `out` with a payload shorter than `block`, unless the answer is `Coding::STORED`.
    pub(crate) fn encode(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        let mut coding = self.encode_by_method(recipe, block, out)?;
        if recipe.method != Method::Bwt {
            return Ok(coding);
        }
        let size = |coding, payload: &[u8]| if coding == Coding::STORED { block.len() } else { payload.len() };
        let sorted_size = size(coding, out);
        if sorted_size > block.len() / 2 {
            // Two such large payloads and the sort's scratch would not all fit in the memory promised.
            self.bwt = Default::default();
        }
        let mut rival = Vec::new();
        for level in [1, 6] {
            let rival_coding =
                self.encode_by_method(Recipe { method: Method::Lz, level, ..recipe }, block, &mut rival)?;
            let rival_size = size(rival_coding, &rival);
            if rival_size < size(coding, out) {
                coding = rival_coding;
                out.clone_from(&rival);
            }
            // Where level 1 is this far behind, level 6 does not catch up.
            if block.len() > 256 << 10 && rival_size > sorted_size + sorted_size / 8 {
                break;
            }
        }
        Ok(coding)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{backend::Backend, samples};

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
