//! What an archive says of one member.

use super::format::{Dialect, MAX_OWNER_NAME, MAX_PATH, MAX_SIZE, SECTOR, within};
use super::name::as_path;
use crate::error::{Error, Result};
use crate::platform::{FileType, Xattr, os_str};
use std::ffi::OsStr;
use std::path::Path;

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
    /// The kind of member for a file of this type, or `None` if an archive cannot hold such a file.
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

    /// Every kind, in the order of tar's type flags from `0`.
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

/// One file, folder or link in a tree archive or a tar.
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
    /// A member whose fields are yet to be filled in. It is invalid without a name, so it is not a public `Default`.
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
        (!self.user.is_empty()).then(|| os_str(&self.user))
    }

    /// The group's name, if it was known.
    pub fn group(&self) -> Option<&OsStr> {
        (!self.group.is_empty()).then(|| os_str(&self.group))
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

/// A member and its offsets in its tar stream: all that the index and the tar headers must agree on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    pub(super) member: Member,
    /// The offset of its first header.
    pub(super) start: u64,
    /// The offset at which its headers end and its stored bytes begin.
    pub(super) data_start: u64,
    /// The bytes stored after the headers, without padding. They include a sparse file's map.
    pub(super) stored: u64,
    pub(super) sparse: bool,
}

impl Default for Entry {
    fn default() -> Self {
        Self { member: Member::BLANK, start: 0, data_start: 0, stored: 0, sparse: false }
    }
}

impl Entry {
    /// The offset of the next member.
    pub(super) fn end(&self) -> u64 {
        self.data_start + self.stored.next_multiple_of(SECTOR as u64)
    }
}

/// All that a member's tar headers say, which is more than the index does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Headers {
    pub(super) entry: Entry,
    pub(super) xattrs: Vec<Xattr>,
    pub(super) dialect: Dialect,
}

impl Headers {
    /// Stands in for headers that are lost, with what the index has.
    pub(super) fn from_index(entry: Entry, dialect: Dialect) -> Self {
        Self { entry, xattrs: Vec::new(), dialect }
    }

    /// Puts the ACLs that another tar gave as text into the system's form. One that cannot be read stays as it is, so
    /// that setting it fails and the mode is cut.
    pub(super) fn resolve_acls(&mut self) {
        if self.dialect == Dialect::Foreign {
            self.xattrs.retain_mut(|xattr| xattr.resolve_acl_text(&mut self.entry.member.mode));
        }
    }
}
