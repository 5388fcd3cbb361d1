//! What only Linux has, and other systems do without. The command includes this file too.

use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::Path;

#[cfg(target_os = "linux")]
const OPEN_FILES: &str = "/proc/self/fd";

/// A file in `folder`, which is found from `start`, if the file system can leave it without a name until `name_file`.
/// Then not even a kill leaves it behind.
pub(crate) fn nameless_file(_start: BorrowedFd, _folder: &Path, _mode: u32) -> Option<File> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Mode, OFlags, openat};
        static CAN_NAME: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
        if *CAN_NAME.get_or_init(|| Path::new(OPEN_FILES).exists()) {
            let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
            return openat(_start, _folder, flags, Mode::from_raw_mode(_mode)).ok().map(File::from);
        }
    }
    None
}

/// Fails if `path`, which is found from `start`, exists.
#[cfg(target_os = "linux")]
pub(crate) fn name_file(file: &File, start: BorrowedFd, path: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;
    Ok(match linkat(file, "", start, path, AtFlags::EMPTY_PATH) {
        // Before Linux 6.10, that quicker way is for root alone.
        Err(rustix::io::Errno::NOENT) => {
            linkat(CWD, format!("{OPEN_FILES}/{}", file.as_raw_fd()), start, path, AtFlags::SYMLINK_FOLLOW)
        }
        named => named,
    }?)
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn name_file(_file: &File, _start: BorrowedFd, _path: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Enlarges a pipe's buffer from 64 KiB, which saves most of the context switches. Anything else is left as it is.
pub(crate) fn widen_pipe(_file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_file, 1 << 20);
}
