//! Reading a file through a mapping, safely although others may cut or rewrite it.
//!
//! The bytes are copied out once, so the checksum and the coder see the same ones whatever happens to the file. Each
//! window is unmapped straight away, which keeps resident memory flat. A page that has gone raises SIGBUS; the handler
//! puts zeros in its place and marks the copy as failed.
#![allow(unsafe_code)]

use memmap2::MmapOptions;
use rustix::mm::{MapFlags, ProtFlags, mmap_anonymous};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::sync::OnceLock;
use std::sync::atomic::{Ordering, compiler_fence};

thread_local! {
    /// The address and length of the window that this thread is copying. The handler clears it to report a fault.
    static WINDOW: Cell<Option<(usize, usize)>> = const { Cell::new(None) };
}

/// The SIGBUS action that ours replaced, or `None` if ours could not be installed.
static PREVIOUS_HANDLER: OnceLock<Option<libc::sigaction>> = OnceLock::new();

/// Fills `out` from byte `start` of `file`. Returns false if the file cannot be mapped or no longer holds those bytes.
pub(crate) fn copy_mapped(file: &File, start: u64, out: &mut [u8]) -> bool {
    if PREVIOUS_HANDLER.get_or_init(install_handler).is_none() || !faults_reach_handler() {
        return false;
    }
    let Ok(map) = MmapOptions::new().offset(start).len(out.len()).populate().map_raw_read_only(file) else {
        return false;
    };
    // The mapping starts at a page boundary, this many bytes before those asked for.
    let lead = map.as_ptr().addr() % rustix::param::page_size();
    WINDOW.set(Some((map.as_ptr().addr() - lead, lead + out.len())));
    compiler_fence(Ordering::SeqCst);
    // SAFETY: the mapping is as long as `out`, no reference into it is ever made, and the handler covers lost pages.
    unsafe { map.as_ptr().copy_to_nonoverlapping(out.as_mut_ptr(), out.len()) };
    compiler_fence(Ordering::SeqCst);
    // A cut within the last page reads as zeros without a fault, so the size is checked too.
    WINDOW.take().is_some() && file.metadata().is_ok_and(|now| now.len() >= start + out.len() as u64)
}

/// Whether a SIGBUS on this thread would reach our handler. It would kill the process if the signal is blocked, and
/// might if another handler has replaced ours.
fn faults_reach_handler() -> bool {
    // SAFETY: all zeros is a valid set and a valid `sigaction`, and with null arguments these calls only read.
    unsafe {
        let (mut blocked, mut current): (libc::sigset_t, libc::sigaction) = std::mem::zeroed();
        libc::pthread_sigmask(libc::SIG_BLOCK, std::ptr::null(), &mut blocked) == 0
            && libc::sigismember(&blocked, libc::SIGBUS) == 0
            && libc::sigaction(libc::SIGBUS, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == on_bus_error as *const () as usize
    }
}

/// Installs our SIGBUS handler. Returns the action that it replaced, or `None` on failure.
fn install_handler() -> Option<libc::sigaction> {
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the signature that SA_SIGINFO calls for.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        (libc::sigaction(libc::SIGBUS, &action, &mut previous) == 0).then_some(previous)
    }
}

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `info`. The window replaced is this thread's own mapping, and the calls made
    // are plain system calls, safe in a handler. `pass_on` gets the kernel's own arguments, as it requires.
    unsafe {
        // A code of zero or less means that a process sent the signal, and then there is no address.
        let is_fault = (*info).si_code > 0;
        let is_within = |&(start, len): &(usize, usize)| is_fault && (*info).si_addr().addr().wrapping_sub(start) < len;
        if let Some((start, len)) = WINDOW.get().filter(is_within) {
            WINDOW.set(None);
            let flags = MapFlags::PRIVATE | MapFlags::FIXED;
            if mmap_anonymous(start as *mut c_void, len, ProtFlags::READ, flags).is_ok() {
                return;
            }
        }
        pass_on(signal, info, context, is_fault);
    }
}

/// Does what would have been done without our handler.
///
/// # Safety
///
/// The arguments must be those that the kernel gave the running handler.
unsafe fn pass_on(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void, is_fault: bool) {
    type Plain = extern "C" fn(c_int);
    type WithInfo = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
    let previous = PREVIOUS_HANDLER.get().copied().flatten();
    let (handler, flags) = previous.map_or((libc::SIG_DFL, 0), |action| (action.sa_sigaction, action.sa_flags));
    // SAFETY: a `handler` other than `SIG_DFL` and `SIG_IGN` is a function, whose signature `SA_SIGINFO` tells. By this
    // function's contract it gets the arguments that the kernel would have given it. `signal` and `raise` are safe in a
    // handler.
    unsafe {
        match handler {
            libc::SIG_IGN if !is_fault => return,
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
                return;
            }
            _ if flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<usize, WithInfo>(handler)(signal, info, context)
            }
            _ => std::mem::transmute::<usize, Plain>(handler)(signal),
        }
        // A handler that gives up, as Rust's own does, restores the default action and lets the fault recur. A signal
        // that was sent does not recur, so the process lives on, and our handler must be installed again.
        if !is_fault {
            install_handler();
        } else if flags & libc::SA_RESETHAND != 0 {
            libc::signal(signal, libc::SIG_DFL);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn a_cut_file_fails_the_copy_instead_of_the_process() {
        let data = testkit::samples::random(300_000, 1);
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&data).unwrap();
        let mut out = vec![0; 200_000];
        assert!(copy_mapped(&file, 777, &mut out));
        assert_eq!(out, data[777..200_777]);
        for cut in [200_776, 50_000, 0] {
            file.set_len(cut).unwrap();
            assert!(!copy_mapped(&file, 777, &mut out), "cut at {cut}");
        }

        // Rust's own handler, which was there before, uninstalls whichever is there when it gets a signal not its own.
        // SAFETY: this only sends a signal to this thread.
        unsafe { libc::raise(libc::SIGBUS) };
        assert!(faults_reach_handler() && !copy_mapped(&file, 777, &mut out));

        // SAFETY: all zeros is a valid set of signals, and the mask is only this test's thread's.
        unsafe {
            let mut all = std::mem::zeroed();
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_BLOCK, &all, std::ptr::null_mut());
        }
        assert!(!copy_mapped(&file, 777, &mut out));
    }
}
