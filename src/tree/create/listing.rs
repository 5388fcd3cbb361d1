//! The names in one folder, sorted, and packed so that a million of them take little room.

use crate::platform::{FileType, list_folder};
use std::fs::File;
use std::io;

#[derive(Default)]
pub(super) struct Listing {
    names: Vec<u8>,
    /// For each name, its start and length in `names`, and the type that the listing gave it.
    items: Vec<(usize, u16, FileType)>,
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

    pub(super) fn get(&self, number: usize) -> Option<(&[u8], FileType)> {
        self.items.get(number).map(|&(at, len, kind)| (&self.names[at..at + usize::from(len)], kind))
    }
}
