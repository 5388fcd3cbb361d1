//! Files get their names only when they are whole, so that not even a kill leaves part of one under its name.

use super::place::{Target, locate, move_over, temporary_name};
use crate::error::{Error, Result};
use crate::platform::{Status, name_file, nameless_file, permissions};
use crate::tree::descent::Descent;
use crate::tree::name::{self, TOP, as_path};
use crate::tree::notice::{Notice, writing};
use rustix::fs::{AtFlags, OFlags, openat, unlinkat};
use rustix::io::Errno;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::OnceLock;

const PRIVATE: u32 = 0o600;

/// A file that is out of sight in `folder`. Dropping it unpublished leaves nothing.
struct Draft<F: AsFd> {
    file: File,
    folder: F,
    /// Its name meanwhile, where files cannot do without one.
    temporary: Option<Vec<u8>>,
}

fn ensure_free(folder: BorrowedFd, target: &Target) -> Result<()> {
    let taken = !target.replace && Status::at(folder, name::split(&target.path).1).is_ok();
    if taken { Err(writing("cannot create")(Errno::EXIST)) } else { Ok(()) }
}

impl<F: AsFd> Draft<F> {
    fn new(folder: F) -> Result<Self> {
        if let Some(file) = nameless_file(folder.as_fd(), as_path(TOP), PRIVATE) {
            return Ok(Self { file, folder, temporary: None });
        }
        let (temporary, flags) = (temporary_name(), OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC);
        let file = openat(&folder, &temporary[..], flags, permissions(PRIVATE)).map_err(writing("cannot create"))?;
        Ok(Self { file: file.into(), folder, temporary: Some(temporary) })
    }

    fn publish(&self, target: &Target) -> Result<Vec<Notice>> {
        let (folder, mut notices) = (self.folder.as_fd(), Vec::new());
        match &self.temporary {
            None => target.put(folder, |last| name_file(&self.file, folder, as_path(last)))?,
            Some(temporary) => {
                ensure_free(folder, target)?;
                move_over(folder, temporary, name::split(&target.path).1).map_err(writing("cannot create"))?;
            }
        }
        target.attributes.apply(self.file.as_fd(), &target.path, &mut notices);
        Ok(notices)
    }
}

impl<F: AsFd> Drop for Draft<F> {
    fn drop(&mut self) {
        if let Some(temporary) = &self.temporary {
            let _ = unlinkat(&self.folder, &temporary[..], AtFlags::empty());
        }
    }
}

/// Writes a file that came in one piece.
pub(super) fn write_whole(descent: &mut Descent, target: &Target, bytes: &[u8]) -> Result<Vec<Notice>> {
    let draft = Draft::new(locate(descent, &target.path)?.0)?;
    draft.file.write_all_at(bytes, 0).map_err(Error::write)?;
    draft.publish(target)
}

/// A file that comes in several pieces, which any thread may write.
pub(super) struct Staged {
    pub(super) target: Target,
    size: u64,
    draft: Draft<OwnedFd>,
    trouble: OnceLock<Error>,
}

impl Staged {
    pub(super) const DESCRIPTORS: usize = 2;

    pub(super) fn new(descent: &mut Descent, target: Target, size: u64) -> Result<Self> {
        let mut open = || {
            let (folder, _) = locate(descent, &target.path)?;
            ensure_free(folder, &target)?;
            Draft::new(folder.try_clone_to_owned().map_err(writing("cannot create"))?)
        };
        let draft = open().map_err(|error| error.in_file(as_path(&target.path)))?;
        Ok(Self { target, size, draft, trouble: OnceLock::new() })
    }

    pub(super) fn write(&self, bytes: &[u8], at: u64) {
        if self.trouble.get().is_none()
            && let Err(cause) = self.draft.file.write_all_at(bytes, at)
        {
            let _ = self.trouble.set(Error::write(cause));
        }
    }

    /// Call it once all the writes are done.
    pub(super) fn publish(&self) -> Result<Vec<Notice>> {
        self.trouble.get().map_or(Ok(()), |error| Err(error.duplicate()))?;
        self.draft.file.set_len(self.size).map_err(Error::write)?;
        self.draft.publish(&self.target)
    }
}
