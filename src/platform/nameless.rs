//! Files without a name, and paths that start from a descriptor. Only Linux has them.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::OnceLock;

const OPEN_FILES: &str = "/proc/self/fd";

/// Whether `/proc` gives each descriptor a path. In a bare chroot it does not.
fn has_open_files() -> bool {
    static EXISTS: OnceLock<bool> = OnceLock::new();
    cfg!(target_os = "linux") && *EXISTS.get_or_init(|| std::path::Path::new(OPEN_FILES).exists())
}

/// A path to `name` in `folder` that leads through no other folder, for the calls that take no descriptor.
pub(super) fn path_within(folder: BorrowedFd, name: &[u8]) -> Option<Vec<u8>> {
    has_open_files().then(|| [format!("{OPEN_FILES}/{}/", folder.as_raw_fd()).as_bytes(), name].concat())
}

/// Creates a file in `folder` that has no name until `name_file`. Returns `None` if the file system cannot.
pub(super) fn nameless_file(_folder: BorrowedFd, _mode: u32) -> Option<File> {
    #[cfg(target_os = "linux")]
    if has_open_files() {
        use rustix::fs::{Mode, OFlags, openat};
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        return openat(_folder, ".", flags, Mode::from_raw_mode(_mode)).ok().map(File::from);
    }
    None
}

/// Gives a nameless file its `name` in `folder`. It fails if the name is taken.
#[cfg(target_os = "linux")]
pub(super) fn name_file(file: &File, folder: BorrowedFd, name: &[u8]) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    Ok(match linkat(file, "", folder, name, AtFlags::EMPTY_PATH) {
        // Before Linux 6.10 only root may link a descriptor directly, so others go through `/proc`.
        Err(rustix::io::Errno::NOENT) => {
            linkat(CWD, format!("{OPEN_FILES}/{}", file.as_raw_fd()), folder, name, AtFlags::SYMLINK_FOLLOW)
        }
        named => named,
    }?)
}

#[cfg(not(target_os = "linux"))]
pub(super) fn name_file(_file: &File, _folder: BorrowedFd, _name: &[u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
