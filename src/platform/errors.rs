//! The system's error codes that `io::ErrorKind` does not tell apart.

use rustix::io::Errno;
use std::io;

fn is_among(error: &io::Error, codes: &[Errno]) -> bool {
    Errno::from_io_error(error).is_some_and(|code| codes.contains(&code))
}

/// Whether the system's error `code` means that the disk or the file system cannot give these particular bytes.
pub(crate) fn is_bad_sector(code: i32) -> bool {
    let is = |errno: Errno| errno.raw_os_error() == code;
    #[cfg(target_os = "linux")]
    if is(Errno::UCLEAN) || is(Errno::NODATA) {
        return true;
    }
    is(Errno::IO) || is(Errno::BADMSG)
}

/// Whether a folder could not be opened because a file or a symbolic link has its name.
pub(crate) fn is_not_a_folder(error: &io::Error) -> bool {
    is_among(error, &[Errno::NOTDIR, Errno::LOOP])
}

/// Whether a hard link failed where a copy may work: across mounts, at the limit of links, or on a file system without
/// them.
pub(crate) fn is_link_refusal(error: &io::Error) -> bool {
    is_among(error, &[Errno::XDEV, Errno::MLINK, Errno::PERM, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOSYS])
}

/// The error that the system gives for a name that is taken.
pub(crate) fn name_taken() -> io::Error {
    Errno::EXIST.into()
}

/// The error for a name that no longer leads to the file that it led to a moment ago.
pub(crate) fn stale_name() -> io::Error {
    Errno::STALE.into()
}
