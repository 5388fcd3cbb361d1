//! Finds a group's sound shards in the file, wherever inserted or removed bytes have moved them.

use super::code::{Coder, Known};
use super::rolling::RollingCrc;
use super::search::FoundGroup;
use super::window::Window;
use crate::container::hash;
use crate::container::parity::{CHECK_LEN, Group, Packet};
use crate::error::Result;
use std::collections::HashMap;
use std::ops::Range;

/// Tuning: a check is sought no longer once it has matched this often without a neighbour to confirm it. That bounds
/// the work on forged tables and on long runs of one byte.
const MAX_FALSE_MATCHES: u8 = 8;
/// Tuning: the bits in the filter that spares most positions a look into the hash table.
const FILTER_BITS: usize = 1 << 18;

pub(super) struct Located {
    /// Each shard's check, or `None` if too few packets are left to tell.
    pub(super) table: Option<Vec<u32>>,
    /// Each shard's position, if it is sound.
    pub(super) positions: Vec<Option<i64>>,
}

pub(super) fn locate(window: &mut Window, found: &FoundGroup, coder: &Coder) -> Result<Located> {
    let group = &found.group;
    let start = group.place as i64 + found.shift();
    let implied = |number: usize| start + (number * group.shard_len) as i64;
    let mut checks = Vec::with_capacity(group.shards());
    for number in 0..group.shards() {
        checks.push(window.exactly(implied(number), group.len_of_shard(number))?.map(crc32fast::hash));
    }
    // If the group is intact, its own checks are the table, however few packets are left.
    let own: Option<Vec<u32>> = checks.iter().copied().collect();
    let table = match own.filter(|table| is_table_of(group, table)) {
        Some(table) => table,
        None => match rebuild_table(window, found, coder)? {
            Some(table) => table,
            None => return Ok(Located { table: None, positions: vec![None; group.shards()] }),
        },
    };
    let is_sound = |number: usize| checks[number] == Some(table[number]);
    let mut positions: Vec<_> = (0..group.shards()).map(|number| is_sound(number).then(|| implied(number))).collect();

    // Moved shards can only be in the stretches that sound ones do not take up, or beyond the group's two ends.
    let mut stretches: Vec<Range<i64>> = Vec::new();
    for number in (0..group.shards()).filter(|&number| !is_sound(number)) {
        let from = implied(number) - if number == 0 { found.reach() as i64 } else { 0 };
        let to = implied(number + 1) + if number + 1 == group.shards() { found.reach() as i64 } else { 0 };
        match stretches.last_mut() {
            Some(last) if last.end == from => last.end = to,
            _ => stretches.push(from..to),
        }
    }
    if !stretches.is_empty() {
        let mut seeker = Seeker::new(group, &table, &mut positions);
        stretches.into_iter().try_for_each(|stretch| seeker.seek(window, stretch))?;
    }
    Ok(Located { table: Some(table), positions })
}

fn is_table_of(group: &Group, table: &[u32]) -> bool {
    hash(&table.iter().flat_map(|check| check.to_le_bytes()).collect::<Vec<_>>()) == group.table_hash
}

/// Calls `each` on the first `count` packets of the group. Returns false if fewer than that are sound.
pub(super) fn read_packets(
    window: &mut Window,
    found: &FoundGroup,
    mut count: usize,
    mut each: impl FnMut(&Packet),
) -> Result<bool> {
    let mut packets = found.packets();
    while count > 0 {
        let Some((number, position)) = packets.next() else { return Ok(false) };
        let packet = window.exactly(position, found.group.packet_len())?.and_then(Packet::parse);
        if let Some(packet) = packet.filter(|packet| packet.group == found.group && packet.number == number) {
            each(&packet);
            count -= 1;
        }
    }
    Ok(true)
}

fn rebuild_table(window: &mut Window, found: &FoundGroup, coder: &Coder) -> Result<Option<Vec<u32>>> {
    let group = &found.group;
    let mut slices = Vec::new();
    if !read_packets(window, found, group.slices(), |packet| slices.push((packet.number, packet.slice.to_vec())))? {
        return Ok(None);
    }
    let known = slices.iter().map(|(number, bytes)| Known { parity_number: Some(*number), bytes });
    let bytes = coder.decode(known, group.slice_len(), group.packets)?;
    let checks = bytes.as_chunks::<CHECK_LEN>().0.iter().take(group.shards());
    let table: Vec<_> = checks.map(|&check| u32::from_le_bytes(check)).collect();
    Ok(is_table_of(group, &table).then_some(table))
}

/// Slides a window over the file, looking for the checks of the shards that are still missing.
struct Seeker<'a> {
    group: &'a Group,
    table: &'a [u32],
    positions: &'a mut [Option<i64>],
    /// For each check that is sought, the shards that have it, last first, and how often it has matched falsely.
    wanted: HashMap<u32, (Vec<usize>, u8)>,
    filter: Vec<u64>,
    rolling: RollingCrc,
}

impl<'a> Seeker<'a> {
    fn new(group: &'a Group, table: &'a [u32], positions: &'a mut [Option<i64>]) -> Self {
        let mut wanted = HashMap::<_, (Vec<_>, _)>::new();
        let mut filter = vec![0; FILTER_BITS / 64];
        for number in (0..table.len()).rev().filter(|&number| positions[number].is_none()) {
            wanted.entry(table[number]).or_default().0.push(number);
            let bit = table[number] as usize % FILTER_BITS;
            filter[bit / 64] |= 1 << (bit % 64);
        }
        Self { group, table, positions, wanted, filter, rolling: RollingCrc::new(group.shard_len) }
    }

    /// Finds the missing shards that start within `stretch`.
    fn seek(&mut self, window: &mut Window, stretch: Range<i64>) -> Result<()> {
        let len = self.group.shard_len;
        let mut position = stretch.start.max(0);
        let mut matches = Vec::new();
        while position < stretch.end {
            let bytes = window.at_least(position as u64, 2 * len)?;
            let bytes = &bytes[..bytes.len().min((stretch.end - position) as usize + len - 1)];
            let Some(first) = bytes.get(..len) else { break };
            let mut crc = crc32fast::hash(first);
            for (start, &leaving) in bytes[..=bytes.len() - len].iter().enumerate() {
                let bit = crc as usize % FILTER_BITS;
                if self.filter[bit / 64] >> (bit % 64) & 1 != 0 && self.wanted.contains_key(&crc) {
                    matches.push((position + start as i64, crc));
                }
                crc = self.rolling.slide(crc, leaving, bytes.get(start + len).copied().unwrap_or(0));
            }
            let scanned = position + (bytes.len() - len + 1) as i64;
            for (start, crc) in matches.drain(..) {
                if start >= position {
                    position = self.follow(window, start, crc)?;
                }
            }
            position = position.max(scanned);
        }
        Ok(())
    }

    /// Takes the missing shard with this `check` to be at `start` if a neighbour confirms that, since one check alone
    /// would often match by chance. Then takes the shards on either side that are there too. Returns where to seek on.
    fn follow(&mut self, window: &mut Window, start: i64, check: u32) -> Result<i64> {
        let Self { group, table, positions, wanted, .. } = self;
        let Some((numbers, false_matches)) = wanted.get_mut(&check) else { return Ok(start) };
        while numbers.pop_if(|number| positions[*number].is_some()).is_some() {}
        let Some(&first) = numbers.last().filter(|_| *false_matches < MAX_FALSE_MATCHES) else {
            wanted.remove(&check);
            return Ok(start);
        };
        let position_of = |number: usize| start + (number as i64 - first as i64) * group.shard_len as i64;
        let mut is_there = |number: usize| -> Result<bool> {
            let Some(&check) = table.get(number) else { return Ok(false) };
            Ok(window.exactly(position_of(number), group.len_of_shard(number))?.map(crc32fast::hash) == Some(check))
        };
        if !(is_there(first)? && (is_there(first + 1)? || first > 0 && is_there(first - 1)?)) {
            *false_matches += 1;
            return Ok(start);
        }
        let mut end = first;
        while is_there(end)? {
            positions[end] = Some(position_of(end));
            end += 1;
        }
        for number in (0..first).rev() {
            if positions[number].is_some() || !is_there(number)? {
                break;
            }
            positions[number] = Some(position_of(number));
        }
        // If the archive repeats itself, these may be another copy of the bytes, whose own shards are cut elsewhere. So
        // the search goes on from within the last of them.
        Ok(start.max(position_of(end) - group.shard_len as i64) + 1)
    }
}
