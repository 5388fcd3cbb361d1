//! The numbers that `formats/tree.md` fixes for both the tar stream and the member index, and the checks of its limits.

use crate::container::{Content, Kind};
use crate::error::{Error, ErrorKind, Result};

/// Tar's unit, which it calls a block.
pub(super) const SECTOR: usize = 512;
/// The length of the two sectors of zeros that end a tar stream.
pub(super) const END_LEN: u64 = 2 * SECTOR as u64;
/// From this many stored bytes, a member's size needs an extended header.
pub(super) const LARGE_SIZE: u64 = 8 << 30;
/// The most bytes in a path or a link's target.
pub(super) const MAX_PATH: usize = 16 << 10;
/// The most bytes in the name of a user or a group.
pub(super) const MAX_OWNER_NAME: usize = 256;
/// The most members in one stream.
pub(super) const MAX_MEMBERS: u64 = 1 << 32;
/// The largest size of a file, and the largest offset. It is low enough that a sum of a few cannot overflow.
pub(super) const MAX_SIZE: u64 = 1 << 62;

/// Whose rules a tar stream follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Dialect {
    /// A tree's, as arcz writes it.
    #[default]
    Own,
    /// Any other program's, as `formats/tar.md` has them.
    Foreign,
}

impl Dialect {
    pub(super) fn of(content: Content) -> Self {
        if content == Content::Tree { Self::Own } else { Self::Foreign }
    }

    /// The kind of the records that hold its member index.
    pub(super) fn record_kind(self) -> Kind {
        if self == Self::Own { Kind::MEMBERS } else { Kind::TAR_MEMBERS }
    }
}

/// Returns `len`, the length in bytes of `what`, or fails if it is more than `most`.
pub(super) fn within(what: &str, len: u64, most: u64) -> Result<u64> {
    if len <= most {
        return Ok(len);
    }
    Err(Error::new(ErrorKind::Limit, format!("{what} of {len} bytes exceeds the format's limit of {most}")))
}

/// Returns `count`, the number of `what`, or fails if it is more than `most`.
pub(super) fn at_most(count: u64, what: &str, most: u64) -> Result<u64> {
    if count <= most {
        return Ok(count);
    }
    Err(Error::new(ErrorKind::Limit, format!("{count} {what} exceed the format's limit of {most}")))
}

/// Adds zeros up to a whole number of sectors.
pub(super) fn pad(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(SECTOR), 0);
}
