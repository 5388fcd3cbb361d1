//! The numbers and codes that `formats/tree.md` and `formats/tar.md` fix for the member index.

/// The first byte of a record.
pub(super) const VERSION: u8 = 1;
/// A record has a column each for paths, attributes, times and sizes.
pub(super) const COLUMNS: usize = 4;
/// Stands for a sparse file among tar's type flags.
pub(super) const SPARSE: u8 = b'S';
/// The most members in one record.
pub(super) const MAX_RECORD_MEMBERS: u64 = 1 << 16;
/// The most bytes in one decoded column.
pub(super) const MAX_COLUMN: u64 = 4 << 20;
/// The most bytes in the record that closes a tar's index. A record that lists members always has more.
pub(super) const MAX_CLOSING: usize = 16;
