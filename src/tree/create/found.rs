//! What a name leads to. A file is described from its open handle, so its header is true of it.

use super::blocks::HAND_OVER_FROM;
use super::contents::has_changed;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Status, Xattr};
use crate::tree::notice::reading;
use crate::tree::tar::MAX_XATTR_BYTES;
use rustix::fs::{FileType, Mode, OFlags, openat, readlinkat};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileExt;

pub(super) struct Found {
    pub(super) status: Status,
    pub(super) xattrs: io::Result<Vec<Xattr>>,
    pub(super) body: Body,
    /// Why a folder could not be opened or listed. It is stored even so.
    pub(super) trouble: Option<Error>,
}

pub(super) enum Body {
    Nothing,
    /// Only files and folders are opened.
    Open(File),
    /// All of a small file, which is closed again.
    Read(Vec<u8>),
    /// Of a symbolic link.
    Target(Vec<u8>),
}

impl Found {
    /// The node named `last` in `folder`, whose listing gave its type as `likely`.
    pub(super) fn at(folder: BorrowedFd, last: &[u8], likely: FileType) -> Result<Self> {
        // If a FIFO has taken the file's place meanwhile, opening it must not wait.
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let opened = |flags| {
            let handle = openat(folder, last, flags, Mode::empty()).map_err(reading("cannot open"))?;
            let status = Status::of(handle.as_fd()).map_err(Error::read)?;
            let xattrs = Xattr::read_all(handle.as_fd(), MAX_XATTR_BYTES);
            Ok(Self { status, xattrs, body: Body::Open(handle.into()), trouble: None })
        };
        if likely == FileType::RegularFile {
            return opened(flags);
        }
        let status = Status::at(folder, last).map_err(Error::read)?;
        let unopened = |body, trouble| Self { status, xattrs: Ok(Vec::new()), body, trouble };
        match status.kind {
            FileType::RegularFile => opened(flags),
            FileType::Directory => {
                opened(flags | OFlags::DIRECTORY).or_else(|error| Ok(unopened(Body::Nothing, Some(error))))
            }
            FileType::Symlink => {
                let target = readlinkat(folder, last, Vec::new()).map_err(reading("cannot read"))?;
                Ok(unopened(Body::Target(target.into_bytes()), None))
            }
            _ => Ok(unopened(Body::Nothing, None)),
        }
    }

    /// For a node that the traversal did not take for a folder. If it is one after all, its contents are missed.
    pub(super) fn unlisted(self) -> Self {
        let missed =
            || Error::new(ErrorKind::InputChanged, "it became a folder meanwhile; stored without its contents");
        Self { trouble: (self.status.kind == FileType::Directory).then(missed), ..self }
    }

    /// The same node with nothing left open, if it is small and can be read without a hitch. Any other is better found
    /// again in its turn, which holds no descriptor meanwhile, and leaves one place that reports trouble.
    pub(super) fn closed(self) -> Option<Self> {
        let Body::Open(file) = &self.body else { return Some(self.unlisted()) };
        let Status { kind, size, allocated, .. } = self.status;
        if kind != FileType::RegularFile || size >= HAND_OVER_FROM as u64 || allocated < size {
            return None;
        }
        let mut bytes = vec![0; size as usize];
        file.read_exact_at(&mut bytes, 0).ok()?;
        (!has_changed(file, &self.status)).then(|| Self { body: Body::Read(bytes), ..self })
    }

    /// About how much memory it holds.
    pub(super) fn weight(&self) -> usize {
        let xattrs = self.xattrs.iter().flatten().map(|xattr| xattr.name.len() + xattr.value.len());
        xattrs.sum::<usize>() + if let Body::Read(bytes) | Body::Target(bytes) = &self.body { bytes.len() } else { 0 }
    }
}
