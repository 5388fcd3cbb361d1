//! What an archive says of one member, and the limits on it.

use super::name::as_path;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::Xattr;
use rustix::fs::FileType;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Of a path or a link's target, in bytes.
pub(super) const MAX_PATH: usize = 16 << 10;
pub(super) const MAX_OWNER_NAME: usize = 256;
/// In one stream.
pub(super) const MAX_MEMBERS: u64 = 1 << 32;
/// Of a file, and of an offset in the tar stream. Sums of a few of them cannot overflow.
pub(super) const MAX_SIZE: u64 = 1 << 62;

/// What sort of thing a member is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MemberKind {
    /// A regular file.
    File,
    /// Another name for an earlier member.
    HardLink,
    /// A symbolic link.
    Symlink,
    /// A character device.
    CharDevice,
    /// A block device.
    BlockDevice,
    /// A folder.
    Directory,
    /// A named pipe.
    Fifo,
}

impl MemberKind {
    /// `None` for what an archive cannot hold.
    pub(super) fn of(kind: FileType) -> Option<Self> {
        Some(match kind {
            FileType::RegularFile => Self::File,
            FileType::Directory => Self::Directory,
            FileType::Symlink => Self::Symlink,
            FileType::Fifo => Self::Fifo,
            FileType::CharacterDevice => Self::CharDevice,
            FileType::BlockDevice => Self::BlockDevice,
            FileType::Socket | FileType::Unknown => return None,
        })
    }

    /// In the order of tar's type flags, from `0`.
    const ALL: [Self; 7] =
        [Self::File, Self::HardLink, Self::Symlink, Self::CharDevice, Self::BlockDevice, Self::Directory, Self::Fifo];

    pub(super) fn flag(self) -> u8 {
        b'0' + self as u8
    }

    pub(super) fn from_flag(flag: u8) -> Result<Self> {
        let kind = Self::ALL.get(usize::from(flag.wrapping_sub(b'0')));
        kind.copied().ok_or_else(|| Error::newer(format_args!("member type {flag:#04x}")))
    }

    pub(super) fn is_link(self) -> bool {
        matches!(self, Self::HardLink | Self::Symlink)
    }

    pub(super) fn is_device(self) -> bool {
        matches!(self, Self::CharDevice | Self::BlockDevice)
    }
}

/// One file, folder or link in a tree archive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub(super) path: Vec<u8>,
    pub(super) kind: MemberKind,
    pub(super) size: u64,
    pub(super) mode: u32,
    pub(super) uid: u32,
    pub(super) gid: u32,
    pub(super) user: Vec<u8>,
    pub(super) group: Vec<u8>,
    pub(super) modified: (i64, u32),
    pub(super) target: Vec<u8>,
    pub(super) device: (u32, u32),
}

impl Member {
    /// To be filled in. With no name it is no valid member, so it is not a public default.
    pub(super) const BLANK: Self = Self {
        path: Vec::new(),
        kind: MemberKind::File,
        size: 0,
        mode: 0,
        uid: 0,
        gid: 0,
        user: Vec::new(),
        group: Vec::new(),
        modified: (0, 0),
        target: Vec::new(),
        device: (0, 0),
    };

    /// Its name, as the archive has it. In an archive from a stranger it may be absolute or hold `..`.
    pub fn path(&self) -> &Path {
        as_path(&self.path)
    }

    /// What sort of thing it is.
    pub fn kind(&self) -> MemberKind {
        self.kind
    }

    /// The length of a regular file, holes included. Zero for anything else.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The twelve permission bits.
    pub fn mode(&self) -> u32 {
        self.mode
    }

    /// The owner's number.
    pub fn uid(&self) -> u32 {
        self.uid
    }

    /// The group's number.
    pub fn gid(&self) -> u32 {
        self.gid
    }

    /// The owner's name, if it was known.
    pub fn user(&self) -> Option<&OsStr> {
        (!self.user.is_empty()).then(|| OsStr::from_bytes(&self.user))
    }

    /// The group's name, if it was known.
    pub fn group(&self) -> Option<&OsStr> {
        (!self.group.is_empty()).then(|| OsStr::from_bytes(&self.group))
    }

    /// When it was last modified: seconds since 1970, rounded down, and nanoseconds after that.
    pub fn modified(&self) -> (i64, u32) {
        self.modified
    }

    /// What a symbolic or hard link leads to.
    pub fn link_target(&self) -> Option<&Path> {
        self.kind.is_link().then(|| as_path(&self.target))
    }

    /// A device's major and minor numbers.
    pub fn device(&self) -> Option<(u32, u32)> {
        self.kind.is_device().then_some(self.device)
    }

    /// Makes the mode safe to use without the member's tar headers. Only those show whether the group bits are the mask
    /// of an ACL, so the group gets no more than others have. Returns words for the user if that changed the mode.
    pub(super) fn cut_mode_for_lost_acl(&mut self) -> Option<String> {
        let safe_mode = self.mode & (!0o070 | self.mode << 3);
        if safe_mode == self.mode || self.kind.is_link() {
            return None;
        }
        self.mode = safe_mode;
        Some(format!("its mode is cut to {safe_mode:o}"))
    }

    /// Fails if the format cannot hold it.
    pub(super) fn check(&self) -> Result<()> {
        within("a path", self.path.len().max(self.target.len()) as u64, MAX_PATH as u64)?;
        within("an owner's name", self.user.len().max(self.group.len()) as u64, MAX_OWNER_NAME as u64)?;
        within("a file", self.size, MAX_SIZE)?;
        if self.path.is_empty() || self.path.contains(&0) || self.target.contains(&0) {
            return Err(Error::corrupt("a member's name is empty or holds a zero byte"));
        }
        if self.mode > 0o7777 || self.modified.1 >= 1_000_000_000 {
            return Err(Error::corrupt("a member's mode or time is out of range"));
        }
        Ok(())
    }
}

/// Fails if `what` has more than `most` bytes.
pub(super) fn within(what: &str, len: u64, most: u64) -> Result<u64> {
    if len <= most {
        return Ok(len);
    }
    Err(Error::new(ErrorKind::Limit, format!("{what} of {len} bytes exceeds the format's limit of {most}")))
}

/// Fails if `count` of `what` are more than `most`.
pub(super) fn at_most(count: u64, what: &str, most: u64) -> Result<u64> {
    if count <= most {
        return Ok(count);
    }
    Err(Error::new(ErrorKind::Limit, format!("{count} {what} exceed the format's limit of {most}")))
}

/// A member and its place in its stream: all that the index and the tar headers must agree on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    pub(super) member: Member,
    /// Where its first header starts.
    pub(super) start: u64,
    /// Where its headers end.
    pub(super) body: u64,
    /// The bytes stored after the headers, without padding. They include a sparse file's map.
    pub(super) stored: u64,
    pub(super) sparse: bool,
}

impl Default for Entry {
    fn default() -> Self {
        Self { member: Member::BLANK, start: 0, body: 0, stored: 0, sparse: false }
    }
}

impl Entry {
    /// Where the next member starts.
    pub(super) fn end(&self) -> u64 {
        self.body + self.stored.next_multiple_of(super::tar::SECTOR as u64)
    }
}

/// All that the tar headers say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Head {
    pub(super) entry: Entry,
    pub(super) xattrs: Vec<Xattr>,
}
