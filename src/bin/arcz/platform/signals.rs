//! How the process ends when it is told to.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// The signals that users and limits end a process with. An abort is how Rust ends when memory runs out.
const FATAL: [c_int; 7] =
    [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGPIPE, libc::SIGXCPU, libc::SIGABRT];

/// How many `RemoveOnSignal` may live at once.
pub const MOST_TEMPORARIES: usize = 256;

/// The paths to remove, and nulls. Whoever swaps one out owns it.
static TEMPORARIES: [AtomicPtr<c_char>; MOST_TEMPORARIES] = [const { AtomicPtr::new(null_mut()) }; _];
/// How many threads are between naming a temporary here and making it.
static CREATING: AtomicUsize = AtomicUsize::new(0);
/// Set by the first fatal signal.
static DYING: AtomicBool = AtomicBool::new(false);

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

/// While this lives, a fatal signal first removes a file.
pub struct RemoveOnSignal(&'static AtomicPtr<c_char>);

impl RemoveOnSignal {
    /// Runs `create`, which makes a file at `path`, with the promise already in force, so no signal comes too soon.
    pub fn create<T>(path: &Path, create: impl FnOnce() -> io::Result<T>) -> io::Result<(T, Self)> {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| FATAL.into_iter().for_each(install));
        let path = CString::new(path.as_os_str().as_bytes())?;
        // A handler on another thread waits until the file exists. One on this thread could not, so it is put off.
        with_signals_blocked(|| {
            CREATING.fetch_add(1, SeqCst);
            let made = (!DYING.load(SeqCst)).then(|| Self::promise(path).and_then(|promise| Ok((create()?, promise))));
            CREATING.fetch_sub(1, SeqCst);
            made.unwrap_or_else(|| {
                loop {
                    std::thread::park();
                }
            })
        })
    }

    fn promise(path: CString) -> io::Result<Self> {
        let path = path.into_raw();
        let slot = TEMPORARIES.iter().find(|slot| slot.compare_exchange(null_mut(), path, SeqCst, SeqCst).is_ok());
        slot.map(Self).ok_or_else(|| io::Error::other("too many temporary files are open"))
    }
}

fn with_signals_blocked<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: all zeros is a valid set of signals, and these calls only read and write the two sets.
    let before = unsafe {
        let (mut all, mut before) = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
        before
    };
    let result = work();
    // SAFETY: the set is the one that the system gave.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut()) };
    result
}

impl Drop for RemoveOnSignal {
    fn drop(&mut self) {
        let path = self.0.swap(null_mut(), SeqCst);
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
    /// A file system that has stopped answering must not keep the process alive.
    const MOST_WAIT_MS: usize = 2000;
    // A second signal, on another thread, must not end the process before the first has removed the files.
    if DYING.swap(true, SeqCst) {
        return;
    }
    // SAFETY: each path is a C string that the swap made ours, and these calls are all allowed in a handler.
    unsafe {
        for _ in (0..MOST_WAIT_MS).take_while(|_| CREATING.load(SeqCst) > 0) {
            libc::poll(null_mut(), 0, 1);
        }
        for path in TEMPORARIES.iter().map(|slot| slot.swap(null_mut(), SeqCst)).filter(|path| !path.is_null()) {
            libc::unlink(path);
        }
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
