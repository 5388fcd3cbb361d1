//! Reaches folders from a handle on their root, one part at a time, never through a symbolic link.

use super::name;
use crate::platform::{PASS_THROUGH, make_folder};
use rustix::fs::{Mode, OFlags, openat};
use rustix::io::Errno;
use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;

/// Remembers the way to the last folder, since the next is usually near.
pub(super) struct Descent {
    root: Arc<OwnedFd>,
    path: Vec<u8>,
    /// The deepest few folders on `path`, each with the length of its own path.
    open: VecDeque<(usize, OwnedFd)>,
}

impl Descent {
    /// The most descriptors that it keeps, at any depth.
    pub(super) const DESCRIPTORS: usize = 4;

    pub(super) fn new(root: Arc<OwnedFd>) -> Self {
        Self { root, path: Vec::new(), open: VecDeque::new() }
    }

    pub(super) fn starts_at(&self, root: &Arc<OwnedFd>) -> bool {
        Arc::ptr_eq(&self.root, root)
    }

    /// The folder at `path`, which has no empty, `.` or `..` part. The empty path is the root.
    pub(super) fn enter(&mut self, path: &[u8]) -> Result<BorrowedFd<'_>, Errno> {
        self.reach(path, None, |_| {})
    }

    /// Like `enter`, but makes the folders that are missing.
    pub(super) fn make(&mut self, path: &[u8]) -> Result<BorrowedFd<'_>, Errno> {
        self.reach(path, Some(0o777), |_| {})
    }

    /// Like `make`, but only the owner may enter the new folders. Tells `made` the path of each.
    pub(super) fn make_private(&mut self, path: &[u8], made: impl FnMut(&[u8])) -> Result<(), Errno> {
        self.reach(path, Some(0o700), made).map(drop)
    }

    fn reach(
        &mut self,
        path: &[u8],
        new_mode: Option<u32>,
        mut made: impl FnMut(&[u8]),
    ) -> Result<BorrowedFd<'_>, Errno> {
        while self.open.back().is_some_and(|&(len, _)| name::below(path, &self.path[..len]).is_none()) {
            self.open.pop_back();
        }
        self.path.truncate(self.open.back().map_or(0, |&(len, _)| len));
        for part in name::parts(&path[self.path.len()..]) {
            if part == b".." {
                return Err(Errno::INVAL);
            }
            let parent = self.deepest();
            let open = || openat(parent, part, PASS_THROUGH | OFlags::NOFOLLOW, Mode::empty());
            let mut is_new = false;
            let folder = match (open(), new_mode) {
                (Err(Errno::NOENT), Some(mode)) => match make_folder(parent, part, mode).inspect(|()| is_new = true) {
                    Ok(()) | Err(Errno::EXIST) => open(),
                    Err(error) => Err(error),
                },
                (folder, _) => folder,
            }?;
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

    fn deepest(&self) -> BorrowedFd<'_> {
        self.open.back().map_or(self.root.as_fd(), |(_, folder)| folder.as_fd())
    }
}
