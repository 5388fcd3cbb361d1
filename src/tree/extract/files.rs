//! Writes the contents of regular files, out of sight until they are whole.

use super::target::{Taken, Target, locate};
use crate::error::{Error, Result};
use crate::platform::{Folder, UnpublishedFile, name_taken, write_all_at};
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::format::LARGE_SIZE;
use crate::tree::name;
use crate::tree::notice::{Notice, writing};
use std::borrow::Borrow;
use std::sync::OnceLock;

/// Tuning: a large file may have been stored with zeros for its holes, so this many zeros in a row become a hole again.
const HOLE: usize = 64 << 10;

/// Starts a file in `folder` that is closed to others until it gets its own mode.
pub(super) fn new_unpublished<F: Borrow<Folder>>(folder: F) -> Result<UnpublishedFile<F>> {
    UnpublishedFile::new(folder, 0o600).map_err(writing("cannot create"))
}

/// Fails early if the target's name is taken, to save writing a long file that could not be published.
fn ensure_free(folder: &Folder, target: &Target) -> Result<()> {
    let taken = !target.replaces() && folder.status(name::split(&target.path).1).is_ok();
    if taken { Err(writing("cannot create")(name_taken())) } else { Ok(()) }
}

/// Writes a file that came in one piece.
pub(super) fn write_whole(cursor: &mut FolderCursor, target: &Target, bytes: &[u8]) -> Result<Vec<Notice>> {
    let (folder, _) = locate(cursor, &target.path)?;
    if target.taken == Taken::Keep {
        ensure_free(folder, target)?;
    }
    let unpublished = new_unpublished(folder)?;
    write_all_at(unpublished.file(), bytes, 0).map_err(Error::write)?;
    target.publish(&unpublished)
}

/// A file that comes in several pieces, which any thread may write.
pub(super) struct MultipartFile {
    pub(super) target: Target,
    size: u64,
    unpublished: UnpublishedFile<Folder>,
    /// The first write error, which `publish` reports.
    trouble: OnceLock<Error>,
}

impl MultipartFile {
    /// It keeps the file and its folder open.
    pub(super) const DESCRIPTORS: usize = 2;

    /// Opens the file that `new` takes.
    pub(super) fn start(cursor: &mut FolderCursor, target: &Target) -> Result<UnpublishedFile<Folder>> {
        let (folder, _) = locate(cursor, &target.path)?;
        ensure_free(folder, target)?;
        new_unpublished(folder.try_clone().map_err(writing("cannot create"))?)
    }

    pub(super) fn new(unpublished: UnpublishedFile<Folder>, target: Target, size: u64) -> Self {
        Self { target, size, unpublished, trouble: OnceLock::new() }
    }

    pub(super) fn write(&self, bytes: &[u8], file_offset: u64) {
        if self.size < LARGE_SIZE {
            return self.write_all(bytes, file_offset);
        }
        let zeros = &[0; HOLE];
        let mut unwritten = 0;
        for (start, stretch) in (0..).step_by(HOLE).zip(bytes.chunks(HOLE)) {
            if stretch == &zeros[..stretch.len()] {
                self.write_all(&bytes[unwritten..start], file_offset + unwritten as u64);
                unwritten = start + stretch.len();
            }
        }
        self.write_all(&bytes[unwritten..], file_offset + unwritten as u64);
    }

    fn write_all(&self, bytes: &[u8], file_offset: u64) {
        if self.trouble.get().is_none()
            && let Err(cause) = write_all_at(self.unpublished.file(), bytes, file_offset)
        {
            let _ = self.trouble.set(Error::write(cause));
        }
    }

    /// Gives the file its length, attributes and name. All its writes must be done.
    pub(super) fn publish(&self) -> Result<Vec<Notice>> {
        self.trouble.get().map_or(Ok(()), |error| Err(error.duplicate()))?;
        self.unpublished.file().set_len(self.size).map_err(Error::write)?;
        self.target.publish(&self.unpublished)
    }
}
