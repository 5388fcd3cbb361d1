//! Makes a hard link, or a copy where the file system will not have one.

use super::files::new_unpublished;
use super::policy::{Habits, RestorePolicy};
use super::target::{Target, locate};
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{FileType, Folder, Status, Xattrs, data_extents, is_link_refusal, stale_name};
use crate::tree::escape::escape;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::member::MemberKind;
use crate::tree::name::as_path;
use crate::tree::notice::{Notice, writing};
use crate::tree::tar::{MAX_EXTENTS, MAX_XATTR_BYTES};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

/// Makes `target` another name for `original`, which has passed `confined`.
pub(super) fn hard_link(cursor: &mut FolderCursor, target: &Target, original: &[u8]) -> Result<Vec<Notice>> {
    let (from, last) = locate(cursor, original)?;
    let from = from.try_clone().map_err(writing("cannot create"))?;
    let (folder, _) = locate(cursor, &target.path)?;
    let outcome = target.create(folder, None, |name| folder.make_hard_link(name, &from, last));
    let refusal = outcome.as_ref().err().and_then(Error::io_error).filter(|cause| is_link_refusal(cause));
    let Some(cause) = refusal.and_then(io::Error::raw_os_error).map(io::Error::from_raw_os_error) else {
        return outcome;
    };
    let mut notices = copy(&from, last, cursor, target)?;
    let message = format!("made as a copy of {}, since a hard link is not possible", escape(original));
    notices.push(Notice::remark(Error::io(ErrorKind::Write, message, cause).in_file(as_path(&target.path))));
    Ok(notices)
}

/// Makes `target` a copy of `last` in the folder `from`. The copy gets the attributes that the original has on the
/// disk, just as a link would.
fn copy(from: &Folder, last: &[u8], cursor: &mut FolderCursor, target: &Target) -> Result<Vec<Notice>> {
    let cannot_copy = writing::<io::Error>("cannot link it, nor copy it");
    let like = |status: &Status, xattrs| Target {
        path: target.path.clone(),
        attributes: RestorePolicy::new(Habits::default()).attributes_like(status, xattrs),
        ..*target
    };
    let status = from.status(last).map_err(&cannot_copy)?;
    let Some(kind) = MemberKind::of(status.kind).filter(|&kind| kind != MemberKind::Directory) else {
        return Err(cannot_copy(io::ErrorKind::Unsupported.into()));
    };
    if kind != MemberKind::File {
        let xattrs = from.path_to(last).map_or(Ok(Vec::new()), |path| Xattrs::AtPath(&path).all(MAX_XATTR_BYTES));
        let link = if kind == MemberKind::Symlink { from.read_link(last).map_err(&cannot_copy)? } else { Vec::new() };
        return like(&status, xattrs.map_err(&cannot_copy)?).make_special(cursor, kind, &link, status.device);
    }
    // The original's mode may keep even its owner from reading it, so it is widened for the owner until the file is
    // open.
    let is_closed = status.mode & 0o400 == 0 && from.set_mode(last, status.mode | 0o400).is_ok();
    let opened = from.open_file(last).and_then(|file| {
        let is_same = Status::of(&file).is_ok_and(|now| now.id == status.id && now.kind == FileType::RegularFile);
        if is_same { Ok((Xattrs::Open(&file).all(MAX_XATTR_BYTES)?, file)) } else { Err(stale_name()) }
    });
    if is_closed {
        from.set_mode(last, status.mode).map_err(&cannot_copy)?;
    }
    let (xattrs, original) = opened.map_err(&cannot_copy)?;
    let unpublished = new_unpublished(locate(cursor, &target.path)?.0)?;
    copy_contents(&original, unpublished.file(), status.size).map_err(&cannot_copy)?;
    like(&status, xattrs).publish(&unpublished)
}

/// Copies the first `size` bytes of `from`, and leaves holes where it has them.
fn copy_contents(mut from: &File, mut to: &File, size: u64) -> io::Result<()> {
    for extent in data_extents(from, size, MAX_EXTENTS).unwrap_or_else(|| std::iter::once(0..size).collect()) {
        from.seek(SeekFrom::Start(extent.start))?;
        to.seek(SeekFrom::Start(extent.start))?;
        if io::copy(&mut from.take(extent.end - extent.start), &mut to)? < extent.end - extent.start {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    to.set_len(size)
}
