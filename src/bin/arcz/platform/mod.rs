//! All that the command needs from the operating system beyond the portable standard library.

mod files;
mod signals;

pub use files::*;
pub use signals::{RemoveOnSignal, in_foreground, prepare_process};
