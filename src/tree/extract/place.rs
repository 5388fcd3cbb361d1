//! Puts one member under its name in the destination. No call here follows a symbolic link.

use super::attributes::Attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Draft, Status, make_folder, make_node, open_to_owner, put};
use crate::tree::descent::Descent;
use crate::tree::escape::escape;
use crate::tree::member::MemberKind;
use crate::tree::name;
use crate::tree::notice::{Log, Notice, writing};
use rustix::fs::{self, AtFlags, FileType};
use rustix::io::Errno;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};

/// A member on its way into the destination.
pub(super) struct Target {
    /// It has passed `confined`.
    pub(super) path: Vec<u8>,
    pub(super) attributes: Attributes,
    /// Whether it may replace what has its name.
    pub(super) replace: bool,
    /// Whether an earlier member has had its name, so that nothing of the user's is at stake.
    pub(super) is_repeat: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Folder {
    New,
    Existing,
}

pub(super) fn refusal(why: &str) -> Error {
    Error::new(ErrorKind::Write, format!("refused: {why}"))
}

/// `path` in its plain form, unless it could lead out of the destination.
pub(super) fn confined(path: &[u8]) -> Option<Vec<u8>> {
    (!path.starts_with(b"/") && name::parts(path).all(|part| part != b"..")).then(|| name::relative(path))
}

/// The folder that is to hold `path`, and the name within it.
pub(super) fn locate<'a, 'b>(descent: &'a mut Descent, path: &'b [u8]) -> Result<(BorrowedFd<'a>, &'b [u8])> {
    let (folder, last) = name::split(path);
    match descent.make(folder) {
        Ok(folder) => Ok((folder, last)),
        Err(Errno::NOTDIR | Errno::LOOP) => Err(refusal("its path leads through a symbolic link or a file")),
        Err(cause) => Err(writing("cannot open its folder")(cause)),
    }
}

impl Target {
    /// Calls `make`, which must fail on a name that is taken. `link` is where it leads, if it makes a symbolic link.
    pub(super) fn put(
        &self,
        folder: BorrowedFd,
        link: Option<&[u8]>,
        make: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> Result<Vec<Notice>> {
        let remark = self.remark_on_replacing(folder, link);
        put(folder, name::split(&self.path).1, self.replace, make).map_err(writing("cannot create"))?;
        Ok(remark.into_iter().collect())
    }

    /// Gives a regular file that has been written its attributes, and then its name.
    pub(super) fn publish(&self, draft: &Draft<impl AsFd>) -> Result<Vec<Notice>> {
        let (remark, mut is_written) = (self.remark_on_replacing(draft.folder(), None), false);
        let published = draft.publish(name::split(&self.path).1, self.replace, |file| {
            is_written = true;
            Ok(self.attributes.apply_to_file(file.as_fd(), &self.path))
        });
        let notices = published.map_err(writing(if is_written { "cannot create" } else { "cannot write" }))?;
        Ok(notices.into_iter().chain(remark).collect())
    }

    /// What to say once this has replaced a link to a folder, if it is about to: all that was reached through the link
    /// will seem to be gone. The same `link` again changes nothing.
    fn remark_on_replacing(&self, folder: BorrowedFd, link: Option<&[u8]>) -> Option<Notice> {
        let last = name::split(&self.path).1;
        let old = (self.replace && !self.is_repeat && Status::is_link_to_folder(folder, last))
            .then(|| fs::readlinkat(folder, last, []));
        let old = old?.ok().filter(|old| Some(old.as_bytes()) != link)?;
        let message = format!("replaced a symbolic link to the folder {}, which is untouched", escape(old.as_bytes()));
        Some(Notice::remark(Error::new(ErrorKind::Write, message).in_file(name::as_path(&self.path))))
    }

    /// Makes a folder that only its owner may enter for now, or accepts the one that is there. Says which.
    pub(super) fn folder(&self, descent: &mut Descent, log: &mut Log) -> Result<Folder> {
        let (parent, last) = locate(descent, &self.path)?;
        match make_folder(parent, last, 0o700) {
            Err(Errno::EXIST) if Status::at(parent, last).is_ok_and(|it| it.kind == FileType::Directory) => {
                if self.replace {
                    // It may be read-only from an earlier extraction.
                    open_to_owner(parent, last);
                }
                return Ok(Folder::Existing);
            }
            Err(Errno::EXIST) if self.replace => {
                let remark = self.remark_on_replacing(parent, None);
                fs::unlinkat(parent, last, AtFlags::empty()).map_err(writing("cannot create"))?;
                remark.into_iter().for_each(|remark| log.tell(remark));
                make_folder(parent, last, 0o700)
            }
            outcome => outcome,
        }
        .map_err(writing("cannot create"))?;
        Ok(Folder::New)
    }

    /// Makes a symbolic link to `link`, a FIFO or a device.
    pub(super) fn node(
        &self,
        descent: &mut Descent,
        kind: MemberKind,
        link: &[u8],
        device: (u32, u32),
    ) -> Result<Vec<Notice>> {
        let (folder, last) = locate(descent, &self.path)?;
        let mut notices = self.put(folder, Some(link), |last| match kind {
            MemberKind::Symlink => Ok(fs::symlinkat(link, folder, last)?),
            MemberKind::CharDevice => make_node(folder, last, FileType::CharacterDevice, device),
            MemberKind::BlockDevice => make_node(folder, last, FileType::BlockDevice, device),
            _ => make_node(folder, last, FileType::Fifo, device),
        })?;
        notices.extend(self.attributes.apply_at(folder, last, kind, &self.path));
        Ok(notices)
    }
}
