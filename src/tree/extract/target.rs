//! Puts one member under its name in the destination. No call here follows a symbolic link.

use super::attributes::Attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{FileType, Folder, UnpublishedFile, create_or_replace, is_not_a_folder};
use crate::tree::escape::escape;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::member::MemberKind;
use crate::tree::name;
use crate::tree::notice::{Notice, Notifier, writing};
use std::borrow::Borrow;
use std::io::{self, ErrorKind::AlreadyExists};

/// A member on its way into the destination.
pub(super) struct Target {
    /// Its path within the destination, which `confined` has accepted.
    pub(super) path: Vec<u8>,
    pub(super) attributes: Attributes,
    pub(super) taken: Taken,
}

/// What a member does if its name is taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Taken {
    /// It fails.
    Refuse,
    /// It is left out, and that is no failure.
    Keep,
    Replace,
    /// It replaces what an earlier member left, so nothing of the user's is at stake.
    ReplaceOurs,
}

/// Whether a folder has just been made, or was there already.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FolderOrigin {
    New,
    Existing,
}

pub(super) fn refusal(why: &str) -> Error {
    Error::new(ErrorKind::Write, format!("refused: {why}"))
}

pub(super) fn obstructed() -> Error {
    refusal("its path leads through a symbolic link or a file")
}

/// The refusal of a hard link to the member `original`.
pub(super) fn unextracted_original(original: &[u8]) -> Error {
    refusal(&format!("it is a hard link to {}, which was not extracted", escape(original)))
}

/// The warning to give if the symbolic link to a folder at `path` is about to be replaced, since all that was reached
/// through the link will seem to be gone. There is none if it is replaced by a `link` to the same target.
fn remark_on_replacing(folder: &Folder, path: &[u8], link: Option<&[u8]>) -> Option<Notice> {
    let last = name::split(path).1;
    if !folder.is_link_to_folder(last) {
        return None;
    }
    let old = folder.read_link(last).ok().filter(|old| Some(&old[..]) != link)?;
    let message = format!("replaced a symbolic link to the folder {}, which is untouched", escape(&old));
    Some(Notice::remark(Error::new(ErrorKind::Write, message).in_file(name::as_path(path))))
}

/// Removes the file or link at `path`, to make way for a folder whose entry is yet to come. A failure is left for that
/// entry to report.
pub(super) fn remove_obstacle(cursor: &mut FolderCursor, path: &[u8], is_ours: bool, notifier: &mut Notifier) {
    let Ok((parent, last)) = locate(cursor, path) else { return };
    let remark = remark_on_replacing(parent, path, None).filter(|_| !is_ours);
    if parent.remove_file(last).is_ok() {
        remark.into_iter().for_each(|remark| notifier.tell(remark));
    }
}

/// Opens the folder that is to hold `path`, making it if need be. Returns it and the last part of `path`.
pub(super) fn locate<'a, 'b>(cursor: &'a mut FolderCursor, path: &'b [u8]) -> Result<(&'a Folder, &'b [u8])> {
    let (folder, last) = name::split(path);
    match cursor.make(folder) {
        Ok(folder) => Ok((folder, last)),
        Err(cause) if is_not_a_folder(&cause) => Err(obstructed()),
        Err(cause) => Err(writing("cannot open its folder")(cause)),
    }
}

impl Target {
    pub(super) fn replaces(&self) -> bool {
        matches!(self.taken, Taken::Replace | Taken::ReplaceOurs)
    }

    /// Whether `error` says only that the name is taken, and the member is then to be left out.
    pub(super) fn is_skipped_by(&self, error: &Error) -> bool {
        self.taken == Taken::Keep && error.io_error().is_some_and(|cause| cause.kind() == AlreadyExists)
    }

    /// Calls `make` to create the member in `folder`; `make` must fail if the name is taken. For a symbolic link,
    /// `link` is its target.
    pub(super) fn create(
        &self,
        folder: &Folder,
        link: Option<&[u8]>,
        make: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> Result<Vec<Notice>> {
        let remark = self.remark_on_replacing(folder, link);
        create_or_replace(folder, name::split(&self.path).1, self.replaces(), make)
            .map_err(writing("cannot create"))?;
        Ok(remark.into_iter().collect())
    }

    /// Gives a regular file that has been written its attributes, and then its name.
    pub(super) fn publish(&self, unpublished: &UnpublishedFile<impl Borrow<Folder>>) -> Result<Vec<Notice>> {
        let remark = self.remark_on_replacing(unpublished.folder(), None);
        let mut is_written = false;
        let published = unpublished.publish(name::split(&self.path).1, self.replaces(), |file| {
            is_written = true;
            Ok(self.attributes.apply_to_file(file, &self.path))
        });
        let notices = published.map_err(writing(if is_written { "cannot create" } else { "cannot write" }))?;
        Ok(notices.into_iter().chain(remark).collect())
    }

    fn remark_on_replacing(&self, folder: &Folder, link: Option<&[u8]>) -> Option<Notice> {
        if self.taken == Taken::Replace { remark_on_replacing(folder, &self.path, link) } else { None }
    }

    /// Makes a folder that only its owner may enter for now, or accepts the one that is there.
    pub(super) fn make_folder(&self, cursor: &mut FolderCursor, notifier: &mut Notifier) -> Result<FolderOrigin> {
        let (parent, last) = locate(cursor, &self.path)?;
        match parent.make_folder(last, 0o700) {
            Err(cause)
                if cause.kind() == AlreadyExists
                    && parent.status(last).is_ok_and(|it| it.kind == FileType::Directory) =>
            {
                if self.replaces() {
                    // It may be read-only from an earlier extraction.
                    parent.grant_owner_access(last);
                }
                return Ok(FolderOrigin::Existing);
            }
            Err(cause) if cause.kind() == AlreadyExists && self.replaces() => {
                let remark = self.remark_on_replacing(parent, None);
                parent.remove_file(last).map_err(writing("cannot create"))?;
                remark.into_iter().for_each(|remark| notifier.tell(remark));
                parent.make_folder(last, 0o700)
            }
            outcome => outcome,
        }
        .map_err(writing("cannot create"))?;
        Ok(FolderOrigin::New)
    }

    /// Makes a symbolic link to `link`, a FIFO or a device.
    pub(super) fn make_special(
        &self,
        cursor: &mut FolderCursor,
        kind: MemberKind,
        link: &[u8],
        device: (u32, u32),
    ) -> Result<Vec<Notice>> {
        let (folder, last) = locate(cursor, &self.path)?;
        let mut notices = self.create(folder, Some(link), |last| match kind {
            MemberKind::Symlink => folder.make_symlink(last, link),
            MemberKind::CharDevice => folder.make_special(last, FileType::CharacterDevice, device),
            MemberKind::BlockDevice => folder.make_special(last, FileType::BlockDevice, device),
            _ => folder.make_special(last, FileType::Fifo, device),
        })?;
        notices.extend(self.attributes.apply_at(folder, last, kind, &self.path));
        Ok(notices)
    }
}
