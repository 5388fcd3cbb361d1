//! Calls on an open file.

use rustix::fs::{self, Gid, Mode, SeekFrom, Timespec, Timestamps, UTIME_OMIT, Uid};
use rustix::io::Errno;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

/// Reads from byte `start` of `file`. It leaves the file's cursor alone, so threads may share the file.
pub(crate) fn read_at(file: &File, out: &mut [u8], start: u64) -> io::Result<usize> {
    file.read_at(out, start)
}

/// Like `read_at`, but fills all of `out` or fails.
pub(crate) fn read_exact_at(file: &File, out: &mut [u8], start: u64) -> io::Result<()> {
    file.read_exact_at(out, start)
}

/// Writes all of `bytes` from byte `start` of `file`. It leaves the file's cursor alone, so threads may share the file.
pub(crate) fn write_all_at(file: &File, bytes: &[u8], start: u64) -> io::Result<()> {
    file.write_all_at(bytes, start)
}

pub(crate) fn set_owner(file: &File, uid: u32, gid: u32) -> io::Result<()> {
    Ok(fs::fchown(file, Some(Uid::from_raw(uid)), Some(Gid::from_raw(gid)))?)
}

pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    Ok(fs::fchmod(file, permissions(mode))?)
}

pub(crate) fn set_modified(file: &File, modified: (i64, u32)) -> io::Result<()> {
    Ok(fs::futimens(file, &timestamps(modified))?)
}

pub(super) fn permissions(mode: u32) -> Mode {
    Mode::from_raw_mode(mode as _)
}

/// The timestamps that set the modification time and leave the access time alone.
pub(super) fn timestamps((seconds, nanoseconds): (i64, u32)) -> Timestamps {
    Timestamps {
        last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
        last_modification: Timespec { tv_sec: seconds, tv_nsec: nanoseconds as _ },
    }
}

/// The parts of `file` that are not holes, at most `most` of them, or `None` if the system cannot tell.
pub(crate) fn data_extents(file: &File, size: u64, most: usize) -> Option<Vec<Range<u64>>> {
    let mut extents = Vec::new();
    let mut from = 0;
    while from < size {
        let start = match fs::seek(file, SeekFrom::Data(from)) {
            Err(Errno::NXIO) => break,
            start => start.ok()?,
        };
        // The last extent allowed takes in the rest of the file, holes and all.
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
