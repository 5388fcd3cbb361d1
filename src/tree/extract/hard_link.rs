//! Makes a hard link, or a copy where the file system will not have one.

use super::attributes::Policy;
use super::place::{Target, locate};
use super::staged::new_draft;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Node, Status, data_extents, path_within, set_node_mode};
use crate::tree::descent::Descent;
use crate::tree::escape::escape;
use crate::tree::member::MemberKind;
use crate::tree::name::as_path;
use crate::tree::notice::{Notice, writing};
use crate::tree::tar::{MAX_EXTENTS, MAX_XATTR_BYTES};
use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};
use rustix::io::Errno;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::{AsFd, BorrowedFd};

/// Another mount, too many links, or a file system without them.
const NO_LINK: [Errno; 6] = [Errno::XDEV, Errno::MLINK, Errno::PERM, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOSYS];

/// Makes `target` another name for `original`, which has passed `confined`.
pub(super) fn hard_link(descent: &mut Descent, target: &Target, original: &[u8]) -> Result<Vec<Notice>> {
    let (from, last) = locate(descent, original)?;
    let from = from.try_clone_to_owned().map_err(writing("cannot create"))?;
    let (folder, _) = locate(descent, &target.path)?;
    let refused = match target.put(folder, None, |name| Ok(fs::linkat(&from, last, folder, name, AtFlags::empty())?)) {
        Err(error) if error.io_error().and_then(Errno::from_io_error).is_some_and(|it| NO_LINK.contains(&it)) => error,
        outcome => return outcome,
    };
    let mut notices = copy(from.as_fd(), last, descent, target)?;
    let message = format!("made as a copy of {}, since a hard link is not possible", escape(original));
    let cause = refused.io_error().and_then(Errno::from_io_error).unwrap_or(Errno::PERM);
    notices.push(Notice::remark(Error::io(ErrorKind::Write, message, cause.into()).in_file(as_path(&target.path))));
    Ok(notices)
}

/// The copy takes after the original as it is now, just as a link would.
fn copy(from: BorrowedFd, last: &[u8], descent: &mut Descent, target: &Target) -> Result<Vec<Notice>> {
    let cannot_copy = writing::<io::Error>("cannot link it, nor copy it");
    let like = |status: &Status, xattrs| Target {
        path: target.path.clone(),
        attributes: Policy::new().attributes_like(status, xattrs),
        ..*target
    };
    let status = Status::at(from, last).map_err(&cannot_copy)?;
    let Some(kind) = MemberKind::of(status.kind).filter(|&kind| kind != MemberKind::Directory) else {
        return Err(cannot_copy(io::ErrorKind::Unsupported.into()));
    };
    if kind != MemberKind::File {
        let xattrs = path_within(from, last).map_or(Ok(Vec::new()), |path| Node::At(&path).xattrs(MAX_XATTR_BYTES));
        let link =
            if kind == MemberKind::Symlink { fs::readlinkat(from, last, Vec::new()) } else { Ok(Default::default()) };
        let link = link.map_err(|cause| cannot_copy(cause.into()))?;
        return like(&status, xattrs.map_err(&cannot_copy)?).node(descent, kind, link.as_bytes(), status.device);
    }
    // Its mode may keep even its owner from reading it.
    let is_closed = status.mode & 0o400 == 0 && set_node_mode(from, last, status.mode | 0o400).is_ok();
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    let opened = fs::openat(from, last, flags, Mode::empty()).map_err(io::Error::from).and_then(|file| {
        let is_same =
            Status::of(file.as_fd()).is_ok_and(|now| now.id == status.id && now.kind == FileType::RegularFile);
        if is_same { Ok((Node::Open(file.as_fd()).xattrs(MAX_XATTR_BYTES)?, file)) } else { Err(Errno::STALE.into()) }
    });
    if is_closed {
        set_node_mode(from, last, status.mode).map_err(&cannot_copy)?;
    }
    let (xattrs, original) = opened.map_err(&cannot_copy)?;
    let draft = new_draft(locate(descent, &target.path)?.0)?;
    copy_contents(&original.into(), draft.file(), status.size).map_err(&cannot_copy)?;
    like(&status, xattrs).publish(&draft)
}

/// Holes stay holes.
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
