//! The member index: records that each list a run of members, in columns that are coded apart.

mod closing;
mod entries;
mod format;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use entries::has_members;

pub(super) use closing::Closing;
pub(super) use entries::{Entries, dialect_of, is_known_tar, is_known_tree, read_closing};
pub(super) use read::{MemberRecord, disagreement, incomplete};
pub(super) use write::MemberIndexWriter;
