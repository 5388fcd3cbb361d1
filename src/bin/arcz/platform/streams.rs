//! The standard streams as plain files, without the standard library's buffering or its way of hiding a closed one.
#![allow(unsafe_code)]

use rustix::net::{AddressFamily, SocketType, socket};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// For standard input and output: whether the process started without it.
static CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

/// Before `main`, Rust's runtime opens `/dev/null` in place of a closed stream. Only code that runs sooner can tell
/// the difference, so the loader is asked to call `note_closed_streams` first.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static AT_START: extern "C" fn() = note_closed_streams;

extern "C" fn note_closed_streams() {
    for (descriptor, closed) in (0..).zip(&CLOSED) {
        // rustix cannot ask this, because it only takes descriptors that are known to be open.
        // SAFETY: `F_GETFD` takes no pointer, and fails harmlessly on a closed descriptor.
        if unsafe { libc::fcntl(descriptor, libc::F_GETFD) } < 0 {
            closed.store(true, Relaxed);
            // A new socket takes the lowest free number, which is this stream's, and keeps it for good. It is never
            // connected, so opening `/dev/stdout` fails too, where `/dev/null` would swallow the output.
            std::mem::forget(socket(AddressFamily::UNIX, SocketType::STREAM, None));
        }
    }
}

/// Opens a second handle on a standard stream. Fails if the process started without that stream.
pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    if CLOSED.get(stream.as_fd().as_raw_fd() as usize).is_some_and(|closed| closed.load(Relaxed)) {
        return Err(io::Error::other("it is closed"));
    }
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// Whether this process is the foreground job of the terminal on standard error. Returns true if that cannot be told.
pub fn in_foreground() -> bool {
    // rustix's `getpgrp` assumes a positive result, but it is 0 for a group that lies outside our PID namespace.
    // SAFETY: neither call takes a pointer, and `tcgetpgrp` fails harmlessly on anything but a terminal.
    let (foreground, ours) = unsafe { (libc::tcgetpgrp(libc::STDERR_FILENO), libc::getpgrp()) };
    foreground < 0 || foreground == ours
}
