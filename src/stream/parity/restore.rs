//! Computes the shards that a group has lost.

use super::code::{Coder, Known, stripe_width, stripes};
use super::locate::{Located, locate, read_packets};
use super::search::FoundGroup;
use super::shards::Shards;
use super::window::{Window, read_or_zeros};
use crate::container::parity::Group;
use crate::error::Result;
use crate::pipeline::for_each_ordered;
use crate::stream::input::Source;
use crate::stream::options::Options;
use std::ops::Range;

/// Where a stretch of a group's bytes is to be had.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Supply {
    /// In the file, this far from where the group's own count of bytes puts it.
    File(i64),
    /// In `RestoredGroup::shards`, likewise.
    Memory(i64),
}

/// How a group has fared.
#[derive(Clone, Copy)]
pub(super) struct Health {
    /// The bytes of the shards that are not sound.
    pub(super) lost: u64,
    /// The bytes of the packets that are not sound.
    pub(super) lost_parity: u64,
    /// How many more bytes of shards or packets it could lose, or `None` if it is beyond repair.
    pub(super) margin: Option<u64>,
    /// The position of the group's start, if the file has it in one piece.
    pub(super) position: Option<i64>,
}

/// A group's original bytes. If it is beyond repair, the file's bytes stand in for the shards that it has lost.
pub(super) struct RestoredGroup {
    /// Where in the group each stretch ends, and where to get it.
    stretches: Vec<(usize, Supply)>,
    /// The shards that were computed, end to end.
    shards: Vec<u8>,
    pub(super) health: Health,
}

impl RestoredGroup {
    pub(super) fn new(source: &Source, found: &FoundGroup, options: &Options) -> Result<Self> {
        let group = &found.group;
        let coder = Coder::default();
        let mut window = Window::new(source, &options.cancel);
        let Located { table, positions } = locate(&mut window, found, &coder)?;
        let missing: Vec<_> = (0..group.shards()).filter(|&number| positions[number].is_none()).collect();
        let packets = found.packets().count();
        let mut health = Health {
            lost: missing.iter().map(|&number| group.len_of_shard(number) as u64).sum(),
            lost_parity: ((group.packets - packets) * group.packet_len()) as u64,
            margin: None,
            position: None,
        };
        let stretches = stretches_of(found, &positions, false);
        if let [(_, Supply::File(position))] = stretches[..] {
            health.position = Some(position);
        }
        let mut restored = Self { stretches, shards: Vec::new(), health };
        let Some(table) = table.filter(|_| missing.len() <= packets) else { return Ok(restored) };
        if !missing.is_empty() {
            let held = group.len + missing.len() * group.shard_len;
            let width = stripe_width(options.resources, held, group.shards(), group.packets)?;
            let mut shards = Shards::load(group, |start, out| restored.read(source, start, out))?;
            // Each missing shard's room holds a parity shard, which stands in for it.
            let mut stand_ins = vec![None; group.shards()];
            let mut rooms = missing.iter();
            let has_enough = read_packets(&mut window, found, missing.len(), |packet| {
                if let Some(&room) = rooms.next() {
                    shards.get_mut(room).copy_from_slice(packet.shard);
                    stand_ins[room] = Some(packet.number);
                }
            })?;
            if !has_enough {
                return Ok(restored);
            }
            let mut computed = vec![0; missing.len() * group.shard_len];
            let jobs =
                stripes(group.shard_len).map(|stripe| || decode_stripe(&coder, group, &shards, &stand_ins, stripe));
            for_each_ordered(width, jobs, |(stripe, parts)| {
                for (shard, part) in computed.chunks_mut(group.shard_len).zip(parts.chunks(stripe.len())) {
                    shard[stripe.clone()].copy_from_slice(part);
                }
                options.cancel.check()
            })?;
            let is_right = |(&number, shard): (&usize, &[u8])| {
                crc32fast::hash(&shard[..group.len_of_shard(number)]) == table[number]
            };
            if !missing.iter().zip(computed.chunks(group.shard_len)).all(is_right) {
                return Ok(restored);
            }
            restored.stretches = stretches_of(found, &positions, true);
            restored.shards = computed;
        }
        // The packets must do for the table as well as for the shards.
        let spare = packets.saturating_sub(missing.len().max(group.slices()));
        restored.health.margin = Some((spare * group.shard_len) as u64);
        Ok(restored)
    }

    /// About how much memory it takes.
    pub(super) fn size(&self) -> usize {
        self.shards.len() + size_of_val(&self.stretches[..])
    }

    /// Fills `out` with the group's bytes from `start`.
    pub(super) fn read(&self, source: &Source, mut start: usize, mut out: &mut [u8]) -> Result<()> {
        for (end, supply) in self.overlapping(start..start + out.len()) {
            let part;
            (part, out) = out.split_at_mut(out.len().min(end - start));
            match supply {
                Supply::File(shift) => read_or_zeros(source, start as i64 + shift, part)?,
                Supply::Memory(shift) => {
                    part.copy_from_slice(&self.shards[(start as i64 + shift) as usize..][..part.len()]);
                }
            }
            start = end;
        }
        Ok(())
    }

    /// Whether any of the group's bytes in `range` were computed.
    pub(super) fn has_computed(&self, range: Range<usize>) -> bool {
        self.overlapping(range).any(|(_, supply)| matches!(supply, Supply::Memory(_)))
    }

    fn overlapping(&self, range: Range<usize>) -> impl Iterator<Item = (usize, Supply)> {
        let first = self.stretches.partition_point(|&(end, _)| end <= range.start);
        let last = self.stretches.partition_point(|&(end, _)| end < range.end);
        self.stretches.iter().copied().take(last + 1).skip(first)
    }
}

fn decode_stripe(
    coder: &Coder,
    group: &Group,
    shards: &Shards,
    stand_ins: &[Option<usize>],
    stripe: Range<usize>,
) -> Result<(Range<usize>, Vec<u8>)> {
    let known = stand_ins.iter().enumerate();
    let known =
        known.map(|(number, &parity_number)| Known { parity_number, bytes: &shards.get(number)[stripe.clone()] });
    let parts = coder.decode(known, stripe.len(), group.packets)?;
    Ok((stripe, parts))
}

/// Joins the shards into stretches. Those without a position come from memory if they have been computed, and
/// otherwise from the file, after the last sound one.
fn stretches_of(found: &FoundGroup, positions: &[Option<i64>], are_computed: bool) -> Vec<(usize, Supply)> {
    let group = &found.group;
    let shift_of = |number: usize| positions[number].map(|position| position - (number * group.shard_len) as i64);
    let mut shift = (0..positions.len()).find_map(shift_of).unwrap_or(group.place as i64 + found.shift());
    let mut sound_len = 0;
    let mut stretches = Vec::new();
    for (number, position) in positions.iter().enumerate() {
        shift = shift_of(number).unwrap_or(shift);
        let supply = match position {
            None if are_computed => Supply::Memory(-sound_len),
            _ => Supply::File(shift),
        };
        sound_len += position.map_or(0, |_| group.shard_len as i64);
        stretches.pop_if(|(_, last)| *last == supply);
        stretches.push((number * group.shard_len + group.len_of_shard(number), supply));
    }
    stretches
}
