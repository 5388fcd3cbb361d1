//! Publishing: a file is written out of sight in its folder, and gets its name only when it is whole and has its
//! attributes. Every file that the command or an extraction makes comes this way.

use super::descriptors::check_close;
use super::nameless::{name_file, nameless_file};
use super::nodes::{Status, permissions};
use super::temporary::Temporary;
use rustix::fs::{AtFlags, OFlags, linkat, openat, renameat, unlinkat};
use rustix::io::Errno;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};

/// A file that is not yet under its name. Dropping it unpublished leaves nothing.
pub(crate) struct Draft<F: AsFd> {
    file: File,
    place: Place<F>,
}

enum Place<F: AsFd> {
    /// It has no name at all, so that not even SIGKILL can leave it behind.
    Nameless(F),
    /// Where the file system has no such files.
    Hidden(Temporary<F>),
}

impl<F: AsFd> Draft<F> {
    pub(crate) fn new(folder: F, mode: u32) -> io::Result<Self> {
        if let Some(file) = nameless_file(folder.as_fd(), mode) {
            return Ok(Self { file, place: Place::Nameless(folder) });
        }
        let (file, temporary) = Temporary::make(folder, |folder, name| create_new(folder, name, mode))?;
        Ok(Self { file, place: Place::Hidden(temporary) })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn folder(&self) -> BorrowedFd<'_> {
        match &self.place {
            Place::Nameless(folder) => folder.as_fd(),
            Place::Hidden(temporary) => temporary.folder(),
        }
    }

    /// Makes sure that every write has arrived, calls `finish` to set the attributes, and gives the file its `name`.
    /// Unless it may `replace`, a name that is taken is an error, however late that happened.
    pub(crate) fn publish<T>(
        &self,
        name: &[u8],
        replace: bool,
        finish: impl FnOnce(&File) -> io::Result<T>,
    ) -> io::Result<T> {
        check_close(&self.file)?;
        let (finished, folder) = (finish(&self.file)?, self.folder());
        match &self.place {
            Place::Nameless(_) => put(folder, name, replace, |name| name_file(&self.file, folder, name))?,
            Place::Hidden(temporary) if replace => move_over(folder, temporary.name(), name)?,
            Place::Hidden(temporary) => move_to_vacant(folder, temporary.name(), name)?,
        }
        Ok(finished)
    }
}

fn create_new(folder: BorrowedFd, name: &[u8], mode: u32) -> io::Result<File> {
    let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
    Ok(openat(folder, name, flags, permissions(mode))?.into())
}

/// Has `make` create `name`; it must fail on a name that is taken. What it may `replace` stays until then.
pub(crate) fn put(
    folder: BorrowedFd,
    name: &[u8],
    replace: bool,
    mut make: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    match make(name) {
        // Only a rename replaces in one step, and that takes a name to start from.
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists && replace => {
            let ((), temporary) = Temporary::make(folder, |_, name| make(name))?;
            move_over(folder, temporary.name(), name)
        }
        outcome => outcome,
    }
}

/// Moves `from` over whatever is at `to`, unless that is a folder with something in it.
fn move_over(folder: BorrowedFd, from: &[u8], to: &[u8]) -> io::Result<()> {
    match renameat(folder, from, folder, to) {
        Err(Errno::ISDIR) => match unlinkat(folder, to, AtFlags::REMOVEDIR) {
            Ok(()) => Ok(renameat(folder, from, folder, to)?),
            Err(_) => Err(Errno::NOTEMPTY.into()),
        },
        outcome => Ok(outcome?),
    }
}

/// Gives `from` the name `to`, by the first way that this file system has of failing if that is taken.
fn move_to_vacant(folder: BorrowedFd, from: &[u8], to: &[u8]) -> io::Result<()> {
    let refusing_rename = || rustix::fs::renameat_with(folder, from, folder, to, rustix::fs::RenameFlags::NOREPLACE);
    let link = || linkat(folder, from, folder, to, AtFlags::empty());
    for way in [&refusing_rename as &dyn Fn() -> _, &link] {
        if let outcome @ (Ok(()) | Err(Errno::EXIST)) = way() {
            return Ok(outcome?);
        }
    }
    // An empty file holds the name against other writers for the moment until the rename.
    let holder = Status::of(create_new(folder, to, 0o600)?.as_fd())?;
    renameat(folder, from, folder, to).map_err(|cause| {
        if Status::at(folder, to).is_ok_and(|now| now.id == holder.id && now.size == 0) {
            let _ = unlinkat(folder, to, AtFlags::empty());
        }
        cause.into()
    })
}
