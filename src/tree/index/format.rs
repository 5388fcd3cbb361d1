//! The numbers and codes that `formats/tree.md` fixes for the member index.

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

/// Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, so that a small change of either sign has a short varint.
pub(super) fn zigzag(change: i64) -> u64 {
    (change << 1 ^ change >> 63) as u64
}

pub(super) fn unzigzag(code: u64) -> i64 {
    (code >> 1) as i64 ^ -((code & 1) as i64)
}
