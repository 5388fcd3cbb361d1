//! Tells whether the start of a stream belongs to the packets that come next, when they imply another start.
//!
//! Either bytes were inserted or removed in between, or it is the start of an earlier stream that has lost its end and
//! all its packets. Mistaking the second for the first would drop that stream in silence.

use super::framing::record_at;
use super::restore::RestoredGroup;
use super::search::FoundStream;
use super::window::read_or_zeros;
use crate::container::STREAM_HEADER_LEN;
use crate::error::Result;
use crate::stream::input::Source;
use crate::stream::options::Options;

/// Tuning: how many of a stream's first bytes are compared. They take in its first block's header, and so its hash.
pub(super) const COMPARED: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    ThisStream,
    Another,
    Unknown,
}

/// Whose start is at the position `start`.
pub(super) fn owner_of(source: &Source, start: u64, stream: &FoundStream, options: &Options) -> Result<Owner> {
    let first = stream.first();
    // A stream that begins with the same bytes can be told only by its distance.
    if first.group.place > 0 || first.shift() - start as i64 >= (first.group.parity_place() / 2) as i64 {
        return Ok(Owner::Unknown);
    }
    let restored = RestoredGroup::new(source, first, options)?;
    if restored.health.margin.is_none() {
        return Ok(Owner::Unknown);
    }
    let [mut own, mut here, mut implied] = [(); 3].map(|()| vec![0; COMPARED.min(first.group.len)]);
    restored.read(source, 0, &mut own)?;
    read_or_zeros(source, start as i64, &mut here)?;
    read_or_zeros(source, first.shift(), &mut implied)?;
    let agreed = own.iter().zip(&here).take_while(|(a, b)| a == b).count();
    if let Some(announcement) = record_at(source, start + STREAM_HEADER_LEN as u64)? {
        let place = STREAM_HEADER_LEN as u64 + announcement.record_len();
        if let Some(header) = record_at(source, start + place)? {
            let is_same = agreed >= own.len().min(place as usize + header.kind.header_len());
            return Ok(if is_same { Owner::ThisStream } else { Owner::Another });
        }
    }
    // If bytes were inserted this early, the stream goes on unharmed after them.
    Ok(if own[agreed..] == implied[agreed..] { Owner::ThisStream } else { Owner::Unknown })
}

/// How many zeros, up to `COMPARED`, `stream` has just before the byte that its packets put at `position`.
pub(super) fn own_zeros_before(source: &Source, position: u64, stream: &FoundStream, options: &Options) -> Result<u64> {
    let first = stream.first();
    let end = (position as i64 - first.shift()).max(0) as usize;
    if first.group.place > 0 || end > first.group.len {
        return Ok(0);
    }
    let mut own = vec![0; end.min(COMPARED)];
    RestoredGroup::new(source, first, options)?.read(source, end - own.len(), &mut own)?;
    Ok(own.iter().rev().take_while(|&&byte| byte == 0).count() as u64)
}
