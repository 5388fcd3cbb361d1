//! Tar streams, without I/O: our own dialect, which `formats/tree.md` specifies, and in `foreign` those of other tars.
//!
//! The `tar` crate serves for the header's fields. Its reader and writer own the stream and trust the sizes in it,
//! whereas here threads share the blocks, and every size is bounded.

mod foreign;
mod header;
mod parser;
mod pax;
mod sparse;
#[cfg(test)]
pub(super) mod tests;

pub(super) use foreign::{GlobalKeys, is_header};
pub(super) use header::put_headers;
pub(super) use parser::{TarEvent, TarParser};
pub(super) use pax::{MAX_XATTR_BYTES, time_text};
pub(super) use sparse::{MAX_EXTENTS, sparse_map};
