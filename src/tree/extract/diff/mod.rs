//! Compares an archive with the disk.
//!
//! For members, `sink` hands batches to workers, which run `expected` and `contents`. Their differences wait in
//! `findings`, and `extras` adds what only the disk has. `links` finds the hard links that prove nothing. `file`
//! compares the archive of a single file.

mod contents;
mod difference;
mod expected;
mod extras;
mod file;
mod findings;
mod links;
mod sink;

pub use difference::{Difference, DifferenceKind};
pub use file::diff_file;
pub(super) use sink::DiffSink;
