//! Starting threads where they can run at once.

use std::thread::JoinHandle;

/// Moves a new thread off the caller's core, and then leaves it free to run anywhere that it could before.
///
/// In a virtual machine, Linux often queues a new thread behind its parent although other cores are idle, and takes up
/// to 20 ms to notice. That is longer than many whole jobs. Failure here only loses that time.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(crate) fn move_off_this_core<T>(thread: &JoinHandle<T>) {
    use std::os::unix::thread::JoinHandleExt;

    // rustix sets affinity by kernel thread id, which a `JoinHandle` does not give, so these are C library calls.
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: all zeros is an empty set, `core` is checked to lie within a set, and the borrowed handle keeps the
    // thread's id valid.
    unsafe {
        let mut allowed = std::mem::zeroed();
        let core = libc::sched_getcpu() as usize;
        if core < 8 * size && libc::sched_getaffinity(0, size, &mut allowed) == 0 {
            let thread = thread.as_pthread_t() as libc::pthread_t;
            let mut others = allowed;
            libc::CPU_CLR(core, &mut others);
            if libc::pthread_setaffinity_np(thread, size, &others) == 0 {
                libc::pthread_setaffinity_np(thread, size, &allowed);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn move_off_this_core<T>(_thread: &JoinHandle<T>) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn a_moved_thread_may_still_use_every_core() {
        let cores = || std::thread::available_parallelism().unwrap();
        let (go, wait) = std::sync::mpsc::channel();
        let thread = std::thread::spawn(move || wait.recv().map(|()| cores()));
        super::move_off_this_core(&thread);
        go.send(()).unwrap();
        assert_eq!(thread.join().unwrap(), Ok(cores()));
    }
}
