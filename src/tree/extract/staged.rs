//! A file that is written in several pieces, and gets its name only when it is whole.

use super::place::{Target, locate, move_over, new_file, temporary_name};
use crate::error::{Error, Result};
use crate::platform::{Status, name_file, nameless_file};
use crate::tree::descent::Descent;
use crate::tree::name;
use crate::tree::notice::{Notice, writing};
use rustix::fs::{AtFlags, unlinkat};
use rustix::io::Errno;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::OnceLock;

pub(super) struct Staged {
    pub(super) target: Target,
    size: u64,
    file: File,
    folder: OwnedFd,
    /// Its name meanwhile, where files cannot do without one.
    temporary: Option<Vec<u8>>,
    trouble: OnceLock<Error>,
}

fn ensure_free(folder: BorrowedFd, target: &Target) -> Result<()> {
    let taken = !target.replace && Status::at(folder, name::split(&target.path).1).is_ok();
    if taken { Err(writing("cannot create")(Errno::EXIST)) } else { Ok(()) }
}

impl Staged {
    pub(super) const DESCRIPTORS: usize = 2;

    pub(super) fn new(descent: &mut Descent, target: Target, size: u64) -> Result<Self> {
        let mut open = || {
            let (folder, _) = locate(descent, &target.path)?;
            ensure_free(folder, &target)?;
            let folder = folder.try_clone_to_owned().map_err(writing("cannot create"))?;
            if let Some(file) = nameless_file(folder.as_fd()) {
                return Ok((file, folder, None));
            }
            let temporary = temporary_name();
            Ok((new_file(folder.as_fd(), &temporary).map_err(writing("cannot create"))?, folder, Some(temporary)))
        };
        let (file, folder, temporary) = open().map_err(|error: Error| error.in_file(name::as_path(&target.path)))?;
        Ok(Self { target, size, file, folder, temporary, trouble: OnceLock::new() })
    }

    pub(super) fn write(&self, bytes: &[u8], at: u64) {
        if self.trouble.get().is_none()
            && let Err(cause) = self.file.write_all_at(bytes, at)
        {
            let _ = self.trouble.set(Error::write(cause));
        }
    }

    /// Call it once all the writes are done.
    pub(super) fn publish(&self) -> Result<Vec<Notice>> {
        self.trouble.get().map_or(Ok(()), |error| Err(error.duplicate()))?;
        self.file.set_len(self.size).map_err(Error::write)?;
        let (folder, target, mut notices) = (self.folder.as_fd(), &self.target, Vec::new());
        match &self.temporary {
            None => target.put(folder, |last| name_file(&self.file, folder, last))?,
            Some(temporary) => {
                ensure_free(folder, target)?;
                move_over(folder, temporary, name::split(&target.path).1).map_err(writing("cannot create"))?;
            }
        }
        target.attributes.apply(self.file.as_fd(), &target.path, &mut notices);
        Ok(notices)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if let Some(temporary) = &self.temporary {
            let _ = unlinkat(&self.folder, &temporary[..], AtFlags::empty());
        }
    }
}
