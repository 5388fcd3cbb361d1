//! What the system says of a file, in types that are the same everywhere.
// The widths of the `stat` fields differ between systems, so a cast that is idle on one is needed on another.
#![allow(clippy::unnecessary_cast)]

use rustix::fs::{self, Stat};
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::sync::Mutex;

/// The unit of `st_blocks`, whatever the file system's own block size is.
const STAT_BLOCK: u64 = 512;

/// The device and inode numbers, which together identify a file under any of its names.
pub(crate) type FileId = (u64, u64);

pub(crate) fn file_id(metadata: &Metadata) -> FileId {
    (metadata.dev(), metadata.ino())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileType {
    RegularFile,
    Directory,
    Symlink,
    Fifo,
    CharacterDevice,
    BlockDevice,
    Socket,
    /// Some file systems give no types when a folder is listed.
    Unknown,
}

impl From<fs::FileType> for FileType {
    fn from(kind: fs::FileType) -> Self {
        match kind {
            fs::FileType::RegularFile => Self::RegularFile,
            fs::FileType::Directory => Self::Directory,
            fs::FileType::Symlink => Self::Symlink,
            fs::FileType::Fifo => Self::Fifo,
            fs::FileType::CharacterDevice => Self::CharacterDevice,
            fs::FileType::BlockDevice => Self::BlockDevice,
            fs::FileType::Socket => Self::Socket,
            fs::FileType::Unknown => Self::Unknown,
        }
    }
}

/// The result of `stat`.
#[derive(Clone, Copy)]
pub(crate) struct Status {
    pub(crate) kind: FileType,
    pub(crate) id: FileId,
    /// The twelve permission bits.
    pub(crate) mode: u32,
    pub(crate) links: u64,
    pub(crate) uid: u32,
    pub(crate) gid: u32,
    pub(crate) size: u64,
    /// The bytes that it takes on the disk. Fewer than `size` suggests holes.
    pub(crate) allocated: u64,
    /// Seconds since 1970, and nanoseconds.
    pub(crate) modified: (i64, u32),
    /// A device's major and minor numbers.
    pub(crate) device: (u32, u32),
}

impl From<Stat> for Status {
    fn from(stat: Stat) -> Self {
        Self {
            kind: fs::FileType::from_raw_mode(stat.st_mode).into(),
            id: (stat.st_dev as u64, stat.st_ino as u64),
            mode: stat.st_mode as u32 & 0o7777,
            links: stat.st_nlink as u64,
            uid: stat.st_uid,
            gid: stat.st_gid,
            size: stat.st_size as u64,
            allocated: (stat.st_blocks as u64).saturating_mul(STAT_BLOCK),
            modified: (stat.st_mtime as i64, stat.st_mtime_nsec as u32),
            device: (fs::major(stat.st_rdev), fs::minor(stat.st_rdev)),
        }
    }
}

impl Status {
    pub(crate) fn of(file: &File) -> io::Result<Self> {
        Ok(fs::fstat(file)?.into())
    }
}

/// The permission bits that this process's new files do not get.
pub(crate) fn umask() -> u32 {
    let listed = std::fs::read("/proc/self/status").ok().and_then(|status| {
        let digits = status.split(|&byte| byte == b'\n').find_map(|line| line.strip_prefix(b"Umask:"))?;
        u32::from_str_radix(str::from_utf8(digits).ok()?.trim(), 8).ok()
    });
    listed.unwrap_or_else(|| {
        // Without `/proc` it can be read only by setting it. A file that another thread makes meanwhile is private.
        static SETTING: Mutex<()> = Mutex::new(());
        let _alone = SETTING.lock();
        let mask = rustix::process::umask(fs::Mode::RWXG | fs::Mode::RWXO);
        rustix::process::umask(mask);
        mask.as_raw_mode() as u32
    })
}

/// Whether `file` has been written to since its status was `before`, judging by its size and modification time.
pub(crate) fn has_changed(file: &File, before: &Status) -> bool {
    Status::of(file).is_ok_and(|now| (now.size, now.modified) != (before.size, before.modified))
}
