//! Folders get their modes and times last, deepest first, when nothing more will be written into them.

use super::names::Names;
use super::place::Target;
use crate::error::{Error, ErrorKind, Result};
use crate::tree::descent::Descent;
use crate::tree::name;
use crate::tree::notice::{Log, writing};
use rustix::fs::{Mode, OFlags, openat};
use rustix::io::Errno;
use std::os::fd::AsFd;

/// Past this, the folders that are complete get theirs early.
const MOST_BYTES: usize = 80 << 20;

#[derive(Default)]
pub(super) struct Folders {
    waiting: Vec<Target>,
    bytes: usize,
    /// Those that this extraction has made.
    pub(super) made: Names,
}

fn weight(folder: &Target) -> usize {
    2 * size_of::<Target>() + folder.path.len() + folder.attributes.weight()
}

impl Folders {
    pub(super) fn push(&mut self, folder: Target) {
        self.bytes += weight(&folder);
        self.waiting.push(folder);
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes > MOST_BYTES
    }

    /// Finishes all but those that lead to `current`.
    pub(super) fn apply(&mut self, current: Option<&[u8]>, descent: &mut Descent, log: &mut Log) -> Result<()> {
        // Of namesakes, the one that came last is kept.
        self.waiting.reverse();
        self.waiting.sort_by(|a, b| name::order(&b.path, &a.path));
        self.waiting.dedup_by(|a, b| a.path == b.path);
        let complete = |folder: &mut Target| current.is_none_or(|path| name::below(path, &folder.path).is_none());
        for folder in self.waiting.extract_if(.., complete) {
            let (parent, last) = name::split(&folder.path);
            let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
            match descent.enter(parent).and_then(|parent| openat(parent, last, flags, Mode::empty())) {
                Ok(handle) => {
                    let is_new = self.made.contains(&folder.path);
                    let notices = folder.attributes.apply_to_folder(handle.as_fd(), is_new, &folder.path);
                    notices.into_iter().for_each(|notice| log.tell(notice));
                }
                // A later member has taken its place.
                Err(Errno::NOTDIR | Errno::LOOP) => {}
                Err(cause) => log.fail(&folder.path, writing("cannot set its mode and time")(cause)),
            }
        }
        self.bytes = self.waiting.iter().map(weight).sum();
        if self.bytes > MOST_BYTES / 8 * 7 {
            return Err(Error::new(ErrorKind::Limit, "nested folders have over 70 MiB of names and attributes"));
        }
        Ok(())
    }
}
