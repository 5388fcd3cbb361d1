//! The standard streams as plain files, without the standard library's buffering or its way of hiding a closed one.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// For standard input and output: whether the process started without it.
static CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

/// Before `main`, Rust's runtime opens `/dev/null` in place of a closed stream. Only code that runs sooner can tell.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static AT_START: extern "C" fn() = note_closed_streams;

extern "C" fn note_closed_streams() {
    for (descriptor, closed) in (0..).zip(&CLOSED) {
        // SAFETY: both calls only take and return numbers.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) < 0 {
                closed.store(true, Relaxed);
                // This takes the lowest free number. It is never connected, so `/dev/stdout` fails to open too.
                libc::socket(libc::AF_UNIX, libc::SOCK_STREAM, 0);
            }
        }
    }
}

/// A handle of its own on a standard stream.
pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    if CLOSED.get(stream.as_fd().as_raw_fd() as usize).is_some_and(|closed| closed.load(Relaxed)) {
        return Err(io::Error::other("it is closed"));
    }
    stream.as_fd().try_clone_to_owned().map(File::from)
}
