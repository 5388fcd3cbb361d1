//! Hidden names for files that are not yet whole, and the list by which a signal handler removes them.
#![allow(unsafe_code)]

use rustix::fs::{AtFlags, unlinkat};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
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

    fn claim(folder: BorrowedFd, number: u64) -> &'static Self {
        let mut slot = &FIRST;
        while slot.folder.compare_exchange(FREE, folder.as_raw_fd(), SeqCst, SeqCst).is_err() {
            slot = slot.next.get_or_init(|| Box::leak(Box::new(Self::new())));
        }
        slot.number.store(number, SeqCst);
        slot
    }
}

/// The name is short and not made from the final one, which may be at the length limit.
fn name_of(number: u64) -> [u8; PREFIX.len() + DIGITS] {
    std::array::from_fn(|at| match at.checked_sub(PREFIX.len()) {
        Some(digit) => b"0123456789abcdef"[(number >> (4 * digit)) as usize % 16],
        None => PREFIX[at],
    })
}

/// A hidden name in a folder. Dropping this removes it, and so does `remove_temporaries`.
pub(crate) struct Temporary<F: AsFd> {
    folder: F,
    name: [u8; PREFIX.len() + DIGITS],
    slot: &'static Slot,
}

impl<F: AsFd> Temporary<F> {
    /// Calls `make` to create something in `folder` under a random name.
    pub(crate) fn make<T>(folder: F, make: impl FnOnce(BorrowedFd, &[u8]) -> io::Result<T>) -> io::Result<(T, Self)> {
        let number = RandomState::new().hash_one(());
        // A handler on another thread waits until the name exists. One on this thread could not, so it is put off.
        with_signals_blocked(|| {
            CREATING.fetch_add(1, SeqCst);
            let temporary = Self { slot: Slot::claim(folder.as_fd(), number), folder, name: name_of(number) };
            let made = match ENDING.load(SeqCst) {
                true => Err(io::Error::other("the process is ending")),
                false => make(temporary.folder(), temporary.name()),
            };
            CREATING.fetch_sub(1, SeqCst);
            Ok((made?, temporary))
        })
    }

    pub(crate) fn folder(&self) -> BorrowedFd<'_> {
        self.folder.as_fd()
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.name
    }
}

impl<F: AsFd> Drop for Temporary<F> {
    fn drop(&mut self) {
        // Even a rename leaves the name behind, if the other one was a link to the same file.
        let _ = unlinkat(&self.folder, self.name(), AtFlags::empty());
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
    // SAFETY: the set is the one that the system gave.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut()) };
    result
}

/// Removes every `Temporary`, and makes later ones fail. It neither allocates nor locks, so a handler may call it.
pub(crate) fn remove_temporaries() {
    /// A file system that has stopped answering must not keep the process alive.
    const MOST_WAIT_MS: usize = 2000;
    ENDING.store(true, SeqCst);
    for _ in (0..MOST_WAIT_MS).take_while(|_| CREATING.load(SeqCst) > 0) {
        // SAFETY: with no descriptors to watch, this only sleeps.
        unsafe { libc::poll(null_mut(), 0, 1) };
    }
    for slot in std::iter::successors(Some(&FIRST), |slot| slot.next.get().copied()) {
        let (folder, mut name) = (slot.folder.load(SeqCst), [0; PREFIX.len() + DIGITS + 1]);
        name[..PREFIX.len() + DIGITS].copy_from_slice(&name_of(slot.number.load(SeqCst)));
        if folder != FREE {
            // SAFETY: `name` ends in a NUL. If the descriptor was closed meanwhile, the random name is not found.
            unsafe { libc::unlinkat(folder, name.as_ptr().cast(), 0) };
        }
    }
}
