//! Open files of any kind: waiting on them, closing them, and how many there may be.

use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{Resource, getrlimit};
use std::fs::File;
use std::io::{self, Read};

/// How many files the process may have open.
pub(crate) fn descriptor_limit() -> usize {
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize)
}

/// Enlarges a pipe's buffer from 64 KiB, which saves most of the context switches. Anything else is left as it is.
pub(crate) fn widen_pipe(_file: &File) {
    #[cfg(target_os = "linux")]
    {
        /// Tuning: the most that Linux allows an ordinary user by default.
        const WIDE: usize = 1 << 20;
        if rustix::pipe::fcntl_getpipe_size(_file).is_ok_and(|size| size < WIDE) {
            let _ = rustix::pipe::fcntl_setpipe_size(_file, WIDE);
        }
    }
}

/// Fails if closing `file` would. Network file systems report a failed write only then, and dropping a `File` ignores
/// the report. Closing a duplicate gets the same report, and leaves the file open.
#[allow(unsafe_code)]
pub(super) fn check_close(file: &File) -> io::Result<()> {
    let copy = std::os::fd::IntoRawFd::into_raw_fd(file.try_clone()?);
    // SAFETY: `copy` is open, nothing else owns it, and it is not used again.
    Ok(unsafe { rustix::io::try_close(copy) }?)
}

/// Reads as if the file were in blocking mode. The mode is shared with other processes, so it is not changed.
pub(crate) struct Blocking(pub(crate) File);

impl Read for Blocking {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(out) {
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {
                    poll(&mut [PollFd::new(&self.0, PollFlags::IN)], None)?;
                }
                outcome => return outcome,
            }
        }
    }
}
