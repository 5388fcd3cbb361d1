//! The names in one folder, sorted, and packed so that a million of them take little room.

use super::gitignore::Rules;
use crate::platform::{FileType, list_folder};
use crate::tree::notice::Notice;
use std::fs::File;
use std::io;

#[derive(Default)]
pub(super) struct Listing {
    names: Vec<u8>,
    /// For each name, its start and length in `names`, and the type that the listing gave it.
    items: Vec<(usize, u16, FileType)>,
    /// The folder's `.gitignore` rules, if they were asked for, and the remarks on those that cannot be applied.
    pub(super) rules: Rules,
    pub(super) remarks: Vec<Notice>,
}

impl Listing {
    /// Adds the names in `folder`. After an error it has those that could be read.
    pub(super) fn read(&mut self, folder: File) -> io::Result<()> {
        let outcome = list_folder(folder, |name, kind| {
            self.items.push((self.names.len(), name.len() as u16, kind));
            self.names.extend(name);
        });
        let name = |&(at, len, _): &(usize, u16, _)| &self.names[at..at + usize::from(len)];
        self.items.sort_unstable_by(|a, b| name(a).cmp(name(b)));
        outcome
    }

    pub(super) fn contains(&self, name: &[u8]) -> bool {
        self.items.binary_search_by(|&(at, len, _)| self.names[at..at + usize::from(len)].cmp(name)).is_ok()
    }

    pub(super) fn get(&self, number: usize) -> Option<(&[u8], FileType)> {
        self.items.get(number).map(|&(at, len, kind)| (&self.names[at..at + usize::from(len)], kind))
    }
}
