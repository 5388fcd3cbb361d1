//! Keeps decoding quick however the repeats are scattered, by following what a decoder will have in its cache.
//!
//! A source that has left the cache must be decoded again. Each block may be so once, if it gives enough. Beyond that,
//! every byte decoded again must be paid for by bytes that were copied instead of decoded. Both together keep a decoder
//! to twice the work that it would have without copies. All of it is tuning.

use super::sources::CACHE_SIZE;
use lru::LruCache;

/// A decoder's buffers are not all full, and its threads take blocks out of order, so less of its cache is counted on.
const ASSUMED_CACHE: usize = CACHE_SIZE / 4 * 3;
/// How many bytes may be decoded again for each that is copied.
const DECODED_PER_COPIED: u64 = 2;
/// A block is decoded again without being paid for only if it gives one part in this many of its own bytes.
const FREE_FROM_SHARE: usize = 32;

pub(super) struct Budget {
    /// The number of own bytes of each block that is in the cache.
    cached: LruCache<u32, usize>,
    cached_bytes: usize,
    /// Whether any block has had copies. Until then a decoder caches nothing.
    is_caching: bool,
    /// For each block, whether it has been decoded again.
    reloaded: Vec<bool>,
    /// How many more bytes may be decoded again.
    credit: i64,
}

impl Budget {
    pub(super) fn new() -> Self {
        Self { cached: LruCache::unbounded(), cached_bytes: 0, is_caching: false, reloaded: Vec::new(), credit: 0 }
    }

    /// Takes `block`, which has `len` own bytes, as a source that is expected to give `gain` of them. Returns false if
    /// that would cost too much.
    pub(super) fn take_source(&mut self, block: u32, len: usize, gain: usize) -> bool {
        if self.cached.get(&block).is_some() {
            return true;
        }
        let reloaded = &mut self.reloaded[block as usize];
        if *reloaded || gain < len / FREE_FROM_SHARE {
            if self.credit + ((DECODED_PER_COPIED * gain as u64) as i64) < len as i64 {
                return false;
            }
            self.credit -= len as i64;
        }
        *reloaded = true;
        self.cache(block, len);
        true
    }

    /// Takes note that a source gave `gain` bytes.
    pub(super) fn earn(&mut self, gain: usize) {
        self.credit += (DECODED_PER_COPIED * gain as u64) as i64;
        self.is_caching = true;
    }

    /// Takes note of the next block, which has `len` own bytes.
    pub(super) fn add_block(&mut self, len: usize) {
        if self.is_caching {
            self.cache(self.reloaded.len() as u32, len);
        }
        self.reloaded.push(false);
    }

    fn cache(&mut self, block: u32, len: usize) {
        self.cached.put(block, len);
        self.cached_bytes += len;
        while self.cached_bytes > ASSUMED_CACHE
            && let Some((_, len)) = self.cached.pop_lru()
        {
            self.cached_bytes -= len;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattered_sources_at_most_double_the_bytes_decoded() {
        const LEN: usize = 4 << 20;
        const BLOCKS: u32 = 1000;
        const GAIN: usize = LEN / 8;
        let mut budget = Budget::new();
        (0..BLOCKS).for_each(|_| budget.add_block(LEN));
        let mut rng = fastrand::Rng::with_seed(1);
        let mut copied = 0;
        let mut decoded_again = 0;
        for _ in 0..20_000 {
            let block = rng.u32(..BLOCKS);
            let is_cached = budget.cached.contains(&block);
            if budget.take_source(block, LEN, GAIN) {
                budget.earn(GAIN);
                copied += GAIN;
                decoded_again += if is_cached { 0 } else { LEN };
            }
        }
        assert!(copied > BLOCKS as usize * GAIN);
        assert!(decoded_again <= BLOCKS as usize * LEN + 2 * copied, "{decoded_again} for {copied}");
    }
}
