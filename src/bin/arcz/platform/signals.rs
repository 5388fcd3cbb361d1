//! How the process ends when it is told to.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// The signals that users and limits end a process with. An abort is how Rust ends when memory runs out.
const FATAL: [c_int; 7] =
    [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGPIPE, libc::SIGXCPU, libc::SIGABRT];

/// Sets up the signals. A closed pipe then ends the process silently, as it does gzip; a file that outgrows
/// `ulimit -f` gives a failed write; and a fatal signal removes any hidden temporary files before it takes effect.
pub fn prepare_process() {
    // SAFETY: `SIG_DFL` and `SIG_IGN` install no handler, so no code of ours can run at an unsafe moment.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    FATAL.into_iter().for_each(install_handler);
}

fn install_handler(signal: c_int) {
    // SAFETY: all zeros is a valid `sigaction`, and each pointer is null or points at `action`. Without `SA_SIGINFO` a
    // handler takes only the signal's number, as `remove_and_die` does, and that makes only async-signal-safe calls.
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
        rustix::event::pause();
    }
    arcz::NewFile::remove_temporaries();
    // The signal is blocked while its handler runs, so the one raised here ends the process on return.
    // SAFETY: POSIX lists both calls as async-signal-safe, and neither takes a pointer to our memory.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
