//! A group's bytes in memory.

use crate::container::parity::{Group, MAX_SHARD_LEN};
use crate::error::Result;
use crate::pipeline::{Bytes, Pool};
use crate::platform::Buffer;

/// Tuning: the bytes are held in segments of this length, so that they can grow without moving. No shard straddles two.
pub(super) const SEGMENT_LEN: usize = 4 << 20;

/// A group's shards, the last of them padded with zeros.
pub(super) struct Shards {
    pub(super) segments: Vec<Bytes>,
    pub(super) shard_len: usize,
}

impl Shards {
    /// Has `read` fill in the bytes of `group`, a stretch at a time. It is told where in the group each one starts.
    pub(super) fn load(group: &Group, mut read: impl FnMut(usize, &mut [u8]) -> Result<()>) -> Result<Self> {
        let pool = Pool::<Buffer>::default();
        let segments = (0..group.len).step_by(SEGMENT_LEN).map(|start| {
            let len = SEGMENT_LEN.min(group.len - start);
            let mut segment = pool.take();
            segment.reset(len.next_multiple_of(MAX_SHARD_LEN))?;
            segment[len..].fill(0);
            read(start, &mut segment[..len]).map(|()| segment)
        });
        Ok(Self { segments: segments.collect::<Result<_>>()?, shard_len: group.shard_len })
    }

    pub(super) fn get(&self, number: usize) -> &[u8] {
        let start = number * self.shard_len;
        &self.segments[start / SEGMENT_LEN][start % SEGMENT_LEN..][..self.shard_len]
    }

    pub(super) fn get_mut(&mut self, number: usize) -> &mut [u8] {
        let start = number * self.shard_len;
        &mut self.segments[start / SEGMENT_LEN][start % SEGMENT_LEN..][..self.shard_len]
    }
}
