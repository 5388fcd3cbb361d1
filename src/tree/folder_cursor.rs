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
        self.reach(path, None, |_| {})
    }

    /// Like `enter`, but makes the folders that are missing.
    pub(super) fn make(&mut self, path: &[u8]) -> io::Result<&Folder> {
        self.reach(path, Some(0o777), |_| {})
    }

    /// Like `make`, but only the owner may enter the new folders. Tells `made` the path of each.
    pub(super) fn make_private(&mut self, path: &[u8], made: impl FnMut(&[u8])) -> io::Result<()> {
        self.reach(path, Some(0o700), made).map(drop)
    }

    /// Opens the folder at `path`. Given a `new_mode`, it makes those that are missing and tells `made` their paths.
    fn reach(&mut self, path: &[u8], new_mode: Option<u32>, mut made: impl FnMut(&[u8])) -> io::Result<&Folder> {
        while self.open.back().is_some_and(|&(len, _)| name::below(path, &self.path[..len]).is_none()) {
            self.open.pop_back();
        }
        self.path.truncate(self.open.back().map_or(0, |&(len, _)| len));
        for part in name::parts(&path[self.path.len()..]) {
            let parent = self.deepest();
            let mut is_new = false;
            let folder = match (parent.enter(part), new_mode) {
                (Err(cause), Some(mode)) if cause.kind() == ErrorKind::NotFound => {
                    match parent.make_folder(part, mode) {
                        Ok(()) => is_new = true,
                        // Another thread has just made it.
                        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                        Err(cause) => return Err(cause),
                    }
                    parent.enter(part)?
                }
                (folder, _) => folder?,
            };
            name::push(&mut self.path, part);
            if is_new {
                made(&self.path);
            }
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
