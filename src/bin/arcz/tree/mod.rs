//! Making tree archives, and extracting them and compressed tars.

mod create;
mod extract;
mod lists;
mod member_names;
mod notices;

pub use create::{archive_all, archive_folder, refuse_tar_habit, source_date_epoch};
pub use extract::{Found, extract, is_file_of_zeros, no_members, wants_members};
pub use lists::listed_patterns;
pub use member_names::MemberNames;
pub use notices::{check_failures, show_notice};
