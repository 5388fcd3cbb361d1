//! The tar dialect, without I/O. `formats/tree.md` is its specification.
//!
//! The `tar` crate serves for the header's fields. Its reader and writer own the stream and trust the sizes in it,
//! whereas here threads share the blocks, and every size is bounded.

mod header;
mod parser;
mod pax;
mod sparse;
#[cfg(test)]
pub(super) mod tests;

pub(super) use header::put_headers;
pub(super) use parser::{Event, Parser};
pub(super) use pax::MAX_XATTR_BYTES;
pub(super) use sparse::{MAX_EXTENTS, sparse_map};

/// Tar's unit, which it calls a block.
pub(super) const SECTOR: usize = 512;
/// From this many stored bytes, a member's size needs an extended header.
pub(super) const LARGE_SIZE: u64 = 8 << 30;
/// The two sectors of zeros that end a stream.
pub(super) const END_LEN: u64 = 2 * SECTOR as u64;

fn pad(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(SECTOR), 0);
}
