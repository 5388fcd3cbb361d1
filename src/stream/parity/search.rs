//! Finds the sound packets in a file, and sorts them into groups and streams.
//!
//! The search jumps over a record if a sound header follows it. So it reads little besides the parity and the damage,
//! and it sees an archive that is stored in a block only where the framing around that block is broken.

use super::framing::record_at;
use super::window::Window;
use crate::container::parity::{Group, MAX_PACKET_LEN, PACKETS, Packet};
use crate::container::{MARKER, RecordHeader, is_foreign};
use crate::error::Result;
use crate::stream::archive::TableMemory;
use memchr::memmem::Finder;
use std::collections::HashMap;
use std::ops::Range;

/// Tuning: a file with no sound record or packet this far in is taken for no archive, and is not read to its end.
const GIVE_UP_AFTER: u64 = 128 << 20;
/// About how much memory a stream takes besides its own fields: an entry in a hash table, and its lists' spare room.
const STREAM_OVERHEAD: usize = 512;

/// Packets of one group that are numbered in a row, and lie as they were written.
pub(super) struct Run {
    pub(super) numbers: Range<usize>,
    /// Their positions less their places. It is the position of their stream's start, unless bytes have been inserted
    /// or removed since then.
    pub(super) shift: i64,
}

pub(super) struct FoundGroup {
    pub(super) group: Group,
    /// In order of their numbers. There is at least one.
    pub(super) runs: Vec<Run>,
}

impl FoundGroup {
    /// The shift of the packet that is nearest to the group's own bytes.
    pub(super) fn shift(&self) -> i64 {
        self.runs[0].shift
    }

    /// The number and the position of each packet.
    pub(super) fn packets(&self) -> impl Iterator<Item = (usize, i64)> {
        let locate = |number, shift| (number, self.group.packet_place(number) as i64 + shift);
        self.runs.iter().flat_map(move |run| run.numbers.clone().map(move |number| locate(number, run.shift)))
    }

    /// How far from where its packets imply a group's bytes are looked for.
    pub(super) fn reach(&self) -> u64 {
        /// Tuning: the reach is this much more than twice the parity, since inserted bytes use up no parity.
        const LEAST_REACH: u64 = 4096;
        2 * self.group.parity_len() + LEAST_REACH
    }
}

pub(super) struct FoundStream {
    /// In order of their places, without overlaps. There is at least one.
    pub(super) groups: Vec<FoundGroup>,
    /// From the start of its first packet to the end of its last.
    pub(super) positions: Range<u64>,
    /// The shift of its last packet.
    pub(super) last_shift: i64,
}

impl FoundStream {
    pub(super) fn first(&self) -> &FoundGroup {
        &self.groups[0]
    }

    pub(super) fn last(&self) -> &FoundGroup {
        &self.groups[self.groups.len() - 1]
    }

    /// Whether `packet` can be the next to be found of this stream.
    fn is_continued_by(&self, packet: &Packet) -> bool {
        let last = self.last();
        if packet.group == last.group {
            return last.runs.last().is_some_and(|run| packet.number >= run.numbers.end);
        }
        !last.group.is_last() && packet.group.place >= last.group.end()
    }

    /// Whether `packet`, which names this stream, is so far on that it must belong to a later stream that begins with
    /// the same bytes.
    fn is_repeated_by(&self, packet: &Packet, shift: i64) -> bool {
        let moved = (shift - self.last_shift).max(0) as u64;
        let group = &self.last().group;
        moved >= if self.is_continued_by(packet) { group.stream_len() } else { group.parity_place() / 2 }
    }
}

/// The streams that have any sound packet, in order of their first.
pub(super) fn search(window: &mut Window, memory: &mut TableMemory) -> Result<Vec<FoundStream>> {
    let source = window.source;
    let mut findings = Findings { streams: Vec::new(), latest: HashMap::new(), memory };
    let finder = Finder::new(&MARKER);
    let mut end = if is_foreign(window.at_least(0, MAX_PACKET_LEN)?) { 0 } else { GIVE_UP_AFTER };
    let mut position = 0;
    while position < end.min(source.len()) {
        let bytes = window.at_least(position, MARKER.len())?;
        let Some(at) = finder.find(bytes) else {
            // The last byte may be the first half of a marker.
            position += (bytes.len() as u64 - 1).max(1);
            continue;
        };
        position += at as u64;
        let bytes = window.at_least(position, MAX_PACKET_LEN)?;
        let mut step = MARKER.len() as u64;
        if let Some(packet) = Packet::parse(bytes) {
            end = u64::MAX;
            step = packet.group.packet_len() as u64;
            findings.add(&packet, position)?;
        } else if let Ok(header) = RecordHeader::parse(bytes) {
            end = u64::MAX;
            if header.kind != PACKETS && record_at(source, position + header.record_len())?.is_some() {
                step = header.record_len();
            }
        }
        position += step;
    }
    Ok(findings.streams)
}

struct Findings<'a> {
    streams: Vec<FoundStream>,
    /// For each name that packets have given to a stream, the number of the latest stream with that name.
    latest: HashMap<u32, usize>,
    memory: &'a mut TableMemory,
}

impl Findings<'_> {
    fn add(&mut self, packet: &Packet, position: u64) -> Result<()> {
        let Packet { group, number, .. } = *packet;
        let shift = position as i64 - group.packet_place(number) as i64;
        let end = position + group.packet_len() as u64;
        let run = Run { numbers: number..number + 1, shift };
        let known = self.latest.get(&group.stream).map(|&stream| &mut self.streams[stream]);
        let Some(stream) = known.filter(|stream| !stream.is_repeated_by(packet, shift)) else {
            self.latest.insert(group.stream, self.streams.len());
            self.memory.take(STREAM_OVERHEAD)?;
            let groups = vec![FoundGroup { group, runs: vec![run] }];
            return self
                .memory
                .push(&mut self.streams, FoundStream { groups, positions: position..end, last_shift: shift });
        };
        if !stream.is_continued_by(packet) {
            return Ok(());
        }
        stream.positions.end = end;
        stream.last_shift = shift;
        let Some(found) = stream.groups.last_mut().filter(|found| found.group == group) else {
            return self.memory.push(&mut stream.groups, FoundGroup { group, runs: vec![run] });
        };
        match found.runs.last_mut() {
            Some(last) if last.shift == shift && last.numbers.end == number => last.numbers.end += 1,
            _ => self.memory.push(&mut found.runs, run)?,
        }
        Ok(())
    }
}
