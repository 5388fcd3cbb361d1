//! All that the command needs from the operating system beyond the portable standard library.

#[path = "../../../platform/descriptors.rs"]
mod descriptors;
mod files;
mod signals;
mod streams;
mod trees;

pub(crate) use descriptors::{Blocking, check_close, descriptor_limit, widen_pipe};
pub use files::*;
pub use signals::{in_foreground, prepare_process};
pub use streams::duplicate;
pub use trees::{is_private, local_minute, path_from_bytes, sync_tree};
