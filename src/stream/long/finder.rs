//! Chooses each block's sources and copies. It takes the blocks one at a time and in order, so its choices never depend
//! on the threads. All of it is tuning.

use super::anchor_table::{AnchorTable, Sighting};
use super::anchors::{Anchor, KEY_LEN, SPACING};
use super::budget::Budget;
use super::copies::{Copies, FarCopy, MAX_SOURCES, SourceName};
use super::matcher::{Hit, Matcher};
use super::payload::OwnBytes;
use super::worth::Worth;
use crate::error::Result;
use std::sync::Arc;

/// How many anchors ahead the table's memory is asked for.
const PREFETCH_DISTANCE: usize = 16;
/// Every source must give this many bytes.
const LEAST_GAIN: usize = 1 << 10;
/// While a block is mostly new, a source must save this many bytes of the archive, or give one part in `NEW_BLOCK_SHARE`
/// of it. A lesser one is not worth the block's independence, and a later repeat of the block would need it too.
const NEW_BLOCK_SAVING: usize = 16 << 10;
pub(crate) const NEW_BLOCK_SHARE: usize = 16;
/// How many sources are compared with at most, since some may give less than they promise.
const MOST_TRIED: usize = 2 * MAX_SOURCES;

/// An earlier block's offset in its stream, and its number of own bytes.
struct EarlierBlock {
    offset: u64,
    own_len: u32,
}

pub(super) struct Finder {
    table: AnchorTable,
    budget: Budget,
    blocks: Vec<EarlierBlock>,
    level: u8,
}

impl Finder {
    pub(super) fn new(table_size: usize, level: u8) -> Result<Self> {
        Ok(Self { table: AnchorTable::new(table_size)?, budget: Budget::new(), blocks: Vec::new(), level })
    }

    /// The copies for the next block, which lies at `offset`. `load` gives the own bytes of the block at an offset.
    pub(super) fn next_block(
        &mut self,
        offset: u64,
        block: &[u8],
        anchors: &[Anchor],
        load: impl Fn(u64) -> Result<Arc<OwnBytes>>,
    ) -> Result<Copies> {
        let hits = self.hits(anchors);
        let mut candidates: Vec<_> = hits.chunk_by(|a, b| a.block == b.block).collect();
        let mut copies = Copies::default();
        let worth = Worth::new(block, self.level);
        let large_share = block.len() / NEW_BLOCK_SHARE;
        // One source is held at a time, so memory does not grow with their number. Each takes what is left by the last.
        for _ in 0..MOST_TRIED {
            if copies.sources.len() == MAX_SOURCES {
                break;
            }
            let is_mostly_new = 2 * copies.copied_len() < block.len();
            let least = if is_mostly_new { NEW_BLOCK_SAVING.min(large_share).max(LEAST_GAIN) } else { LEAST_GAIN };
            let Some((hits, promise)) = take_best(&mut candidates, &copies.list, least) else { break };
            if is_mostly_new && promise < large_share && worth.saving(hits.iter().map(|hit| hit.at), promise) < least {
                continue;
            }
            let earlier = &self.blocks[hits[0].block as usize];
            if !self.budget.take_source(hits[0].block, earlier.own_len as usize, promise) {
                continue;
            }
            let source = load(earlier.offset)?;
            let number = copies.sources.len() as u8;
            let matcher = Matcher { block, source: &source.bytes, number, worth: &worth };
            let mut found = Vec::new();
            copies.own_stretches(block.len()).for_each(|stretch| matcher.find(stretch, hits, &mut found));
            let gain = gain(&found, anchors);
            if gain >= least {
                self.budget.earn(gain);
                copies.sources.push(SourceName { distance: offset - earlier.offset, check: source.hash as u32 });
                copies.list.append(&mut found);
                copies.list.sort_by_key(|copy| copy.at);
            }
        }
        self.remember(offset, block.len(), anchors, &copies)?;
        Ok(copies)
    }

    /// The anchors whose keys have been seen before, by block and then in order.
    fn hits(&self, anchors: &[Anchor]) -> Vec<Hit> {
        let mut hits = Vec::new();
        for (number, anchor) in anchors.iter().enumerate() {
            anchors.get(number + PREFETCH_DISTANCE).inspect(|ahead| self.table.prefetch(ahead.key));
            if let Some(Sighting { block, at: from }) = self.table.get(anchor.key) {
                hits.push(Hit { block, at: anchor.at, from, is_new: anchor.is_new });
            }
        }
        hits.sort_by_key(|hit| hit.block);
        hits
    }

    /// Enters the anchors that lie in the block's own bytes, since only those can be copied.
    fn remember(&mut self, offset: u64, size: usize, anchors: &[Anchor], copies: &Copies) -> Result<()> {
        let block = self.blocks.len() as u32;
        self.table.reserve((size - copies.copied_len()) / SPACING)?;
        let mut own_len = 0;
        let mut next = 0;
        for stretch in copies.own_stretches(size) {
            while let Some(anchor) = anchors.get(next).filter(|anchor| (anchor.at as usize) < stretch.end) {
                next += 1;
                anchors.get(next + PREFETCH_DISTANCE).inspect(|ahead| self.table.prefetch(ahead.key));
                let at = anchor.at as usize;
                if anchor.is_new && at >= stretch.start && at + KEY_LEN <= stretch.end {
                    self.table.insert(anchor.key, Sighting { block, at: (own_len + at - stretch.start) as u32 });
                }
            }
            own_len += stretch.len();
        }
        self.blocks.push(EarlierBlock { offset, own_len: own_len as u32 });
        self.budget.add_block(own_len);
        Ok(())
    }
}

/// Removes the candidate that promises the most bytes beyond `copies`, and returns it with that number. Drops those
/// that promise fewer than `least`.
fn take_best<'a>(candidates: &mut Vec<&'a [Hit]>, copies: &[FarCopy], least: usize) -> Option<(&'a [Hit], usize)> {
    let mut promises = Vec::new();
    candidates.retain(|hits| {
        let promise = promise(hits, copies);
        promises.extend((promise >= LEAST_GAIN).then_some(promise));
        promise >= LEAST_GAIN
    });
    let (best, &promise) = promises.iter().enumerate().max_by_key(|&(_, promise)| promise)?;
    (promise >= least).then(|| (candidates.remove(best), promise))
}

/// Estimates how many bytes one source would give beyond `copies`, without reading it. Two hits with the same
/// displacement are taken to be the ends of a repeat, which holds however thin the anchors have become.
fn promise(hits: &[Hit], copies: &[FarCopy]) -> usize {
    let mut copies = copies;
    let mut recent = [None::<Hit>; 2];
    let mut promise = 0;
    for &hit in hits {
        if copies.first().is_some_and(|copy| copy.at <= hit.at) {
            let passed = copies.partition_point(|copy| copy.range().end <= hit.at as usize);
            copies = &copies[passed..];
            recent = if passed > 0 { [None; 2] } else { recent };
            if copies.first().is_some_and(|copy| copy.at <= hit.at) {
                continue;
            }
        }
        let same = recent.into_iter().flatten().find(|earlier| earlier.displacement() == hit.displacement());
        promise += same.filter(|_| hit.is_new).map_or(0, |earlier| (hit.at - earlier.at) as usize);
        recent = [Some(hit), recent[0]];
    }
    promise
}

/// About how many bytes `copies` cover, leaving out padding and what recurs within the block.
fn gain(copies: &[FarCopy], anchors: &[Anchor]) -> usize {
    let covered = copies.iter().map(|copy| {
        let after = &anchors[anchors.partition_point(|anchor| anchor.at < copy.at)..];
        let within = after.iter().take_while(|anchor| anchor.at as usize + KEY_LEN <= copy.range().end);
        (SPACING * within.filter(|anchor| anchor.is_new).count()).min(copy.len as usize + SPACING / 2)
    });
    covered.sum()
}
