//! Open files of any kind: waiting on them, closing them, and how many there may be. The command includes this file too.

use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{Resource, getrlimit};
use std::fs::File;
use std::io::{self, Read, Write};

/// How many files the process may have open.
pub(crate) fn descriptor_limit() -> usize {
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize)
}

/// Enlarges a pipe's buffer from 64 KiB, which saves most of the context switches. Anything else is left as it is.
pub(crate) fn widen_pipe(_file: &File) {
    #[cfg(target_os = "linux")]
    {
        const WIDE: usize = 1 << 20;
        if rustix::pipe::fcntl_getpipe_size(_file).is_ok_and(|size| size < WIDE) {
            let _ = rustix::pipe::fcntl_setpipe_size(_file, WIDE);
        }
    }
}

/// Fails if closing `file` would. Network file systems report a failed write only then, and dropping a `File` ignores
/// the report. Closing a duplicate gets the same report, and leaves the file open.
#[allow(unsafe_code)]
pub(crate) fn check_close(file: &File) -> io::Result<()> {
    let copy = std::os::fd::IntoRawFd::into_raw_fd(file.try_clone()?);
    // SAFETY: `copy` is open, nothing else owns it, and it is not used again.
    Ok(unsafe { rustix::io::try_close(copy) }?)
}

/// Reads and writes as if the file were in blocking mode. The mode is shared with other processes, so it stays as it is.
pub(crate) struct Blocking<F>(pub(crate) F);

fn when_ready(file: &File, event: PollFlags, mut call: impl FnMut(&File) -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match call(file) {
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => poll(&mut [PollFd::new(file, event)], None)?,
            outcome => return outcome,
        };
    }
}

impl Read for Blocking<File> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        when_ready(&self.0, PollFlags::IN, |mut file| file.read(out))
    }
}

impl<F: std::borrow::Borrow<File>> Write for Blocking<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        when_ready(self.0.borrow(), PollFlags::OUT, |mut file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
