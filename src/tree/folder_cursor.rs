//! Reaches folders from a handle on their root, one part at a time, never through a symbolic link.

use super::name;
use crate::platform::Folder;
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::Arc;

/// Keeps the last folder and its nearest parents open, since the next folder is usually near.
pub(super) struct FolderCursor {
    root: Arc<Folder>,
    path: Vec<u8>,
    /// The deepest few folders on `path`, each with the length of its own path.
    open: VecDeque<(usize, Folder)>,
}

impl FolderCursor {
    /// Tuning: the most folders that it keeps open, however deep it goes.
    pub(super) const DESCRIPTORS: usize = 4;

    pub(super) fn new(root: Arc<Folder>) -> Self {
        Self { root, path: Vec::new(), open: VecDeque::new() }
    }

    pub(super) fn starts_at(&self, root: &Arc<Folder>) -> bool {
        Arc::ptr_eq(&self.root, root)
    }

    /// The folder at `path`, which has no empty, `.` or `..` part. The empty path is the root.
    pub(super) fn enter(&mut self, path: &[u8]) -> io::Result<&Folder> {
        self.reach(path, false)
    }

    /// Like `enter`, but makes the folders that are missing. Only their owner may enter them.
    pub(super) fn make(&mut self, path: &[u8]) -> io::Result<&Folder> {
        self.reach(path, true)
    }

    fn reach(&mut self, path: &[u8], makes_missing: bool) -> io::Result<&Folder> {
        while self.open.back().is_some_and(|&(len, _)| name::below(path, &self.path[..len]).is_none()) {
            self.open.pop_back();
        }
        self.path.truncate(self.open.back().map_or(0, |&(len, _)| len));
        for part in name::parts(&path[self.path.len()..]) {
            let parent = self.deepest();
            let folder = match parent.enter(part) {
                Err(cause) if makes_missing && cause.kind() == ErrorKind::NotFound => {
                    match parent.make_folder(part, 0o700) {
                        // Another thread has just made it.
                        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                        made => made?,
                    }
                    parent.enter(part)?
                }
                folder => folder?,
            };
            name::push(&mut self.path, part);
            if self.open.len() == Self::DESCRIPTORS {
                self.open.pop_front();
            }
            self.open.push_back((self.path.len(), folder));
        }
        Ok(self.deepest())
    }

    fn deepest(&self) -> &Folder {
        self.open.back().map_or(&self.root, |(_, folder)| folder)
    }
}
