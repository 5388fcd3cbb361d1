//! How the process ends when it is told to.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::SeqCst};

/// The signals that users and limits end a process with. An abort is how Rust ends when memory runs out.
const FATAL: [c_int; 7] =
    [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGPIPE, libc::SIGXCPU, libc::SIGABRT];

/// The path to remove, or null. Whoever swaps it out owns it.
static DOOMED: AtomicPtr<c_char> = AtomicPtr::new(null_mut());

/// A closed pipe ends the process silently, as it does gzip. Passing `ulimit -f` becomes a failed write.
pub fn prepare_process() {
    // SAFETY: neither action runs any code.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Whether this is the job that the terminal on standard error shows. In doubt, yes.
pub fn in_foreground() -> bool {
    // SAFETY: both calls only return a number.
    let (shown, ours) = unsafe { (libc::tcgetpgrp(libc::STDERR_FILENO), libc::getpgrp()) };
    shown < 0 || shown == ours
}

/// While this lives, a fatal signal first removes a file. One at a time.
pub struct RemoveOnSignal(());

impl RemoveOnSignal {
    /// Runs `create`, which makes a file at `path`, with the promise already in force, so no signal comes too soon.
    pub fn create<T>(path: &Path, create: impl FnOnce() -> std::io::Result<T>) -> std::io::Result<(T, Self)> {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| FATAL.into_iter().for_each(install));
        let earlier = DOOMED.swap(CString::new(path.as_os_str().as_bytes())?.into_raw(), SeqCst);
        debug_assert!(earlier.is_null());
        let promise = Self(());
        Ok((create()?, promise))
    }
}

impl Drop for RemoveOnSignal {
    fn drop(&mut self) {
        let path = DOOMED.swap(null_mut(), SeqCst);
        if !path.is_null() {
            // SAFETY: it came from `into_raw`, and the swap made it ours alone.
            drop(unsafe { CString::from_raw(path) });
        }
    }
}

fn install(signal: c_int) {
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the signature that it calls for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        // What `nohup` or a shell chose to ignore stays ignored.
        if libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction != libc::SIG_IGN {
            action.sa_sigaction = remove_and_die as *const () as usize;
            action.sa_flags = libc::SA_RESTART;
            libc::sigfillset(&mut action.sa_mask);
            libc::sigaction(signal, &action, null_mut());
        }
    }
}

extern "C" fn remove_and_die(signal: c_int) {
    static DYING: AtomicBool = AtomicBool::new(false);
    // A second signal, on another thread, must not end the process before the first has removed the file.
    if DYING.swap(true, SeqCst) {
        return;
    }
    let path = DOOMED.swap(null_mut(), SeqCst);
    // SAFETY: `path` is a C string that the swap made ours, and these calls are all allowed in a handler.
    unsafe {
        if !path.is_null() {
            libc::unlink(path);
        }
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
