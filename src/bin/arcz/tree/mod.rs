//! Making, extracting and testing tree archives.

mod create;
mod extract;
mod notices;
mod path_list;

pub use create::{archive_all, archive_folder};
pub use extract::{extract, test, wants_members};
pub use notices::{check_failures, show_notice};

/// The complaint about `--only` on an archive that is no tree.
pub const NO_MEMBERS: &str = "holds one file, so --only has nothing to pick";
