//! Follows a stream as it is written, and supplies the parity records that are due.
//!
//! Where a record goes depends only on how many bytes have been written, never on when the workers finish.

use super::code::{admit, prepare_tables, stripe_width};
use super::encode::{Encoded, GroupEncoder};
use super::shape::shape;
use super::shards::{SEGMENT_LEN, Shards};
use crate::container::parity::{Group, MAX_GROUP_LEN, MAX_SHARD_LEN, PACKETS, PACKETS_PER_RECORD};
use crate::container::{IndexBuilder, plain_entry_len};
use crate::error::Result;
use crate::pipeline::{Bytes, Pool, Resources};
use crate::platform::Buffer;
use std::collections::VecDeque;

/// Tuning: the length of every group but the last. At 5% its parity outlasts a burst of 2 MiB.
///
/// A short last group would not, so a group is closed only once as many bytes again have followed it.
const GROUP_LEN: usize = MAX_GROUP_LEN / 2;
/// Tuning: a closed group's records are due this many bytes later, which gives the workers time to encode it.
const LAG: u64 = 8 << 20;

pub(in crate::stream) struct ParityWriter {
    percent: u8,
    resources: Resources,
    pool: Pool<Buffer>,
    /// The bytes that are in no group yet: `open_len` of them, from `open_place`.
    open: Vec<Bytes>,
    open_place: u64,
    open_len: usize,
    encoder: GroupEncoder,
    /// The groups that the encoder has, oldest first.
    closed: VecDeque<Group>,
    /// The group whose records are being written.
    current: Option<Encoded>,
    /// What the packets call this stream, once the first group has been encoded.
    stream: Option<u32>,
    has_ended: bool,
}

impl ParityWriter {
    /// About the most memory that it takes: the bytes that await their records, and one group's parity and scratch.
    pub(in crate::stream) fn most_memory(percent: u8) -> usize {
        const SCRATCH: usize = 24 << 20;
        MAX_GROUP_LEN + LAG as usize + MAX_GROUP_LEN / 100 * usize::from(percent) + SCRATCH
    }

    pub(in crate::stream) fn new(percent: u8, resources: Resources) -> Self {
        Self {
            percent,
            resources,
            pool: Pool::default(),
            open: Vec::new(),
            open_place: 0,
            open_len: 0,
            encoder: GroupEncoder::default(),
            closed: VecDeque::new(),
            current: None,
            stream: None,
            has_ended: false,
        }
    }

    /// Takes note of the stream's next bytes. Give it all of them, the parity records too.
    pub(in crate::stream) fn absorb(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() && !self.has_ended {
            let filled = self.open_len % SEGMENT_LEN;
            if filled == 0 {
                admit(self.resources, self.open_len + self.closed.iter().map(|group| group.len).sum::<usize>())?;
                let mut segment = self.pool.take();
                segment.reset(SEGMENT_LEN)?;
                self.open.push(segment);
                // By now the workers are busy with blocks. At the end, they would all wait for this.
                if self.open.len() == 2 {
                    prepare_tables();
                }
            }
            let part;
            (part, bytes) = bytes.split_at(bytes.len().min(SEGMENT_LEN - filled));
            self.open[self.open_len / SEGMENT_LEN][filled..][..part.len()].copy_from_slice(part);
            self.open_len += part.len();
            if self.open_len == MAX_GROUP_LEN {
                self.close(shape(self.open_place, GROUP_LEN, self.percent, false))?;
            }
        }
        Ok(())
    }

    /// The payload of the next record of packets, if one is due. Call it between records until it gives `None`.
    pub(in crate::stream) fn next_due(&mut self) -> Result<Option<Vec<u8>>> {
        let place = self.open_place + self.open_len as u64;
        self.next_payload(|group| place >= group.place + MAX_GROUP_LEN as u64 + LAG)
    }

    /// Like `next_due`, for when only parity is left to write. `index` has every record so far.
    pub(in crate::stream) fn next_at_end(&mut self, index: &IndexBuilder) -> Result<Option<Vec<u8>>> {
        let payload = self.next_payload(|_| true)?;
        if payload.is_some() || self.has_ended {
            return Ok(payload);
        }
        self.has_ended = true;
        let mut group = shape(self.open_place, self.open_len, self.percent, true);
        let entries = (0..group.packets)
            .step_by(PACKETS_PER_RECORD)
            .map(|first| plain_entry_len(PACKETS, PACKETS_PER_RECORD.min(group.packets - first) * group.packet_len()));
        group.trailer_len = (index.trailer().len() + entries.sum::<usize>()) as u32;
        let filled = self.open_len % SEGMENT_LEN;
        if let Some(segment) = self.open.last_mut() {
            segment[filled..filled.next_multiple_of(MAX_SHARD_LEN)].fill(0);
        }
        self.close(group)?;
        self.next_payload(|_| true)
    }

    /// Hands the oldest open bytes to the encoder, as `group`.
    fn close(&mut self, group: Group) -> Result<()> {
        let held = self.open_len + group.parity_len() as usize;
        let width = stripe_width(self.resources, held, group.shards(), group.packets)?;
        let segments = self.open.drain(..group.len.div_ceil(SEGMENT_LEN)).collect();
        self.encoder.start(group, Shards { segments, shard_len: group.shard_len }, width);
        self.closed.push_back(group);
        self.open_place = group.end();
        self.open_len -= group.len;
        Ok(())
    }

    fn next_payload(&mut self, is_due: impl FnOnce(&mut Group) -> bool) -> Result<Option<Vec<u8>>> {
        if let Some(payload) = self.current.as_mut().and_then(Iterator::next) {
            return Ok(Some(payload));
        }
        self.current = None;
        let Some(group) = self.closed.pop_front_if(is_due) else { return Ok(None) };
        let mut encoded = self.encoder.finish(group)?;
        encoded.group.stream = *self.stream.get_or_insert(encoded.group.table_hash as u32);
        encoded.group.distance = (self.open_place + self.open_len as u64 - group.end()) as u32;
        Ok(self.current.insert(encoded).next())
    }
}
