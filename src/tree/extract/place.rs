//! Puts one member under its name in the destination. No call here follows a symbolic link.

use super::attributes::Attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Status, make_node, permissions, set_node_mode};
use crate::tree::descent::Descent;
use crate::tree::member::MemberKind;
use crate::tree::name;
use crate::tree::notice::{Notice, writing};
use rustix::fs::{self, AtFlags, FileType};
use rustix::io::Errno;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::BorrowedFd;

/// A member on its way into the destination.
pub(super) struct Target {
    /// It has passed `confined`.
    pub(super) path: Vec<u8>,
    pub(super) attributes: Attributes,
    /// Whether it may replace what has its name.
    pub(super) replace: bool,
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

pub(super) fn temporary_name() -> Vec<u8> {
    format!(".arcz-{:016x}", RandomState::new().hash_one(())).into_bytes()
}

/// Moves `from` over whatever is at `to`, unless that is a folder with something in it.
pub(super) fn move_over(folder: BorrowedFd, from: &[u8], to: &[u8]) -> io::Result<()> {
    match fs::renameat(folder, from, folder, to) {
        Err(Errno::ISDIR) => match fs::unlinkat(folder, to, AtFlags::REMOVEDIR) {
            Ok(()) => Ok(fs::renameat(folder, from, folder, to)?),
            Err(_) => Err(Errno::NOTEMPTY.into()),
        },
        outcome => Ok(outcome?),
    }
}

impl Target {
    /// Calls `make`, which must fail on a name that is taken. What it replaces stays until the new one is whole.
    pub(super) fn put(&self, folder: BorrowedFd, mut make: impl FnMut(&[u8]) -> io::Result<()>) -> Result<()> {
        let last = name::split(&self.path).1;
        let outcome = match make(last) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists && self.replace => {
                let temporary = temporary_name();
                make(&temporary).and_then(|()| {
                    let moved = move_over(folder, &temporary, last);
                    // It also stays when both names were links to one file.
                    let _ = fs::unlinkat(folder, &temporary[..], AtFlags::empty());
                    moved
                })
            }
            outcome => outcome,
        };
        outcome.map_err(writing("cannot create"))
    }

    /// Makes a folder that only its owner may enter for now, or accepts the one that is there.
    pub(super) fn folder(&self, descent: &mut Descent) -> Result<()> {
        let (parent, last) = locate(descent, &self.path)?;
        let make = || fs::mkdirat(parent, last, permissions(0o700));
        match make() {
            Err(Errno::EXIST) if let Ok(Status { kind: FileType::Directory, mode, .. }) = Status::at(parent, last) => {
                // It may be read-only from an earlier extraction. If it must stay so, its members will say.
                if self.replace && mode & 0o700 != 0o700 {
                    let _ = set_node_mode(parent, last, mode | 0o700);
                }
                Ok(())
            }
            Err(Errno::EXIST) if self.replace => fs::unlinkat(parent, last, AtFlags::empty()).and_then(|()| make()),
            outcome => outcome,
        }
        .map_err(writing("cannot create"))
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
        self.put(folder, |last| match kind {
            MemberKind::Symlink => Ok(fs::symlinkat(link, folder, last)?),
            MemberKind::CharDevice => make_node(folder, last, FileType::CharacterDevice, device),
            MemberKind::BlockDevice => make_node(folder, last, FileType::BlockDevice, device),
            _ => make_node(folder, last, FileType::Fifo, device),
        })?;
        Ok(self.attributes.apply_at(folder, last, kind, &self.path))
    }

    /// Makes another name for `original`, which has passed `confined`.
    pub(super) fn hard_link(&self, descent: &mut Descent, original: &[u8]) -> Result<()> {
        let (from, original) = locate(descent, original)?;
        let from = from.try_clone_to_owned().map_err(writing("cannot create"))?;
        let (folder, _) = locate(descent, &self.path)?;
        self.put(folder, |last| Ok(fs::linkat(&from, original, folder, last, AtFlags::empty())?))
    }
}
