//! What the tree commands need: names as bytes, privacy, syncing and the local time.

use std::ffi::OsStr;
use std::fs::Metadata;
use std::os::unix::{ffi::OsStrExt, fs::MetadataExt};
use std::path::Path;

pub fn path_from_bytes(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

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

/// Puts all that was written under `folder` on the disk.
pub fn sync_tree(_folder: &Path) -> std::io::Result<()> {
    // A tree may span file systems, but only the call for a single one says whether it worked.
    rustix::fs::sync();
    #[cfg(target_os = "linux")]
    if _folder.try_exists()? {
        rustix::fs::syncfs(std::fs::File::open(_folder)?)?;
    }
    Ok(())
}

/// Such as `2024-02-29 23:59`, or the bare seconds if the calendar does not reach that far.
#[allow(unsafe_code)]
pub fn local_minute(seconds: i64) -> String {
    let mut time = std::mem::MaybeUninit::uninit();
    // SAFETY: both pointers are valid, and the result is null or points at `time`, filled.
    let Some(time) = (unsafe { libc::localtime_r(&(seconds as _), time.as_mut_ptr()).as_ref() }) else {
        return seconds.to_string();
    };
    let (year, month) = (i64::from(time.tm_year) + 1900, time.tm_mon + 1);
    format!("{year:04}-{month:02}-{:02} {:02}:{:02}", time.tm_mday, time.tm_hour, time.tm_min)
}
