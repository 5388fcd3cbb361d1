//! Tells the streams that are stored in another's blocks from those that are joined to it.
//!
//! Coding a block may leave some packets of an archive within it whole, but shifted, so where they say that their stream
//! starts proves nothing. What does is that they lie in sound shards of the outer stream.

use super::code::Coder;
use super::framing::{Opening, opening_at};
use super::locate::locate;
use super::search::FoundStream;
use super::window::Window;
use crate::container::parity::MAX_GROUP_LEN;
use crate::error::Result;
use crate::stream::input::Source;
use std::ops::Range;

/// The earliest position at which `stream` may start.
pub(super) fn earliest_start(source: &Source, stream: &FoundStream) -> Result<i64> {
    let first = stream.first();
    let is_opened = opening_at(source, first.shift())? == Opening::WithParity;
    Ok(first.shift() - if is_opened { 0 } else { first.reach() as i64 })
}

/// Removes from `streams` those that are shown to be stored in a later one.
pub(super) fn remove_stored(window: &mut Window, streams: &mut Vec<FoundStream>) -> Result<()> {
    let mut is_stored = vec![false; streams.len()];
    // True streams do not overlap, so this suffices for them. Forged ones could claim the same bytes again and again.
    let mut budget = 2 * window.source.len() + MAX_GROUP_LEN as u64;
    for (number, outer) in streams.iter().enumerate().skip(1).rev() {
        let start = earliest_start(window.source, outer)?;
        let first_inner = streams[..number].partition_point(|inner| (inner.positions.start as i64) < start);
        if is_stored[number] || first_inner == number {
            continue;
        }
        let shards = sound_shards(window, outer, &mut budget)?;
        let Some(first_shard) = shards.first() else { continue };
        let is_in_shard = |position: i64| {
            let next = shards.partition_point(|shard| shard.end <= position);
            shards.get(next).is_some_and(|shard| shard.contains(&position))
        };
        let within = (first_inner..number).rev().take_while(|&at| streams[at].positions.end as i64 > first_shard.start);
        for at in within {
            let mut packets = streams[at].groups.iter().flat_map(|group| group.packets());
            is_stored[at] = is_stored[at] || packets.any(|(_, position)| is_in_shard(position));
        }
    }
    let mut is_stored = is_stored.into_iter();
    streams.retain(|_| is_stored.next() == Some(false));
    Ok(())
}

/// The positions of the sound shards in those of the stream's groups that start before its first packet, in order.
fn sound_shards(window: &mut Window, stream: &FoundStream, budget: &mut u64) -> Result<Vec<Range<i64>>> {
    let mut shards = Vec::new();
    for found in &stream.groups {
        let is_early = found.group.place as i64 + found.shift() < stream.positions.start as i64;
        let Some(left) = budget.checked_sub(found.group.len as u64).filter(|_| is_early) else { break };
        *budget = left;
        for (number, start) in locate(window, found, &Coder::default())?.positions.into_iter().enumerate() {
            shards.extend(start.map(|start| start..start + found.group.len_of_shard(number) as i64));
        }
    }
    shards.sort_unstable_by_key(|shard| shard.start);
    Ok(shards)
}
