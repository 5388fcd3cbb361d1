//! The bytes that open a stream.

use super::checksum::{seal, unseal};
use super::foreign::not_an_archive;
use crate::error::{Error, ErrorKind, Result};

pub(crate) const MAGIC: [u8; 4] = *b"\x89ARZ";
pub(crate) const STREAM_HEADER_LEN: usize = 10;
const VERSION: u8 = 1;
const TREE_FLAG: u8 = 0x01;
/// The stream's blocks may copy from earlier ones. The bit between stays unknown for good, as a released golden file
/// expects.
const LONG_FLAG: u8 = 0x04;
/// Flags that a reader must understand. It may ignore the other four.
const REQUIRED_FLAGS: u8 = 0x0f;

/// What an archive's bytes stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// One file's bytes.
    File,
    /// A directory tree, as a tar stream.
    Tree,
}

pub(crate) fn stream_header(content: Content, is_long: bool) -> Vec<u8> {
    let flags = if content == Content::Tree { TREE_FLAG } else { 0 } | if is_long { LONG_FLAG } else { 0 };
    seal([&MAGIC[..], &[VERSION, flags]].concat())
}

/// `bytes` are the stream's first `STREAM_HEADER_LEN`, or all that there are.
pub(crate) fn parse_stream_header(bytes: &[u8]) -> Result<Content> {
    const WHAT: &str = "the stream header";
    let (magic, rest) = bytes.split_at(bytes.len().min(MAGIC.len()));
    // A header with only its magic damaged is still ours, and must not be passed through as foreign data.
    if (magic.is_empty() || !MAGIC.starts_with(magic)) && unseal(&[&MAGIC, rest].concat(), WHAT).is_err() {
        return Err(not_an_archive(bytes));
    }
    if bytes.len() < STREAM_HEADER_LEN {
        let message = format!("the archive is truncated: {WHAT} has {} of its {STREAM_HEADER_LEN} bytes", bytes.len());
        return Err(Error::new(ErrorKind::Truncated, message));
    }
    let [.., version, flags] = unseal(bytes, "the stream header (its first 10 bytes)")?.array::<6>()?;
    if version != VERSION {
        return Err(Error::newer(format_args!("format version {version}")));
    }
    if flags & REQUIRED_FLAGS & !(TREE_FLAG | LONG_FLAG) != 0 {
        return Err(Error::newer(format_args!("stream flags {flags:#04x}")));
    }
    Ok(if flags & TREE_FLAG != 0 { Content::Tree } else { Content::File })
}

/// Whether the blocks may copy from earlier ones, by a `header` that `parse_stream_header` has accepted.
pub(crate) fn is_long_stream(header: &[u8]) -> bool {
    header[MAGIC.len() + 1] & LONG_FLAG != 0
}
