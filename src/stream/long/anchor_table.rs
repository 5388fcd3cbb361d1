//! Where each key was last seen among the own bytes of earlier blocks. All of it is tuning.
//!
//! The table grows up to a limit. From then on a full bucket keeps the keys of the lowest rank, which is a function of
//! the key. So the anchors thin out evenly over all of the input, and a long repeat is found at any distance.

use crate::error::Result;
use crate::platform::{Buffer, prefetch};

const SMALLEST: usize = 1 << 20;
const LARGEST: usize = 64 << 20;
/// Under a memory limit, the table takes at most one part in this many.
const SHARE_OF_LIMIT: u64 = 8;
const GROWTH: usize = 4;
const WAYS: usize = 5;
/// A key's high bits choose its bucket, and these low bits are its rank.
const RANK: u32 = 0xfff;

/// One cache line: `WAYS` keys, as many block numbers, as many indexes, and a spare word. A zero key marks a free way.
type Bucket = [u32; 16];

/// An index in the own bytes of the block with this number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sighting {
    pub(super) block: u32,
    pub(super) at: u32,
}

pub(super) struct AnchorTable {
    buckets: Buffer<Bucket>,
    most_buckets: usize,
    keys: usize,
}

impl AnchorTable {
    /// The most bytes that the table has under a caller's memory limit.
    pub(super) fn size_within(limit: Option<u64>) -> usize {
        1 << limit.map_or(u64::MAX, |limit| limit / SHARE_OF_LIMIT).clamp(SMALLEST as u64, LARGEST as u64).ilog2()
    }

    /// The most memory that a table of `size` bytes takes, which is while it grows.
    pub(super) fn memory(size: usize) -> usize {
        size + size / 2
    }

    /// A table that grows up to `size` bytes.
    pub(super) fn new(size: usize) -> Result<Self> {
        Self::with_buckets(SMALLEST / size_of::<Bucket>(), size / size_of::<Bucket>())
    }

    fn with_buckets(count: usize, most_buckets: usize) -> Result<Self> {
        let mut buckets = Buffer::default();
        buckets.reset(count)?;
        Ok(Self { buckets, most_buckets, keys: 0 })
    }

    fn home(&self, key: u32) -> usize {
        ((u64::from(key) * self.buckets.len() as u64) >> 32) as usize
    }

    pub(super) fn prefetch(&self, key: u32) {
        prefetch(self.buckets.as_ptr().wrapping_add(self.home(key)));
    }

    /// Where `key` was last seen. Different bytes may have the same key, so this is only a hint.
    pub(super) fn get(&self, key: u32) -> Option<Sighting> {
        let bucket = &self.buckets[self.home(key)];
        bucket[..WAYS].iter().position(|&held| held == key).map(|way| sighting(bucket, way))
    }

    pub(super) fn insert(&mut self, key: u32, Sighting { block, at }: Sighting) {
        let home = self.home(key);
        let bucket = &mut self.buckets[home];
        let highest =
            || (0..WAYS).max_by_key(|&way| bucket[way] & RANK).filter(|&way| bucket[way] & RANK >= key & RANK);
        let Some(way) = bucket[..WAYS].iter().position(|&held| held == key || held == 0).or_else(highest) else {
            return;
        };
        self.keys += usize::from(bucket[way] == 0);
        bucket[way] = key;
        bucket[WAYS + way] = block;
        bucket[2 * WAYS + way] = at;
    }

    /// Grows the table, if it may, until `more` keys would leave it at most half full.
    pub(super) fn reserve(&mut self, more: usize) -> Result<()> {
        while 2 * (self.keys + more) > WAYS * self.buckets.len() && self.buckets.len() < self.most_buckets {
            let mut larger = Self::with_buckets(self.most_buckets.min(GROWTH * self.buckets.len()), self.most_buckets)?;
            for bucket in self.buckets.iter() {
                (0..WAYS)
                    .filter(|&way| bucket[way] != 0)
                    .for_each(|way| larger.insert(bucket[way], sighting(bucket, way)));
            }
            *self = larger;
        }
        Ok(())
    }
}

fn sighting(bucket: &Bucket, way: usize) -> Sighting {
    Sighting { block: bucket[WAYS + way], at: bucket[2 * WAYS + way] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overfull_table_keeps_as_much_of_the_oldest_block_as_of_the_newest() {
        const BLOCKS: u32 = 100;
        let keys = |block: u32| {
            let mut rng = fastrand::Rng::with_seed(block.into());
            (0..16_000).map(move |at| (rng.u32(1..), Sighting { block, at }))
        };
        let mut table = AnchorTable::new(2 * SMALLEST).unwrap();
        for block in 0..BLOCKS {
            table.reserve(16_000).unwrap();
            keys(block).for_each(|(key, sighting)| table.insert(key, sighting));
        }
        assert_eq!(size_of_val(&table.buckets[..]), 2 * SMALLEST);
        for block in [0, BLOCKS / 2, BLOCKS - 1] {
            let kept = keys(block).filter(|&(key, sighting)| table.get(key) == Some(sighting)).count();
            assert!((1400..1900).contains(&kept), "{kept} of block {block}");
        }
    }
}
