//! The part of `crate::internals` that concerns members.

mod member_file;
mod new_member;
mod table;

pub use super::extract::restorer::Restorer;
pub use member_file::MemberFile;
pub use new_member::{NewMember, member_records};
pub use table::MemberTable;

use crate::platform::Xattr;

/// Extended attributes, as names and values.
pub type XattrPairs = Vec<(Vec<u8>, Vec<u8>)>;

pub(super) fn from_pairs(pairs: XattrPairs) -> Vec<Xattr> {
    pairs.into_iter().map(|(name, value)| Xattr { name, value }).collect()
}
