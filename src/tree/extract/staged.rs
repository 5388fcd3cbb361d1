//! Writes the contents of regular files, out of sight until they are whole.

use super::place::{Target, locate};
use crate::error::{Error, Result};
use crate::platform::{Draft, Status};
use crate::tree::descent::Descent;
use crate::tree::name::{self, as_path};
use crate::tree::notice::{Notice, writing};
use crate::tree::tar::LARGE_SIZE;
use rustix::io::Errno;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::OnceLock;

/// A large file may have been stored with zeros for its holes. Stretches of this many zeros become holes again.
const HOLE: usize = 64 << 10;

/// A file that is closed to others until it gets its own mode.
pub(super) fn new_draft<F: AsFd>(folder: F) -> Result<Draft<F>> {
    Draft::new(folder, 0o600).map_err(writing("cannot create"))
}

/// Spares the writing of a long file that could not be published.
fn ensure_free(folder: BorrowedFd, target: &Target) -> Result<()> {
    let taken = !target.replace && Status::at(folder, name::split(&target.path).1).is_ok();
    if taken { Err(writing("cannot create")(Errno::EXIST)) } else { Ok(()) }
}

/// Writes a file that came in one piece.
pub(super) fn write_whole(descent: &mut Descent, target: &Target, bytes: &[u8]) -> Result<Vec<Notice>> {
    let draft = new_draft(locate(descent, &target.path)?.0)?;
    draft.file().write_all_at(bytes, 0).map_err(Error::write)?;
    target.publish(&draft)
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
            new_draft(folder.try_clone_to_owned().map_err(writing("cannot create"))?)
        };
        let draft = open().map_err(|error| error.in_file(as_path(&target.path)))?;
        Ok(Self { target, size, draft, trouble: OnceLock::new() })
    }

    pub(super) fn write(&self, bytes: &[u8], at: u64) {
        if self.size < LARGE_SIZE {
            return self.write_all(bytes, at);
        }
        let (mut unwritten, zeros) = (0, &[0; HOLE]);
        for (start, stretch) in (0..).step_by(HOLE).zip(bytes.chunks(HOLE)) {
            if stretch == &zeros[..stretch.len()] {
                self.write_all(&bytes[unwritten..start], at + unwritten as u64);
                unwritten = start + stretch.len();
            }
        }
        self.write_all(&bytes[unwritten..], at + unwritten as u64);
    }

    fn write_all(&self, bytes: &[u8], at: u64) {
        if self.trouble.get().is_none()
            && let Err(cause) = self.draft.file().write_all_at(bytes, at)
        {
            let _ = self.trouble.set(Error::write(cause));
        }
    }

    /// Call it once all the writes are done.
    pub(super) fn publish(&self) -> Result<Vec<Notice>> {
        self.trouble.get().map_or(Ok(()), |error| Err(error.duplicate()))?;
        self.draft.file().set_len(self.size).map_err(Error::write)?;
        self.target.publish(&self.draft)
    }
}
