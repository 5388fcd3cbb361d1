//! Hidden names for files that are not yet whole, and the list by which a signal handler removes them.
#![allow(unsafe_code)]

use super::folder::Folder;
use rustix::event::{Timespec, poll};
use std::borrow::Borrow;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::AsRawFd;
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64, AtomicUsize, Ordering::SeqCst};

const PREFIX: &[u8] = b".arcz-";
const DIGITS: usize = 16;
const FREE: i32 = -1;

/// An entry in a list that only grows, so that a handler can walk it without a lock.
struct Slot {
    /// The folder's descriptor, or `FREE`.
    folder: AtomicI32,
    /// The random number from which the name is made.
    number: AtomicU64,
    next: OnceLock<&'static Slot>,
}

static FIRST: Slot = Slot::new();
/// How many threads are between entering a name in the list and making it.
static CREATING: AtomicUsize = AtomicUsize::new(0);
/// Set once the process is ending, after which no new name may be made.
static ENDING: AtomicBool = AtomicBool::new(false);

impl Slot {
    const fn new() -> Self {
        Self { folder: AtomicI32::new(FREE), number: AtomicU64::new(0), next: OnceLock::new() }
    }

    /// Records a temporary name in the first free slot, and grows the list if none is free.
    fn claim(folder: &Folder, number: u64) -> &'static Self {
        let mut slot = &FIRST;
        while slot.folder.compare_exchange(FREE, folder.fd().as_raw_fd(), SeqCst, SeqCst).is_err() {
            slot = slot.next.get_or_init(|| Box::leak(Box::new(Self::new())));
        }
        slot.number.store(number, SeqCst);
        slot
    }
}

/// The hidden name for `number`. It is not derived from the final name, which may already be at the length limit.
fn name_of(number: u64) -> [u8; PREFIX.len() + DIGITS] {
    std::array::from_fn(|at| match at.checked_sub(PREFIX.len()) {
        Some(digit) => b"0123456789abcdef"[(number >> (4 * digit)) as usize % 16],
        None => PREFIX[at],
    })
}

/// A hidden name in a folder. Dropping this removes it, and so does `remove_temporaries`.
pub(crate) struct Temporary<F: Borrow<Folder>> {
    folder: F,
    name: [u8; PREFIX.len() + DIGITS],
    slot: &'static Slot,
}

impl<F: Borrow<Folder>> Temporary<F> {
    /// Calls `make` to create something in `folder` under a random name.
    pub(crate) fn make<T>(folder: F, make: impl FnOnce(&Folder, &[u8]) -> io::Result<T>) -> io::Result<(T, Self)> {
        let number = RandomState::new().hash_one(());
        // A signal handler on another thread waits until the name exists. A handler on this thread would wait in vain,
        // so signals are blocked meanwhile.
        with_signals_blocked(|| {
            CREATING.fetch_add(1, SeqCst);
            let temporary = Self { slot: Slot::claim(folder.borrow(), number), folder, name: name_of(number) };
            let made = match ENDING.load(SeqCst) {
                true => Err(io::Error::other("the process is ending")),
                false => make(temporary.folder(), temporary.name()),
            };
            CREATING.fetch_sub(1, SeqCst);
            Ok((made?, temporary))
        })
    }

    pub(crate) fn folder(&self) -> &Folder {
        self.folder.borrow()
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.name
    }
}

impl<F: Borrow<Folder>> Drop for Temporary<F> {
    fn drop(&mut self) {
        // The name may exist even after a rename, which does nothing if both names are links to one file.
        let _ = self.folder().remove_file(self.name());
        self.slot.folder.store(FREE, SeqCst);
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
    // SAFETY: `before` is the valid set that the call above filled in, and the old mask is not asked for.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut()) };
    result
}

/// Removes every `Temporary`, and makes later ones fail. It neither allocates nor locks, so a handler may call it.
pub(crate) fn remove_temporaries() {
    /// A file system that has stopped answering must not keep the process alive.
    const MOST_WAIT_MS: usize = 2000;
    ENDING.store(true, SeqCst);
    for _ in (0..MOST_WAIT_MS).take_while(|_| CREATING.load(SeqCst) > 0) {
        // With no descriptors to watch, `poll` only sleeps, and unlike `sleep` it is allowed in a handler.
        let _ = poll(&mut [], Some(&Timespec { tv_sec: 0, tv_nsec: 1_000_000 }));
    }
    for slot in std::iter::successors(Some(&FIRST), |slot| slot.next.get().copied()) {
        let folder = slot.folder.load(SeqCst);
        let mut name = [0; PREFIX.len() + DIGITS + 1];
        name[..PREFIX.len() + DIGITS].copy_from_slice(&name_of(slot.number.load(SeqCst)));
        if folder != FREE {
            // SAFETY: `name` ends in a NUL. Another thread may have closed the descriptor meanwhile, which rules out
            // rustix's borrowed descriptors but is harmless here: the random name is then not found.
            unsafe { libc::unlinkat(folder, name.as_ptr().cast(), 0) };
        }
    }
}
