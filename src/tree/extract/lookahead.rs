//! Finds out from the index whether a folder's entry is still to come.
//!
//! A folder's entry replaces a file or link that has its name. Where members come before their folder, that must be
//! done for the first of them, and only if there is such an entry. The index is read when the question first arises.

use super::path_set::PathMap;
use super::selection::Choice;
use crate::error::Result;
use crate::stream::{Archive, Input, Options};
use crate::tree::index::Entries;
use crate::tree::member::MemberKind;
use crate::tree::name;

/// The number of a member's stream, and its offset there.
pub(super) type Position = (usize, u64);

pub(super) struct Lookahead<'a> {
    /// A second handle on the archive, until it has been read. A pipe has none.
    input: Option<Input>,
    options: &'a Options,
    choice: &'a Choice,
    /// Where the last entry of each chosen folder lies.
    folders: PathMap<Position>,
}

impl<'a> Lookahead<'a> {
    pub(super) fn new(input: Option<Input>, options: &'a Options, choice: &'a Choice) -> Self {
        Self { input, options, choice, folders: PathMap::default() }
    }

    /// Whether a folder is known to be extracted at `path` after the member at `position`.
    pub(super) fn has_folder_after(&mut self, path: &[u8], position: Position) -> bool {
        if let Some(input) = self.input.take() {
            // The reader reports any fault in the index. Here it only means that less is known.
            let _ = self.read(input);
        }
        self.folders.get(path).is_some_and(|&last| last > position)
    }

    fn read(&mut self, input: Input) -> Result<()> {
        let archive = Archive::from_input(input, self.options)?;
        for stream in 0..archive.catalog().streams.len() {
            let mut entries = Entries::new(&archive, stream);
            while let Some(entry) = entries.next()? {
                self.options.cancel.check()?;
                if entry.member.kind == MemberKind::Directory
                    && self.choice.includes(&entry.member.path)
                    && let Some(path) = name::stripped(&entry.member.path, self.choice.strip).and_then(name::confined)
                {
                    *self.folders.entry(&path)? = (stream, entry.start);
                }
            }
        }
        Ok(())
    }
}
