//! The member index: records that each list a run of members, in columns that are coded apart.

mod read;
#[cfg(test)]
mod tests;
mod write;

pub(super) use read::{Entries, Page, disagreement, incomplete};
pub(super) use write::PageWriter;

/// The first byte of a record.
const VERSION: u8 = 1;
/// Paths, attributes, times and sizes.
const COLUMNS: usize = 4;
/// Stands for a sparse file among tar's type flags.
const SPARSE: u8 = b'S';
/// In one record.
const MAX_PAGE_MEMBERS: u64 = 1 << 16;
/// Of one column, decoded.
const MAX_COLUMN: u64 = 4 << 20;

fn zigzag(change: i64) -> u64 {
    (change << 1 ^ change >> 63) as u64
}

fn unzigzag(code: u64) -> i64 {
    (code >> 1) as i64 ^ -((code & 1) as i64)
}
