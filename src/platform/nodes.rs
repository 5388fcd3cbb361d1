//! The calls on files and folders whose form differs between systems.
#![allow(unsafe_code)]
// The widths of the `stat` fields differ too.
#![allow(clippy::unnecessary_cast)]

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, SeekFrom, Stat};
use rustix::io::Errno;
use std::ffi::{CString, c_int};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, BorrowedFd};

/// How to open a folder that is only passed through. Linux needs no right to list it.
#[cfg(target_os = "linux")]
pub(crate) const PASS_THROUGH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
#[cfg(not(target_os = "linux"))]
pub(crate) const PASS_THROUGH: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);

/// A `stat`, in portable types.
#[derive(Clone, Copy)]
pub(crate) struct Status {
    pub(crate) kind: FileType,
    /// The device and the inode.
    pub(crate) id: (u64, u64),
    pub(crate) mode: u32,
    pub(crate) links: u64,
    pub(crate) uid: u32,
    pub(crate) gid: u32,
    pub(crate) size: u64,
    pub(crate) allocated: u64,
    pub(crate) modified: (i64, u32),
    pub(crate) device: (u32, u32),
}

impl From<Stat> for Status {
    fn from(stat: Stat) -> Self {
        Self {
            kind: FileType::from_raw_mode(stat.st_mode),
            id: (stat.st_dev as u64, stat.st_ino as u64),
            mode: stat.st_mode as u32 & 0o7777,
            links: stat.st_nlink as u64,
            uid: stat.st_uid,
            gid: stat.st_gid,
            size: stat.st_size as u64,
            allocated: (stat.st_blocks as u64).saturating_mul(512),
            modified: (stat.st_mtime as i64, stat.st_mtime_nsec as u32),
            device: (fs::major(stat.st_rdev), fs::minor(stat.st_rdev)),
        }
    }
}

impl Status {
    pub(crate) fn of(file: BorrowedFd) -> io::Result<Self> {
        Ok(fs::fstat(file)?.into())
    }

    /// Whether `name` is a symbolic link that leads to a folder.
    pub(crate) fn is_link_to_folder(folder: BorrowedFd, name: &[u8]) -> bool {
        let leads_to = || fs::statat(folder, name, AtFlags::empty()).map(|stat| Self::from(stat).kind);
        Self::at(folder, name).is_ok_and(|it| it.kind == FileType::Symlink) && leads_to() == Ok(FileType::Directory)
    }

    /// Of a symbolic link itself, not of its target.
    pub(crate) fn at(folder: BorrowedFd, name: &[u8]) -> io::Result<Self> {
        Ok(fs::statat(folder, name, AtFlags::SYMLINK_NOFOLLOW)?.into())
    }
}

pub(crate) fn permissions(mode: u32) -> Mode {
    Mode::from_raw_mode(mode as _)
}

/// Makes a folder that its owner can fill, whatever the umask or an inherited list would leave of `mode`.
pub(crate) fn make_folder(parent: BorrowedFd, name: &[u8], mode: u32) -> Result<(), Errno> {
    fs::mkdirat(parent, name, permissions(mode))?;
    open_to_owner(parent, name);
    Ok(())
}

/// Gives a folder's owner every right to it. If that fails, so will what needs those rights, and that is reported.
pub(crate) fn open_to_owner(parent: BorrowedFd, name: &[u8]) {
    if let Ok(Status { kind: FileType::Directory, mode, .. }) = Status::at(parent, name)
        && mode & 0o700 != 0o700
    {
        let _ = set_node_mode(parent, name, mode | 0o700);
    }
}

/// The parts of `file` that are not holes, at most `most` of them, or `None` if the system cannot tell.
pub(crate) fn data_extents(file: &File, size: u64, most: usize) -> Option<Vec<Range<u64>>> {
    let (mut extents, mut from) = (Vec::new(), 0);
    while from < size {
        let start = match fs::seek(file, SeekFrom::Data(from)) {
            Err(Errno::NXIO) => break,
            start => start.ok()?,
        };
        let end = if extents.len() + 1 < most { fs::seek(file, SeekFrom::Hole(start)).ok()?.min(size) } else { size };
        if start >= size {
            break;
        } else if start < from || end <= start {
            return None;
        }
        extents.push(start..end);
        from = end;
    }
    Some(extents)
}

fn outcome(status: c_int) -> io::Result<()> {
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Makes a FIFO or a device, for its owner alone.
pub(crate) fn make_node(folder: BorrowedFd, name: &[u8], kind: FileType, device: (u32, u32)) -> io::Result<()> {
    let (folder, name) = (folder.as_raw_fd(), CString::new(name)?);
    // SAFETY: the descriptor is borrowed, and `name` is a C string that outlives the call.
    outcome(unsafe {
        match kind {
            FileType::Fifo => libc::mkfifoat(folder, name.as_ptr(), 0o600),
            _ => libc::mknodat(folder, name.as_ptr(), kind.as_raw_mode() | 0o600, fs::makedev(device.0, device.1)),
        }
    })
}

/// Sets the mode of a node that must not be opened, and never that of a symbolic link's target.
pub(crate) fn set_node_mode(folder: BorrowedFd, name: &[u8], mode: u32) -> io::Result<()> {
    let c_name = CString::new(name)?;
    // SAFETY: as in `make_node`.
    let status = unsafe { libc::fchmodat(folder.as_raw_fd(), c_name.as_ptr(), mode as _, libc::AT_SYMLINK_NOFOLLOW) };
    match outcome(status) {
        // Older C libraries lack the flag.
        Err(error)
            if error.raw_os_error() == Some(libc::ENOTSUP) && Status::at(folder, name)?.kind != FileType::Symlink =>
        {
            Ok(fs::chmodat(folder, name, permissions(mode), AtFlags::empty())?)
        }
        outcome => outcome,
    }
}
