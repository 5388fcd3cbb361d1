//! Open files of any kind: waiting on them, writing to them, closing them, and how many there may be.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_getfl};
use rustix::process::{Resource, getrlimit};
use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::IntoRawFd;
use std::time::Instant;

/// How many files the process may have open.
pub fn descriptor_limit() -> usize {
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize)
}

/// Whether every write goes to the end of `file`, even after a seek. Returns true if that cannot be told.
pub fn appends(file: &File) -> bool {
    fcntl_getfl(file).map_or(true, |flags| flags.contains(OFlags::APPEND))
}

/// Waits until a read of `file` would not block, or else until the `deadline` if there is one. Returns false if the
/// deadline came first.
pub fn wait_for_input(file: &File, deadline: Option<Instant>) -> io::Result<bool> {
    loop {
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let timeout = left.and_then(|left| Timespec::try_from(left).ok());
        match poll(&mut [PollFd::new(file, PollFlags::IN)], timeout.as_ref()) {
            Err(rustix::io::Errno::INTR) => {}
            ready => return Ok(ready? > 0),
        }
    }
}

/// If `file` is a pipe, enlarges its buffer from the usual 64 KiB, which saves most of the context switches.
#[cfg(target_os = "linux")]
pub fn widen_pipe(file: &File) {
    const PIPE_LEN: usize = 1 << 20;
    if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|len| len < PIPE_LEN) {
        let _ = rustix::pipe::fcntl_setpipe_size(file, PIPE_LEN);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn widen_pipe(_: &File) {}

/// Network file systems report a failed write only when the file is closed, and dropping a `File` ignores that.
/// Closing a duplicate gets the same report, and leaves the file open.
#[allow(unsafe_code)]
pub fn check_close(file: &File) -> io::Result<()> {
    let duplicate = file.try_clone()?.into_raw_fd();
    // SAFETY: the descriptor was just opened, `into_raw_fd` gave up its only owner, and it is not used again.
    Ok(unsafe { rustix::io::try_close(duplicate) }?)
}

/// Writes as if the file were in blocking mode. The mode itself is shared with other processes, so it is left alone.
pub struct Blocking<F>(pub F);

impl<F: Borrow<File>> Write for Blocking<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut file: &File = self.0.borrow();
        loop {
            match file.write(bytes) {
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {
                    poll(&mut [PollFd::new(file, PollFlags::OUT)], None)?;
                }
                outcome => return outcome,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
