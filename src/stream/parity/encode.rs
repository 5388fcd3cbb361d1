//! Computes a group's packets on the workers, and lays them out in records.

use super::code::{Coder, stripes};
use super::shards::Shards;
use crate::container::hash;
use crate::container::parity::{Group, PACKETS_PER_RECORD, Packet};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Ordered, Width};
use std::sync::Arc;

/// Encodes groups, and gives their parity back in the order in which they were started.
#[derive(Default)]
pub(super) struct GroupEncoder {
    coder: Coder,
    /// For each group, the table and then the parity of each stripe.
    queue: Ordered<Vec<u8>>,
}

impl GroupEncoder {
    pub(super) fn start(&mut self, group: Group, shards: Shards, width: Width) {
        let shards = Arc::new(shards);
        let checked = Arc::clone(&shards);
        self.queue.push(width, move || {
            let check = |number| crc32fast::hash(&checked.get(number)[..group.len_of_shard(number)]);
            Ok((0..group.shards()).flat_map(|number| check(number).to_le_bytes()).collect())
        });
        for stripe in stripes(group.shard_len) {
            let shards = Arc::clone(&shards);
            let coder = self.coder.clone();
            self.queue.push(width, move || {
                let originals = (0..group.shards()).map(|number| &shards.get(number)[stripe.clone()]);
                coder.encode(originals, stripe.len(), group.packets)
            });
        }
    }

    /// Waits for the oldest group that was started, which must be `group`. Fills in its `table_hash`.
    pub(super) fn finish(&mut self, group: Group) -> Result<Encoded> {
        let mut next = || self.queue.pop().ok_or_else(|| Error::new(ErrorKind::Internal, "no group was started"))?;
        let mut table = next()?;
        let stripes = stripes(group.shard_len).map(|_| next()).collect::<Result<_>>()?;
        let group = Group { table_hash: hash(&table), ..group };
        table.resize(group.slices() * group.slice_len(), 0);
        let slices = self.coder.encode(table.chunks(group.slice_len()), group.slice_len(), group.packets)?;
        Ok(Encoded { group, slices, stripes, next_packet: 0 })
    }
}

/// A group's parity. As an iterator, it gives the payloads of the group's records.
pub(super) struct Encoded {
    /// It must be complete before the first payload is taken.
    pub(super) group: Group,
    slices: Vec<u8>,
    stripes: Vec<Vec<u8>>,
    next_packet: usize,
}

impl Iterator for Encoded {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let group = self.group;
        let numbers = self.next_packet..group.packets.min(self.next_packet + PACKETS_PER_RECORD);
        self.next_packet = numbers.end;
        let mut payload = Vec::with_capacity(numbers.len() * group.packet_len());
        let mut shard = Vec::new();
        for number in numbers {
            shard.clear();
            for stripe in &self.stripes {
                let len = stripe.len() / group.packets;
                shard.extend_from_slice(&stripe[number * len..][..len]);
            }
            let slice = &self.slices[number * group.slice_len()..][..group.slice_len()];
            payload.extend(Packet { group, number, slice, shard: &shard }.to_bytes());
        }
        (!payload.is_empty()).then_some(payload)
    }
}
