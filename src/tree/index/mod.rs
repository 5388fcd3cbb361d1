//! The member index: records that each list a run of members, in columns that are coded apart.

mod format;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(super) use read::{Entries, MemberRecord, disagreement, incomplete};
pub(super) use write::MemberIndexWriter;
