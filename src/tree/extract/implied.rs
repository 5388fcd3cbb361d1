//! The folders that were made to hold a member before any entry of their own came. Only their owner may enter them,
//! since the entry may yet say that they are private.

use super::path_set::PathSet;
use crate::error::Result;
use crate::platform::{DEFAULT_ACL, Status, Xattrs, set_mode};
use crate::tree::name;
use std::fs::File;
use std::io;

/// Tuning: the most memory for their paths. Beyond it, a folder whose entry never comes stays closed.
const MOST_BYTES: usize = 64 << 20;

#[derive(Default)]
pub(super) struct Implied {
    unlisted: PathSet,
    /// Paths that end in a NUL. Each of those folders is one of them, or lies above one.
    paths: Vec<u8>,
}

impl Implied {
    /// Adds a `folder` that has been made on the way to the folder `deepest`.
    pub(super) fn add(&mut self, folder: &[u8], deepest: &[u8]) -> Result<()> {
        let last = self.paths.strip_suffix(&[0]).and_then(|paths| paths.rsplit(|&byte| byte == 0).next());
        if last != Some(deepest) && self.paths.len() + deepest.len() < MOST_BYTES {
            self.paths.extend(deepest.iter().chain(&[0]));
        }
        self.unlisted.insert(folder)
    }

    /// Notes that the entry of the folder at `path` has come.
    pub(super) fn remove(&mut self, path: &[u8]) {
        if self.unlisted.remove(path) && self.unlisted.is_empty() {
            self.paths.clear();
        }
    }

    /// Calls `each` with every folder that has had no entry. Returns false if some could not be named.
    pub(super) fn drain(mut self, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<bool> {
        for deepest in self.paths.split(|&byte| byte == 0) {
            name::lineage(deepest).filter(|folder| self.unlisted.remove(folder)).try_for_each(&mut each)?;
        }
        Ok(self.unlisted.is_empty())
    }
}

/// Gives a folder that was made private the mode that `mkdir` would have given it.
pub(super) fn give_usual_mode(folder: &File, umask: u32) -> io::Result<()> {
    // It has inherited any default ACL of its parent, and the system applies that in place of the umask.
    let by_acl = Xattrs::Open(folder).get(DEFAULT_ACL)?.and_then(|acl| acl.inherited_mode());
    let before = Status::of(folder)?.mode;
    let mode = before | by_acl.unwrap_or(!umask) & 0o777;
    if mode == before { Ok(()) } else { set_mode(folder, mode) }
}
