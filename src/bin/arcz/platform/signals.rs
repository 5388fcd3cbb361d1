//! How the process ends when it is told to.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// The signals that users and limits end a process with. An abort is how Rust ends when memory runs out.
const FATAL: [c_int; 7] =
    [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGPIPE, libc::SIGXCPU, libc::SIGABRT];

/// A closed pipe ends the process silently, as it does gzip. Passing `ulimit -f` becomes a failed write. A fatal
/// signal first removes any hidden temporaries.
pub fn prepare_process() {
    // SAFETY: neither action runs any code.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    FATAL.into_iter().for_each(install);
}

/// Whether this is the job that the terminal on standard error shows. In doubt, yes.
pub fn in_foreground() -> bool {
    // SAFETY: both calls only return a number.
    let (shown, ours) = unsafe { (libc::tcgetpgrp(libc::STDERR_FILENO), libc::getpgrp()) };
    shown < 0 || shown == ours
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
    // A second signal, on another thread, must not end the process before the first has removed the files.
    while DYING.swap(true, SeqCst) {
        // SAFETY: this only sleeps, and is allowed in a handler.
        unsafe { libc::pause() };
    }
    arcz::NewFile::remove_temporaries();
    // SAFETY: both calls are allowed in a handler.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
