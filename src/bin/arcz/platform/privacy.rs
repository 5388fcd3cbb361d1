//! Whether a path is closed to anyone, so that its archive must be too.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Whether `path`, which has `metadata`, is a file or folder that some users may be unable to read.
pub fn is_private(path: &Path, metadata: &Metadata) -> bool {
    // The group and the others both need the right to read, and for a folder the right to search as well.
    let open = if metadata.is_dir() { 0o055 } else { 0o044 };
    (metadata.is_file() || metadata.is_dir()) && (metadata.mode() & open != open || may_have_acl(path))
}

/// An access control list can shut out a user whom the mode lets in.
#[cfg(target_os = "linux")]
fn may_have_acl(path: &Path) -> bool {
    use rustix::io::Errno;
    !matches!(rustix::fs::lgetxattr_query(path, "system.posix_acl_access"), Err(Errno::NODATA | Errno::NOTSUP))
}

#[cfg(not(target_os = "linux"))]
fn may_have_acl(_: &Path) -> bool {
    false
}
