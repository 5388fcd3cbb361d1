//! Judges which repeated files a block could not copy from where they lie. All of it is tuning.
//!
//! Moving a file costs more than copying it: its name and its neighbours no longer help to code it. So where a block
//! repeats a few earlier ones, as in a second version of a tree, its files stay.

use crate::stream::NEW_BLOCK_SHARE;
use std::collections::BTreeMap;

/// How many sources a block is counted on to have. Offsets are only estimated, so a true block may need twice as many.
const SOURCES: usize = 4;
/// A source that gives fewer bytes may not be taken. A block that is mostly new is sure to take only one that gives
/// one part in `NEW_BLOCK_SHARE` of it.
const LEAST_GAIN: u64 = 16 << 10;
/// A source further back than this has left the cache, and is taken only if it gives one part in `FAR_SHARE` of a block.
const CACHED_WITHIN: u64 = 128 << 20;
const FAR_SHARE: u64 = 8;
/// If more than one part in this many of a block's repeats must move, all do. The rest would close up into blocks
/// that need too many sources.
const MOST_MOVED_SHARE: u64 = 8;
/// Where less than one part in this many of a block is out of reach, the likeness may be mere boilerplate. Then only
/// near twins of `LEAST_TWIN` bytes or more move.
const LEAST_MOVED_SHARE: u64 = 8;
const LEAST_TWIN: u64 = 2 << 10;

/// A file that is like an earlier one.
pub(super) struct Repeat {
    /// The number of the earlier file, and about where that lies in the tar stream.
    pub(super) group: u32,
    pub(super) group_offset: u64,
    pub(super) size: u64,
    /// Whether the two seem to be the same at both ends.
    pub(super) is_twin: bool,
}

/// The groups that must move, of the `repeats` in the block with this `number`.
pub(super) fn out_of_reach(repeats: &[Repeat], number: u64, block_size: u64) -> impl Iterator<Item = u32> {
    let source_of = move |repeat: &Repeat| repeat.group_offset / block_size;
    let mut gains = BTreeMap::<u64, u64>::new();
    repeats.iter().for_each(|repeat| *gains.entry(source_of(repeat)).or_default() += repeat.size);
    gains.remove(&number);
    let total: u64 = gains.values().sum();
    let least_gain =
        if 2 * total < block_size { LEAST_GAIN.max(block_size / NEW_BLOCK_SHARE as u64) } else { LEAST_GAIN };
    let is_taken = |&(source, gain): &(u64, u64)| {
        let is_cached = (number - source) * block_size <= CACHED_WITHIN;
        gain >= if is_cached { least_gain } else { block_size / FAR_SHARE }
    };
    let mut sources: Vec<_> = gains.into_iter().filter(is_taken).collect();
    sources.sort_by_key(|&(_, gain)| std::cmp::Reverse(gain));
    sources.truncate(SOURCES);
    let missed = total - sources.iter().map(|&(_, gain)| gain).sum::<u64>();
    let is_wholesale = missed >= block_size / LEAST_MOVED_SHARE;
    if is_wholesale && missed > total / MOST_MOVED_SHARE {
        sources.clear();
    }
    let stays = move |source| source == number || sources.iter().any(|&(taken, _)| taken == source);
    let is_worth_it = move |repeat: &&Repeat| is_wholesale || repeat.is_twin && repeat.size >= LEAST_TWIN;
    repeats.iter().filter(is_worth_it).filter(move |repeat| !stays(source_of(repeat))).map(|repeat| repeat.group)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_version_stays_and_a_shuffle_moves() {
        const BLOCK: u64 = 4 << 20;
        let moved = |offset_of: fn(u64) -> u64| {
            let repeat =
                |group: u32| Repeat { group, group_offset: offset_of(group.into()), size: 10_000, is_twin: true };
            out_of_reach(&(0..400).map(repeat).collect::<Vec<_>>(), 30, BLOCK).count()
        };
        assert_eq!(moved(|file| BLOCK / 2 + 10_000 * file), 0);
        assert_eq!(moved(|file| if file == 7 { 20 * BLOCK } else { 10_000 * file }), 1);
        assert_eq!(moved(|file| file % 25 * BLOCK), 400);
    }
}
