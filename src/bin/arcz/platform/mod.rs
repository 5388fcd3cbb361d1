//! All that the command needs from the operating system beyond the portable standard library.

mod descriptors;
mod files;
mod privacy;
mod signals;
mod streams;
mod time;

pub use descriptors::{Blocking, appends, check_close, descriptor_limit, wait_for_input, widen_pipe};
pub use files::{
    Identity, change_time, create_folders, is_block_device, is_two_way, link_count, open_to_read, path_from_bytes,
    sync_tree,
};
pub use privacy::is_private;
pub use signals::prepare_process;
pub use streams::{duplicate, in_foreground};
pub use time::local_minute;
