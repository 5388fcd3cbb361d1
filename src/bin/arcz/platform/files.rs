//! Files on Unix.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::Path;

/// Two names with the same identity are one file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity {
    pub device: u64,
    pub inode: u64,
}

impl Identity {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

/// When the file last changed in any way, as seconds and nanoseconds. Unlike the modification time, this cannot be
/// set back.
pub fn change_time(metadata: &Metadata) -> (i64, i64) {
    (metadata.ctime(), metadata.ctime_nsec())
}

/// How many names the file has.
pub fn link_count(metadata: &Metadata) -> u64 {
    metadata.nlink()
}

/// Opens `path` so that reading leaves its access time alone. Only Linux allows that, and only to the owner or root.
pub fn open_to_read(path: &Path) -> io::Result<File> {
    #[cfg(target_os = "linux")]
    match std::os::unix::fs::OpenOptionsExt::custom_flags(File::options().read(true), libc::O_NOATIME).open(path) {
        Err(cause) if cause.raw_os_error() == Some(libc::EPERM) => {}
        outcome => return outcome,
    }
    File::open(path)
}

pub fn is_block_device(metadata: &Metadata) -> bool {
    metadata.file_type().is_block_device()
}

/// Whether reads and writes are separate channels, as with a terminal, a socket or `/dev/null`. Such a file may safely
/// be both the input and the output.
pub fn is_two_way(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device() || metadata.file_type().is_socket()
}

/// Like `fs::create_dir_all`, but the owner can fill each new folder, whatever the umask.
pub fn create_folders(folder: &Path) -> io::Result<()> {
    const OWNER_RIGHTS: u32 = 0o700;
    let missing: Vec<_> =
        folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.is_dir()).collect();
    for path in missing.into_iter().rev() {
        match fs::create_dir(path) {
            // Another job may have made it meanwhile.
            Err(_) if path.is_dir() => continue,
            created => created?,
        }
        let mode = fs::metadata(path)?.mode();
        if mode & OWNER_RIGHTS != OWNER_RIGHTS {
            // If this fails, so will writing in the folder, and that is reported.
            let _ = fs::set_permissions(path, Permissions::from_mode(mode | OWNER_RIGHTS));
        }
    }
    Ok(())
}

pub fn path_from_bytes(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// Puts all that was written under `folder` on the disk.
pub fn sync_tree(_folder: &Path) -> io::Result<()> {
    // A tree may span file systems, so all are synced. But `sync` reports no errors, so `syncfs` follows it.
    rustix::fs::sync();
    #[cfg(target_os = "linux")]
    if _folder.try_exists()? {
        rustix::fs::syncfs(File::open(_folder)?)?;
    }
    Ok(())
}
