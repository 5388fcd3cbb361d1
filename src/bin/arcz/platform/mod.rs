//! All that the command needs from the operating system beyond the portable standard library.

mod files;
#[path = "../../../platform/linux_only.rs"]
mod linux_only;
mod signals;
mod trees;

pub use files::*;
pub(crate) use linux_only::widen_pipe;
pub use signals::{MOST_TEMPORARIES, RemoveOnSignal, in_foreground, prepare_process};
pub use trees::{is_private, local_minute, path_from_bytes, sync_tree};
