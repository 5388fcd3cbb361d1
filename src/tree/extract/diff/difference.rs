//! What a comparison tells its caller.

use crate::tree::escape::escape;
use crate::tree::name::as_path;
use std::fmt;
use std::path::Path;

/// In what an archive and the disk differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DifferenceKind {
    /// The member is not on the disk.
    Missing,
    /// Another sort of thing has its name.
    Kind,
    /// A file's length.
    Size,
    /// A file's bytes.
    Contents,
    /// What a symbolic or hard link leads to.
    Link,
    /// A device's numbers.
    Device,
    /// The permission bits.
    Mode,
    /// The user or the group.
    Owner,
    /// The time of the last modification.
    Modified,
    /// An extended attribute or an ACL.
    Xattrs,
    /// It lies in an archived folder on the disk, but is no member. Tar ignores such files, so a
    /// [`Report`](crate::tree::Report) does not count them.
    Extra,
}

/// One way in which one file differs from the archive. Its text starts with the file's name, escaped.
#[derive(Clone, Debug)]
pub struct Difference {
    pub(super) path: Vec<u8>,
    kind: DifferenceKind,
    detail: String,
}

impl Difference {
    pub(super) fn new(path: &[u8], kind: DifferenceKind, detail: impl Into<String>) -> Self {
        Self { path: path.to_vec(), kind, detail: detail.into() }
    }

    /// For a property, called `what`, that has these two values.
    pub(super) fn between(
        path: &[u8],
        kind: DifferenceKind,
        what: &str,
        [archived, found]: [impl fmt::Display; 2],
    ) -> Self {
        Self::new(path, kind, format!("{what} differs: {archived} in the archive, {found} on the disk"))
    }

    pub(super) fn missing(path: &[u8]) -> Self {
        Self::new(path, DifferenceKind::Missing, "missing from the disk")
    }

    pub(super) fn at_byte(path: &[u8], offset: u64) -> Self {
        Self::new(path, DifferenceKind::Contents, format!("contents differ from byte {offset}"))
    }

    /// The file's path. For a member, it starts from the folder that was compared.
    pub fn path(&self) -> &Path {
        as_path(&self.path)
    }

    /// In what it differs.
    pub fn kind(&self) -> DifferenceKind {
        self.kind
    }

    /// Says how it differs, for people to read, without the path.
    pub fn detail(&self) -> &str {
        &self.detail
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", escape(&self.path), self.detail)
    }
}
