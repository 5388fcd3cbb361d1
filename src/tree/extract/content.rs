//! Tells trees and tars from single files, among the joined streams of a sound or a damaged archive.

use crate::container::{
    Content, FOOTER_LEN, Kind, MAX_HEADER_LEN, RecordHeader, STREAM_HEADER_LEN, parse_stream_header,
};
use crate::error::{Error, ErrorKind, Result};
use crate::stream::{Archive, Input, Located};
use crate::tree::format::SECTOR;
use crate::tree::index::{has_members, is_known_tar, is_known_tree};
use crate::tree::tar::is_header;
use std::ops::Range;

/// The error for an archive that has no members.
pub(super) fn single_file() -> Error {
    misplaced_file().for_single_file()
}

/// The error for a single file that is joined to a tree or a tar, whose members may have been taken already.
pub(super) fn misplaced_file() -> Error {
    Error::new(ErrorKind::Unsupported, "it holds a single file's bytes where a tree is expected")
}

pub(super) fn expect_index(archive: &Archive) -> Result<()> {
    if has_members(archive) { Ok(()) } else { Err(single_file()) }
}

/// Whether any stream of a damaged archive is known to be a tree.
pub(super) fn content_despite_damage(archive: &Archive) -> Content {
    let has_tree = (0..archive.catalog().streams.len()).any(|stream| is_known_tree(archive, stream));
    if has_tree { Content::Tree } else { Content::File }
}

/// Whether a stream of a damaged archive is known to hold members, by its header or its index.
pub(super) fn is_known_to_have_members(archive: &Archive, stream: usize) -> bool {
    is_known_tree(archive, stream) || is_known_tar(archive, stream)
}

/// Whether a stream starts with a header of another program's tar. Returns `None` if its start is lost.
pub(super) fn starts_as_tar(archive: &Archive, stream: usize) -> Option<bool> {
    let bytes = &archive.catalog().streams[stream].bytes;
    let mut sector = [0; SECTOR];
    if bytes.end - bytes.start < SECTOR as u64 {
        return Some(false);
    }
    archive.read_at(&mut sector, bytes.start).ok().filter(|&len| len == SECTOR).map(|_| is_header(&sector))
}

/// One or more adjacent streams whose sound headers say that they hold a single file.
pub(super) struct SingleFile {
    pub(super) offsets: Range<u64>,
    pub(super) positions: Range<u64>,
}

impl SingleFile {
    /// Finds the part of the catalog's `stream` that must not be parsed as tar. `input` holds the archive's bytes.
    ///
    /// After damage the catalog also says "file" of a stream whose header is lost, and appends to it the single files
    /// that follow. So each block is asked for the header of its own stream, until a sound one turns up.
    pub(super) fn find(archive: &Archive, stream: usize, input: &Input) -> Option<Self> {
        if is_known_to_have_members(archive, stream) {
            return None;
        }
        let offsets = &archive.catalog().streams[stream].bytes;
        let blocks = &archive.catalog().blocks[archive.covering(offsets.clone())];
        let (start_offset, start_position) = blocks.iter().find_map(|block| single_file_start(block, input))?;
        let blocks_end = blocks.last()?.positions().end;
        let index = record_header(blocks_end, input).filter(|header| header.kind == Kind::INDEX);
        let end_position = blocks_end + index.map_or(0, |index| index.record_len() + FOOTER_LEN as u64);
        Some(Self {
            offsets: start_offset.max(offsets.start)..offsets.end,
            positions: start_position..end_position.min(archive.compressed_size()),
        })
    }
}

/// The offset and the position at which the stream of `block` starts, if a sound header there says "file".
fn single_file_start(block: &Located, input: &Input) -> Option<(u64, u64)> {
    let fields = record_header(block.position, input)?.block?;
    let position = block.position.checked_sub(fields.place.into())?;
    let content = parse_stream_header(input.peek_at(position, &mut [0; STREAM_HEADER_LEN])?).ok()?;
    (content == Content::File).then_some((block.offset.saturating_sub(fields.offset), position))
}

fn record_header(position: u64, input: &Input) -> Option<RecordHeader> {
    RecordHeader::parse(input.peek_at(position, &mut [0; MAX_HEADER_LEN])?).ok()
}
