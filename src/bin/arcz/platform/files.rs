//! Files on Unix.

use rustix::fs::OFlags;
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::Path;

/// What makes two names one file.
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

/// Unlike the modification time, no program can set it back.
pub fn change_time(metadata: &Metadata) -> (i64, i64) {
    (metadata.ctime(), metadata.ctime_nsec())
}

pub fn is_block_device(metadata: &Metadata) -> bool {
    metadata.file_type().is_block_device()
}

/// Whether what is written to it is not what is read from it, as with a terminal, a socket or `/dev/null`.
pub fn is_two_way(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device() || metadata.file_type().is_socket()
}

/// Whether every write goes to the end, wherever the position is. In doubt, yes.
pub fn appends(file: &File) -> bool {
    rustix::fs::fcntl_getfl(file).map_or(true, |flags| flags.contains(OFlags::APPEND))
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
