//! Writes one stream from pieces that are coded apart, perhaps on different machines.
//!
//! A piece is a run of records. It is coded as if it came first, and its block headers are put right once the sizes of
//! the pieces before it are known. Copies count their sources backward from their own block, so they need no change.

use crate::container::{Content, IndexBuilder, Kind, RecordHeader, STREAM_HEADER_LEN, check, stream_header};
use crate::error::{Error, Result};
use crate::stream::{Options, compress};

/// The bytes that come before the first piece.
pub fn stream_start(content: Content, options: &Options) -> Vec<u8> {
    stream_header(content, options.is_long)
}

/// Codes `data` as blocks, and follows them with these payloads of a tree's member index.
pub fn code_piece(data: &[u8], member_records: &[Vec<u8>], options: &Options) -> Result<Vec<u8>> {
    if options.parity.is_some() {
        return Err(Error::invalid("parity covers a whole stream, so pieces cannot have it"));
    }
    let mut piece = compress(data, options)?;
    let mut end = STREAM_HEADER_LEN;
    while let header @ RecordHeader { kind: Kind::BLOCK, .. } = RecordHeader::parse(&piece[end..])? {
        end += header.record_len() as usize;
    }
    piece.truncate(end);
    piece.drain(..STREAM_HEADER_LEN);
    for payload in member_records {
        piece.extend(RecordHeader::plain(Kind::MEMBERS, payload).to_bytes());
        piece.extend(payload);
    }
    Ok(piece)
}

/// Verifies `piece`, and rewrites it for this `offset` and `place` in its stream. Returns its records' headers, joined.
pub fn place_piece(mut piece: &mut [u8], offset: u64, mut place: u64) -> Result<Vec<u8>> {
    let mut headers = Vec::new();
    while !piece.is_empty() {
        let mut header = RecordHeader::parse(piece)?;
        let record = piece.split_off_mut(..header.record_len() as usize).ok_or_else(misfit)?;
        let (front, payload) = record.split_at_mut(header.kind.header_len());
        header.verify_payload(check(payload))?;
        if let Some(block) = &mut header.block {
            (block.offset, block.place) = (block.offset.saturating_add(offset), place as u32);
        }
        front.copy_from_slice(&header.to_bytes());
        headers.extend(&*front);
        place += header.record_len();
    }
    Ok(headers)
}

/// The index and the footer of the stream whose records have these `headers`. Fails if a block is out of place.
pub fn stream_end(mut headers: &[u8]) -> Result<Vec<u8>> {
    let mut index = IndexBuilder::default();
    while !headers.is_empty() {
        let header = RecordHeader::parse(headers)?;
        if header.block.is_some_and(|block| (block.offset, block.place) != (index.offset(), index.place())) {
            return Err(misfit());
        }
        index.push(&header)?;
        headers = &headers[header.kind.header_len()..];
    }
    Ok(index.trailer())
}

fn misfit() -> Error {
    Error::corrupt("the pieces of the archive do not fit together")
}
