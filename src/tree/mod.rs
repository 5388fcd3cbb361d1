//! Directory trees: archives whose data is a POSIX pax tar stream, with an index of the members.
//!
//! Another program's tar gets such an index from [`compress_indexed`], and is then read in the same ways.
//!
//! Trouble with one member does not end the work. It goes to the `notify` argument, and the rest is done.
//!
//! ```
//! use arcz::tree::{Archiver, Extractor};
//! # let scratch = tempfile::tempdir()?;
//! # std::env::set_current_dir(&scratch)?;
//! # std::fs::create_dir("notes")?;
//! # std::fs::write("notes/monday.txt", "rain")?;
//!
//! let options = arcz::Options::new();
//! let output = std::fs::File::create("notes.arcz")?;
//! Archiver::new(&options).create(["notes"], output, |notice| eprintln!("{notice}"))?;
//!
//! let extractor = Extractor::new(&options).only("*/monday.txt");
//! let report = extractor.extract(arcz::Input::open("notes.arcz")?, "copy", |notice| eprintln!("{notice}"))?;
//! assert_eq!(report.failures, 0);
//! assert_eq!(std::fs::read("copy/notes/monday.txt")?, b"rain");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod create;
mod escape;
mod extract;
mod folder_cursor;
mod format;
mod glob;
mod index;
mod indexer;
#[cfg(feature = "internals")]
pub(crate) mod internals;
mod member;
mod name;
mod notice;
mod patterns;
mod tar;

pub use create::Archiver;
pub use escape::escape_path as escape;
pub use extract::{Difference, DifferenceKind, Extractor, diff_file, is_tree, verify, verify_any};
pub use index::has_members;
pub use indexer::compress_indexed;
pub use member::{Member, MemberKind};
pub use notice::{Notice, Report};
