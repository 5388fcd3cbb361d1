//! Looks at the headers and footers of a damaged file, to tell where its streams begin and end.

use super::window::{Window, read_or_zeros};
use crate::container::parity::ANNOUNCEMENT;
use crate::container::{
    END_MARK, FOOTER_LEN, Footer, Kind, MAGIC, MARKER, MAX_HEADER_LEN, RecordHeader, STREAM_HEADER_LEN,
    parse_stream_header,
};
use crate::error::Result;
use crate::stream::input::{Source, leading_zeros};
use std::ops::Range;

/// How a stream begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Opening {
    WithParity,
    WithoutParity,
    /// The stream's header or that of its first record is not sound, if a stream begins here at all.
    Damaged,
}

/// A sound piece of framing.
pub(super) enum Landmark {
    StreamHeader,
    RecordHeader,
    Footer(Footer),
}

fn peek<const N: usize>(source: &Source, position: i64) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    read_or_zeros(source, position, &mut bytes).map(|()| bytes)
}

pub(super) fn record_at(source: &Source, position: u64) -> Result<Option<RecordHeader>> {
    Ok(RecordHeader::parse(&peek::<MAX_HEADER_LEN>(source, position as i64)?).ok())
}

/// The footer that ends at `end`, if a sound one does.
pub(super) fn footer_before(source: &Source, end: u64) -> Result<Option<Footer>> {
    Ok(Footer::parse(&peek(source, end as i64 - FOOTER_LEN as i64)?).ok())
}

/// Whether a sound footer would end at `end`, had the bytes that push its last part to `pushed_end` not been inserted.
pub(super) fn is_split_footer(source: &Source, end: u64, pushed_end: u64) -> Result<bool> {
    let front: [u8; FOOTER_LEN] = peek(source, end as i64 - FOOTER_LEN as i64)?;
    let back: [u8; FOOTER_LEN] = peek(source, pushed_end as i64 - FOOTER_LEN as i64)?;
    let joined = |cut: usize| std::array::from_fn(|at| if at < cut { front[at] } else { back[at] });
    Ok((0..FOOTER_LEN).any(|cut| Footer::parse(&joined(cut)).is_ok()))
}

pub(super) fn byte_at(source: &Source, position: u64) -> Result<u8> {
    peek(source, position as i64).map(|[byte]| byte)
}

pub(super) fn has_magic_at(source: &Source, position: u64) -> Result<bool> {
    Ok(peek(source, position as i64)? == MAGIC)
}

pub(super) fn opening_at(source: &Source, position: i64) -> Result<Opening> {
    if position < 0 || parse_stream_header(&peek::<STREAM_HEADER_LEN>(source, position)?).is_err() {
        return Ok(Opening::Damaged);
    }
    Ok(match record_at(source, position as u64 + STREAM_HEADER_LEN as u64)? {
        Some(header) if header.kind == ANNOUNCEMENT => Opening::WithParity,
        Some(_) => Opening::WithoutParity,
        None => Opening::Damaged,
    })
}

/// Follows the records of the stream that begins at `start`. Returns where they lead, and whether that is the end of a
/// sound footer.
pub(super) fn follow_stream(source: &Source, start: u64) -> Result<(u64, bool)> {
    let mut position = start + STREAM_HEADER_LEN as u64;
    while let Some(header) = record_at(source, position)? {
        position += header.record_len();
        if header.kind == Kind::INDEX {
            let end = position + FOOTER_LEN as u64;
            return Ok((end, footer_before(source, end)?.is_some()));
        }
    }
    Ok((position, false))
}

/// The first position from `position` that holds no zero, or the end of the file.
pub(super) fn after_zeros(window: &mut Window, mut position: u64) -> Result<u64> {
    loop {
        match leading_zeros(window.at_least(position, 1)?) {
            0 => return Ok(position),
            zeros => position += zeros as u64,
        }
    }
}

/// The first landmark that starts in `range` and that `is_wanted` takes, with its position.
pub(super) fn find_landmark(
    window: &mut Window,
    range: Range<u64>,
    is_wanted: impl Fn(&Landmark) -> bool,
) -> Result<Option<(u64, Landmark)>> {
    for position in range.start..range.end.min(window.source.len()) {
        let bytes = window.at_least(position, MAX_HEADER_LEN)?;
        let landmark = if bytes.starts_with(&MAGIC) {
            parse_stream_header(&bytes[..bytes.len().min(STREAM_HEADER_LEN)]).ok().map(|_| Landmark::StreamHeader)
        } else if bytes.starts_with(&MARKER) {
            RecordHeader::parse(bytes).ok().map(|_| Landmark::RecordHeader)
        } else {
            let footer = bytes.first_chunk().filter(|footer| footer.ends_with(&END_MARK));
            footer.and_then(|footer| Footer::parse(footer).ok()).map(Landmark::Footer)
        };
        if let Some(landmark) = landmark.filter(&is_wanted) {
            return Ok(Some((position, landmark)));
        }
    }
    Ok(None)
}
