//! The parity records as plain data. `formats/parity.md` is their specification.
//!
//! A stream's bytes are cut into *groups*, and a group into *shards*. A *packet* holds one Reed-Solomon shard of a
//! group, and one of the group's *table* of shard checks. It says by itself where it belongs.

use super::checksum::{seal, unseal};
use super::record::{Kind, MARKER, MAX_PAYLOAD};
use crate::bits::Fields;
use std::ops::RangeInclusive;

/// The kind of record that holds packets.
pub(crate) const PACKETS: Kind = Kind(0x83);
/// The kind of a stream's first record, if the stream has parity. Its payload begins with the percentage.
pub(crate) const ANNOUNCEMENT: Kind = Kind(0x84);
pub(crate) const PERCENTAGES: RangeInclusive<u8> = 1..=50;

/// The bytes that open a packet. They begin as a record does, so one search finds both.
pub(crate) const PACKET_TAG: [u8; 4] = [MARKER[0], MARKER[1], 0, 1];
pub(crate) const PACKETS_PER_RECORD: usize = 256;
pub(crate) const MIN_SHARD_LEN: usize = 64;
pub(crate) const MAX_SHARD_LEN: usize = 4096;
pub(crate) const MAX_GROUP_LEN: usize = 96 << 20;
pub(crate) const MAX_PACKET_LEN: usize = FIELDS_LEN + 2 * MAX_SHARD_LEN + CHECK_LEN;
/// The length of a shard's entry in the table, and of the check that ends a packet.
pub(crate) const CHECK_LEN: usize = 4;

/// The length of a packet's tag and fields.
const FIELDS_LEN: usize = 41;
/// Any one in this many of a group's packets are enough to rebuild its table.
const TABLE_REDUNDANCY: usize = 5;
const MAX_SHARDS: usize = MAX_GROUP_LEN / MAX_SHARD_LEN;
const MAX_PACKETS: usize = 1 << 14;
const MAX_PLACE: u64 = 1 << 56;
/// By how much a group's parity shards, or a stream's index and footer, may be longer than the bytes before them.
const MAX_EXCESS: usize = 1024;

/// What every packet of a group says of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Group {
    /// The low half of the `table_hash` of the stream's first group. It tells joined streams apart.
    pub(crate) stream: u32,
    pub(crate) place: u64,
    pub(crate) len: usize,
    pub(crate) shard_len: usize,
    pub(crate) packets: usize,
    /// How far after the group's end its first record of packets starts.
    pub(crate) distance: u32,
    /// The length of the index record and the footer if this is the stream's last group, and otherwise zero.
    pub(crate) trailer_len: u32,
    pub(crate) table_hash: u64,
}

impl Group {
    pub(crate) fn is_last(&self) -> bool {
        self.trailer_len > 0
    }

    pub(crate) fn end(&self) -> u64 {
        self.place + self.len as u64
    }

    pub(crate) fn shards(&self) -> usize {
        self.len.div_ceil(self.shard_len)
    }

    /// How many of the group's bytes shard `number` holds. Only the last can be short.
    pub(crate) fn len_of_shard(&self, number: usize) -> usize {
        self.shard_len.min(self.len - number * self.shard_len)
    }

    /// How many slices the table is cut into, which is also how many packets it takes to rebuild it.
    pub(crate) fn slices(&self) -> usize {
        self.packets.div_ceil(TABLE_REDUNDANCY)
    }

    pub(crate) fn slice_len(&self) -> usize {
        self.shards().div_ceil(self.slices()) * CHECK_LEN
    }

    pub(crate) fn packet_len(&self) -> usize {
        FIELDS_LEN + self.slice_len() + self.shard_len + CHECK_LEN
    }

    /// The place of the first record of packets.
    pub(crate) fn parity_place(&self) -> u64 {
        self.end() + u64::from(self.distance)
    }

    /// The length of all the records of packets, with their headers.
    pub(crate) fn parity_len(&self) -> u64 {
        (self.packets.div_ceil(PACKETS_PER_RECORD) * PACKETS.header_len() + self.packets * self.packet_len()) as u64
    }

    pub(crate) fn packet_place(&self, number: usize) -> u64 {
        let headers = (number / PACKETS_PER_RECORD + 1) * PACKETS.header_len();
        self.parity_place() + (headers + number * self.packet_len()) as u64
    }

    /// The length of the whole stream, if this is its last group.
    pub(crate) fn stream_len(&self) -> u64 {
        self.parity_place() + self.parity_len() + u64::from(self.trailer_len)
    }

    fn is_within_limits(&self) -> bool {
        (1..=MAX_GROUP_LEN).contains(&self.len)
            && (MIN_SHARD_LEN..=MAX_SHARD_LEN).contains(&self.shard_len)
            && (1..=MAX_PACKETS).contains(&self.packets)
            && self.place <= MAX_PLACE
            && self.shards() <= MAX_SHARDS
            && self.slice_len() <= MAX_SHARD_LEN
            && self.packets * self.shard_len <= self.len + MAX_EXCESS
            && u64::from(self.trailer_len) <= self.end().min(MAX_PAYLOAD as u64) + MAX_EXCESS as u64
            && !(self.is_last() && self.distance > 0)
    }
}

pub(crate) struct Packet<'a> {
    pub(crate) group: Group,
    pub(crate) number: usize,
    /// A parity shard of the table.
    pub(crate) slice: &'a [u8],
    /// A parity shard of the group.
    pub(crate) shard: &'a [u8],
}

impl<'a> Packet<'a> {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let group = &self.group;
        let mut bytes = Vec::with_capacity(group.packet_len());
        bytes.extend(PACKET_TAG);
        bytes.extend(group.stream.to_le_bytes());
        bytes.extend(group.place.to_le_bytes());
        bytes.extend((group.len as u32).to_le_bytes());
        bytes.push(group.shard_len.ilog2() as u8);
        bytes.extend((group.packets as u16).to_le_bytes());
        bytes.extend(group.distance.to_le_bytes());
        bytes.extend(group.trailer_len.to_le_bytes());
        bytes.extend(group.table_hash.to_le_bytes());
        bytes.extend((self.number as u16).to_le_bytes());
        bytes.extend(self.slice);
        bytes.extend(self.shard);
        seal(bytes)
    }

    /// The packet that `bytes` begin with, if it is whole, sound and within the format's limits.
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut fields = Fields(bytes.strip_prefix(&PACKET_TAG)?);
        let group = Group {
            stream: fields.u32().ok()?,
            place: fields.u64().ok()?,
            len: fields.u32().ok()? as usize,
            shard_len: 1usize.checked_shl(fields.byte().ok()?.into())?,
            packets: u16::from_le_bytes(fields.array().ok()?).into(),
            distance: fields.u32().ok()?,
            trailer_len: fields.u32().ok()?,
            table_hash: fields.u64().ok()?,
        };
        let number = u16::from_le_bytes(fields.array().ok()?).into();
        if !group.is_within_limits() || number >= group.packets {
            return None;
        }
        let sealed = unseal(bytes.get(..group.packet_len())?, "a packet").ok()?;
        let (slice, shard) = sealed.0[FIELDS_LEN..].split_at(group.slice_len());
        Some(Self { group, number, slice, shard })
    }
}
