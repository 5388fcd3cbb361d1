//! The part of `crate::internals` that concerns streams.

mod cursor;
mod pieces;

pub use cursor::{Cursor, read_in_parallel, unshared};
pub use pieces::{code_piece, place_piece, stream_end, stream_start};

use super::Archive;
use crate::error::Result;
use std::ops::Range;

/// The number of original bytes in `archive`, by the verified headers of its blocks.
pub fn original_size(archive: &[u8]) -> Result<usize> {
    super::in_memory::scan(archive).map(|(_, size)| size)
}

/// Readies `output`, which is new and untouched, to be filled as quickly as [`decompress`](crate::decompress) fills its
/// own.
pub fn prepare_output(output: &[u8]) {
    crate::platform::advise_huge_pages(output);
}

/// Verifies the skippable records that lie just before a block that starts in `offsets`. The last ones count as lying at
/// the archive's original size.
pub fn verify_skippable(archive: &Archive, offsets: Range<u64>) -> Result<()> {
    let records = archive.catalog().streams.iter().flat_map(|stream| &stream.skippable);
    records.filter(|record| offsets.contains(&record.offset)).try_for_each(|it| archive.skippable_payload(it).map(drop))
}
