//! The names in one folder, sorted, and packed so that a million of them take little room.

use rustix::fs::{Dir, FileType};
use std::io;
use std::os::fd::OwnedFd;

#[derive(Default)]
pub(super) struct Listing {
    names: Vec<u8>,
    /// Where each name lies, and its likely type.
    items: Vec<(usize, u16, FileType)>,
}

impl Listing {
    /// Adds the names in `folder`. After an error it has those that could be read.
    pub(super) fn read(&mut self, folder: OwnedFd) -> io::Result<()> {
        let outcome = Dir::new(folder)?.try_for_each(|item| {
            let item = item?;
            let name = item.file_name().to_bytes();
            if name != b"." && name != b".." {
                self.items.push((self.names.len(), name.len() as u16, item.file_type()));
                self.names.extend(name);
            }
            Ok(())
        });
        let name = |&(at, len, _): &(usize, u16, _)| &self.names[at..at + usize::from(len)];
        self.items.sort_unstable_by(|a, b| name(a).cmp(name(b)));
        outcome
    }

    pub(super) fn get(&self, number: usize) -> Option<(&[u8], FileType)> {
        self.items.get(number).map(|&(at, len, kind)| (&self.names[at..at + usize::from(len)], kind))
    }
}
