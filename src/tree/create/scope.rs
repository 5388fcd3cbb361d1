//! Where the caller's paths start, and what is left out of the archive.

use crate::platform::{FileId, Folder};
use crate::tree::patterns::Patterns;
use std::path::PathBuf;

#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    /// The folder in which relative paths are found.
    pub(super) base: PathBuf,
    pub(super) excluded: Patterns,
    /// Files to leave out under any name, such as the archive itself.
    pub(super) skipped: Vec<FileId>,
    pub(super) follows_links: bool,
    pub(super) no_recursion: bool,
    pub(super) one_file_system: bool,
    pub(super) gitignore: bool,
}

impl Scope {
    /// Whether the traversal of a folder may miss a path within it that is to be stored if the caller names it too.
    pub(super) fn may_stop_short(&self) -> bool {
        self.no_recursion || self.one_file_system || self.gitignore
    }
}

/// The folder in which the caller's paths are opened.
pub(super) fn current_folder(follows_links: bool) -> &'static Folder {
    if follows_links { Folder::current_following_links() } else { Folder::current() }
}
