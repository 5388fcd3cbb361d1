//! Rebuilds what follows a stream's last group: that group's packets, the index and the footer.
//!
//! No group can cover these, as the index holds the checks of the packets. But they all follow from the stream's
//! earlier bytes.

use super::code::stripe_width;
use super::encode::{Encoded, GroupEncoder};
use super::restore::RestoredGroup;
use super::search::FoundGroup;
use super::shards::Shards;
use super::window::read_or_zeros;
use crate::container::parity::{Group, PACKETS};
use crate::container::{IndexBuilder, MAX_HEADER_LEN, RecordHeader, STREAM_HEADER_LEN};
use crate::error::Result;
use crate::pipeline::Resources;
use crate::platform::Buffer;
use crate::stream::input::{Computed, Source};

/// Follows the records in the first `len` bytes of the stream at `start`. Returns `None` if any header is damaged.
pub(super) fn index_of(view: &impl Computed, start: u64, len: u64) -> Result<Option<IndexBuilder>> {
    let mut index = IndexBuilder::default();
    let mut place = STREAM_HEADER_LEN as u64;
    while place < len {
        let mut bytes = [0; MAX_HEADER_LEN];
        let bytes = &mut bytes[..(len - place).min(MAX_HEADER_LEN as u64) as usize];
        view.read_exact(start + place, bytes)?;
        if RecordHeader::parse(bytes).and_then(|header| index.push(&header)).is_err() {
            return Ok(None);
        }
        place = index.stream_len();
    }
    Ok((place == len).then_some(index))
}

/// Computes the packets of `group` afresh.
pub(super) fn encode_again(
    file: &Source,
    group: Group,
    bytes: &RestoredGroup,
    resources: Resources,
) -> Result<Encoded> {
    let width = stripe_width(resources, group.len + group.parity_len() as usize, group.shards(), group.packets)?;
    let mut encoder = GroupEncoder::default();
    encoder.start(group, Shards::load(&group, |start, out| bytes.read(file, start, out))?, width);
    encoder.finish(group)
}

/// The ending after the `last` group, from that group's packets and the index of the earlier records. In place of
/// what cannot be worked out, it has the bytes of `file`, where the stream stops at `end`.
pub(super) fn assemble(
    file: &Source,
    last: &FoundGroup,
    end: u64,
    packets: Option<Encoded>,
    index: Option<IndexBuilder>,
) -> Result<Buffer> {
    let group = &last.group;
    let mut bytes = Buffer::default();
    bytes.reset(group.parity_len() as usize + group.trailer_len as usize)?;
    let (mut records, trailer) = bytes.split_at_mut(group.parity_len() as usize);
    let mut index = index.filter(|_| packets.is_some());
    if packets.is_none() {
        read_or_zeros(file, group.parity_place() as i64 + last.shift(), records)?;
    }
    for payload in packets.into_iter().flatten() {
        let header = RecordHeader::plain(PACKETS, &payload);
        index = index.and_then(|mut index| index.push(&header).is_ok().then_some(index));
        for part in [header.to_bytes(), payload] {
            let room;
            (room, records) = records.split_at_mut(part.len());
            room.copy_from_slice(&part);
        }
    }
    match index.map(|index| index.trailer()).filter(|rebuilt| rebuilt.len() == trailer.len()) {
        Some(rebuilt) => trailer.copy_from_slice(&rebuilt),
        None => read_or_zeros(file, end as i64 - trailer.len() as i64, trailer)?,
    }
    Ok(bytes)
}
