//! A node is a file of any type, as found on the disk. Files and folders are described from an open handle, so that a
//! member's header and its data come from the same file.

use super::tar_writer::HAND_OVER_FROM;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{FileType, Folder, Status, Xattr, Xattrs, has_changed, read_at};
use crate::tree::notice::reading;
use crate::tree::tar::MAX_XATTR_BYTES;
use std::fs::File;
use std::io::{self, Read};

/// The largest page size of any system, and so the largest untrue size that a file in `/sys` claims.
const LARGEST_PAGE: u64 = 64 << 10;
/// The most bytes stored of a file whose size is untrue. It must be held in memory, and may have no end.
const MOST_UNSIZED: usize = 64 << 20;

pub(super) struct Node {
    pub(super) status: Status,
    pub(super) xattrs: io::Result<Vec<Xattr>>,
    pub(super) data: NodeData,
    /// Why part of the node could not be read. The node is stored even so.
    pub(super) trouble: Option<Error>,
}

pub(super) enum NodeData {
    Nothing,
    /// A regular file or a folder. Nothing else is ever opened.
    Open(File),
    /// All the bytes of a small file, which has been closed again.
    Read(Vec<u8>),
    /// The target of a symbolic link.
    Target(Vec<u8>),
}

impl Node {
    /// The node named `last` in `folder`, whose listing gave its type as `likely`.
    pub(super) fn at(folder: &Folder, last: &[u8], likely: FileType) -> Result<Self> {
        let opened = |file: io::Result<File>| {
            let file = file.map_err(reading("cannot open"))?;
            let status = Status::of(&file).map_err(Error::read)?;
            let xattrs = Xattrs::Open(&file).all(MAX_XATTR_BYTES);
            Ok(Self { status, xattrs, data: NodeData::Open(file), trouble: None })
        };
        if likely == FileType::RegularFile {
            return opened(folder.open_file(last));
        }
        let status = match folder.status(last) {
            Ok(status) => status,
            // Where links are followed, one that leads nowhere is still worth having.
            Err(cause) => {
                let Some(link) = Self::link(folder, last) else { return Err(Error::read(cause)) };
                let trouble = reading("stored as a symbolic link, because it cannot be followed")(cause);
                return Ok(Self { trouble: Some(trouble), ..link });
            }
        };
        let unopened = |data, trouble| Self { data, trouble, ..Self::unopened(status) };
        match status.kind {
            FileType::RegularFile => opened(folder.open_file(last)),
            FileType::Directory => {
                opened(folder.open_folder(last)).or_else(|error| Ok(unopened(NodeData::Nothing, Some(error))))
            }
            FileType::Symlink => {
                let target = folder.read_link(last).map_err(reading("cannot read"))?;
                Ok(unopened(NodeData::Target(target), None))
            }
            _ => Ok(unopened(NodeData::Nothing, None)),
        }
    }

    pub(super) fn unopened(status: Status) -> Self {
        Self { status, xattrs: Ok(Vec::new()), data: NodeData::Nothing, trouble: None }
    }

    /// The symbolic link named `last` in `folder`, if it is one, whether or not the folder follows links.
    pub(super) fn link(folder: &Folder, last: &[u8]) -> Option<Self> {
        let target = folder.read_link(last).ok()?;
        Some(Self { data: NodeData::Target(target), ..Self::unopened(folder.own_status(last).ok()?) })
    }

    /// Notes that the traversal did not list this node. If it has turned out to be a folder, its contents are missed,
    /// and that becomes its `trouble`.
    pub(super) fn unlisted(self) -> Self {
        let missed =
            || Error::new(ErrorKind::InputChanged, "it became a folder meanwhile; stored without its contents");
        Self { trouble: (self.status.kind == FileType::Directory).then(missed).or(self.trouble), ..self }
    }

    /// Reads a small file and closes it, so that the node can wait for its turn without holding a descriptor. Returns
    /// `None` for a file that is large, sparse, linked or troubled. Such a file is opened again in its turn, so that
    /// all trouble is reported by the calling thread.
    pub(super) fn closed(self) -> Option<Self> {
        let NodeData::Open(file) = &self.data else { return Some(self.unlisted()) };
        let Status { kind, size, allocated, links, .. } = self.status;
        // A file with several names is read for only one of them.
        if kind != FileType::RegularFile || links > 1 || size >= HAND_OVER_FROM as u64 || allocated < size {
            return None;
        }
        // The byte to spare shows a file that holds more than its size says.
        let mut bytes = vec![0; size as usize + 1];
        let len = read_at(file, &mut bytes, 0).ok().filter(|&len| len as u64 == size)?;
        bytes.truncate(len);
        (!has_changed(file, &self.status)).then(|| Self { data: NodeData::Read(bytes), ..self })
    }

    /// Files in `/proc`, `/sys` and the like take no room, and claim a size of 0 or a page whatever they hold. Such a
    /// file is read to its end, so that its header can be true of it.
    pub(super) fn with_true_size(mut self) -> Result<Self> {
        let (NodeData::Open(file), Status { kind: FileType::RegularFile, allocated: 0, size: ..=LARGEST_PAGE, .. }) =
            (&self.data, self.status)
        else {
            return Ok(self);
        };
        let mut bytes = Vec::new();
        file.take(MOST_UNSIZED as u64 + 1).read_to_end(&mut bytes).map_err(Error::read)?;
        // An ordinary file gets here too if it is all holes or is growing, and it keeps the size that it had.
        if bytes.len() as u64 == self.status.size || Status::of(file).is_ok_and(|now| now.size != self.status.size) {
            return Ok(self);
        }
        if bytes.len() > MOST_UNSIZED {
            bytes.truncate(MOST_UNSIZED);
            self.trouble = Some(Error::new(ErrorKind::Limit, "it has no size, and only its first 64 MiB are stored"));
        }
        self.status.size = bytes.len() as u64;
        Ok(Self { data: NodeData::Read(bytes), ..self })
    }

    /// About how much memory it holds.
    pub(super) fn weight(&self) -> usize {
        let xattrs = self.xattrs.iter().flatten().map(|xattr| xattr.name.len() + xattr.value.len());
        xattrs.sum::<usize>()
            + if let NodeData::Read(bytes) | NodeData::Target(bytes) = &self.data { bytes.len() } else { 0 }
    }
}
