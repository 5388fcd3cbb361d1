//! Publishing: a file is written out of sight in its folder, and gets its name only when it is whole and has its
//! attributes. Every file that the command or an extraction makes comes this way.

use super::descriptors::check_close;
use super::file::permissions;
use super::folder::Folder;
use super::nameless::{name_file, nameless_file};
use super::status::Status;
use super::temporary::Temporary;
use rustix::fs::{AtFlags, OFlags, linkat, openat, renameat, unlinkat};
use rustix::io::Errno;
use std::borrow::Borrow;
use std::fs::File;
use std::io;

/// A file that is not yet under its name. Dropping it unpublished leaves nothing.
pub(crate) struct UnpublishedFile<F: Borrow<Folder>> {
    file: File,
    hiding: Hiding<F>,
}

/// How the file is kept out of sight.
enum Hiding<F: Borrow<Folder>> {
    /// The file has no name in this folder yet, so not even SIGKILL can leave it behind.
    Nameless(F),
    /// The file has a hidden name, because the file system has no nameless files.
    TemporaryName(Temporary<F>),
}

impl<F: Borrow<Folder>> UnpublishedFile<F> {
    pub(crate) fn new(folder: F, mode: u32) -> io::Result<Self> {
        if let Some(file) = nameless_file(folder.borrow().fd(), mode) {
            return Ok(Self { file, hiding: Hiding::Nameless(folder) });
        }
        let (file, temporary) = Temporary::make(folder, |folder, name| create_new(folder, name, mode))?;
        Ok(Self { file, hiding: Hiding::TemporaryName(temporary) })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn folder(&self) -> &Folder {
        match &self.hiding {
            Hiding::Nameless(folder) => folder.borrow(),
            Hiding::TemporaryName(temporary) => temporary.folder(),
        }
    }

    /// Checks that every write has arrived, calls `finish` to set the attributes, and gives the file its `name`.
    /// Without `replace`, it fails if the name is taken, even by a writer that races with this one.
    pub(crate) fn publish<T>(
        &self,
        name: &[u8],
        replace: bool,
        finish: impl FnOnce(&File) -> io::Result<T>,
    ) -> io::Result<T> {
        check_close(&self.file)?;
        let finished = finish(&self.file)?;
        let folder = self.folder();
        match &self.hiding {
            Hiding::Nameless(_) => {
                create_or_replace(folder, name, replace, |name| name_file(&self.file, folder.fd(), name))?
            }
            Hiding::TemporaryName(temporary) if replace => move_over(folder, temporary.name(), name)?,
            Hiding::TemporaryName(temporary) => move_to_vacant(folder, temporary.name(), name)?,
        }
        Ok(finished)
    }
}

fn create_new(folder: &Folder, name: &[u8], mode: u32) -> io::Result<File> {
    let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
    Ok(openat(folder.fd(), name, flags, permissions(mode))?.into())
}

/// Calls `make` to create `name`; `make` must fail if the name is taken. With `replace`, the old holder of the name is
/// then replaced in one step, so the name is never missing.
pub(crate) fn create_or_replace(
    folder: &Folder,
    name: &[u8],
    replace: bool,
    mut make: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    match make(name) {
        // Only a rename replaces in one step, so the new file is first made under a temporary name.
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists && replace => {
            let ((), temporary) = Temporary::make(folder, |_, name| make(name))?;
            move_over(folder, temporary.name(), name)
        }
        outcome => outcome,
    }
}

/// Moves `from` over whatever is at `to`, unless that is a folder with something in it.
fn move_over(folder: &Folder, from: &[u8], to: &[u8]) -> io::Result<()> {
    match renameat(folder.fd(), from, folder.fd(), to) {
        Err(Errno::ISDIR) => match unlinkat(folder.fd(), to, AtFlags::REMOVEDIR) {
            Ok(()) => Ok(renameat(folder.fd(), from, folder.fd(), to)?),
            Err(_) => Err(Errno::NOTEMPTY.into()),
        },
        outcome => Ok(outcome?),
    }
}

/// Gives `from` the name `to`, and fails if that is taken. File systems differ in which calls can do this atomically,
/// so three are tried in turn.
fn move_to_vacant(folder: &Folder, from: &[u8], to: &[u8]) -> io::Result<()> {
    let refusing_rename =
        || rustix::fs::renameat_with(folder.fd(), from, folder.fd(), to, rustix::fs::RenameFlags::NOREPLACE);
    let link = || linkat(folder.fd(), from, folder.fd(), to, AtFlags::empty());
    for attempt in [&refusing_rename as &dyn Fn() -> _, &link] {
        if let outcome @ (Ok(()) | Err(Errno::EXIST)) = attempt() {
            return Ok(outcome?);
        }
    }
    // An empty file holds the name against other writers for the moment until the rename.
    let holder = Status::of(&create_new(folder, to, 0o600)?)?;
    renameat(folder.fd(), from, folder.fd(), to).map_err(|cause| {
        if folder.status(to).is_ok_and(|now| now.id == holder.id && now.size == 0) {
            let _ = unlinkat(folder.fd(), to, AtFlags::empty());
        }
        cause.into()
    })
}
