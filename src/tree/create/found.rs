//! What a name leads to. A file is described from its open handle, so its header is true of it.

use super::blocks::HAND_OVER_FROM;
use super::contents::has_changed;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Node, Status, Xattr};
use crate::tree::notice::reading;
use crate::tree::tar::MAX_XATTR_BYTES;
use rustix::fs::{FileType, Mode, OFlags, openat, readlinkat};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileExt;

const LARGEST_PAGE: u64 = 64 << 10;
/// A file whose size is unknown must be held in memory, and may have no end.
const MOST_UNSIZED: usize = 64 << 20;

pub(super) struct Found {
    pub(super) status: Status,
    pub(super) xattrs: io::Result<Vec<Xattr>>,
    pub(super) body: Body,
    /// Why not all of it could be read. It is stored even so.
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
            let xattrs = Node::Open(handle.as_fd()).xattrs(MAX_XATTR_BYTES);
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
        let Status { kind, size, allocated, links, .. } = self.status;
        // A file with several names is read for only one of them.
        if kind != FileType::RegularFile || links > 1 || size >= HAND_OVER_FROM as u64 || allocated < size {
            return None;
        }
        // The byte to spare shows a file that holds more than its size says.
        let mut bytes = vec![0; size as usize + 1];
        let len = file.read_at(&mut bytes, 0).ok().filter(|&len| len as u64 == size)?;
        bytes.truncate(len);
        (!has_changed(file, &self.status)).then(|| Self { body: Body::Read(bytes), ..self })
    }

    /// Files in `/proc`, `/sys` and the like take no room, and claim a size of 0 or a page whatever they hold. Such a
    /// file is read to its end, so that its header can be true of it.
    pub(super) fn with_true_size(mut self) -> Result<Self> {
        let (Body::Open(file), Status { kind: FileType::RegularFile, allocated: 0, size: ..=LARGEST_PAGE, .. }) =
            (&self.body, self.status)
        else {
            return Ok(self);
        };
        let mut bytes = Vec::new();
        file.take(MOST_UNSIZED as u64 + 1).read_to_end(&mut bytes).map_err(Error::read)?;
        // An ordinary file may be all holes, or be growing.
        if bytes.len() as u64 == self.status.size
            || Status::of(file.as_fd()).is_ok_and(|now| now.size != self.status.size)
        {
            return Ok(self);
        }
        if bytes.len() > MOST_UNSIZED {
            bytes.truncate(MOST_UNSIZED);
            self.trouble = Some(Error::new(ErrorKind::Limit, "it has no size, and only its first 64 MiB are stored"));
        }
        self.status.size = bytes.len() as u64;
        Ok(Self { body: Body::Read(bytes), ..self })
    }

    /// About how much memory it holds.
    pub(super) fn weight(&self) -> usize {
        let xattrs = self.xattrs.iter().flatten().map(|xattr| xattr.name.len() + xattr.value.len());
        xattrs.sum::<usize>() + if let Body::Read(bytes) | Body::Target(bytes) = &self.body { bytes.len() } else { 0 }
    }
}
