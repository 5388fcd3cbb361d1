//! Where the caller's paths start, and what is left out of the archive.

use crate::platform::FileId;
use crate::tree::patterns::Pattern;
use std::path::PathBuf;

#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    /// The folder in which relative paths are found.
    pub(super) base: PathBuf,
    pub(super) excluded: Vec<Pattern>,
    /// Files to leave out under any name, such as the archive itself.
    pub(super) skipped: Vec<FileId>,
}
