//! Jobs that run on rayon workers, and whose results come out in the order they went in.

use super::plan::{Width, cores};
use super::read_ahead::ReadAhead;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::move_off_this_core;
use crossbeam_channel::{Receiver, Select, bounded};
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Where one job's result will arrive.
pub(super) struct Ticket<T>(Receiver<Result<T>>);

impl<T> Ticket<T> {
    /// A ticket, and the task that fills it.
    pub(super) fn issue(job: impl FnOnce() -> Result<T>) -> (Self, impl FnOnce()) {
        let (sender, receiver) = bounded(1);
        // A panic drops the sender, which `wait` reports. A failed send only means that the ticket was dropped.
        (Self(receiver), move || drop(catch_unwind(AssertUnwindSafe(move || sender.send(job())))))
    }

    pub(super) fn wait(self) -> Result<T> {
        self.0.recv().unwrap_or_else(|_| Err(Error::new(ErrorKind::Internal, "a worker thread failed")))
    }
}

/// Starts a pool of `workers` threads, halving the number while the system refuses. Returns `None` if it gets none.
pub(super) fn start_pool(workers: usize) -> Option<ThreadPool> {
    let counts = std::iter::successors(Some(workers), |count| Some(count / 2)).take_while(|&count| count > 0);
    let spawn = |worker: ThreadBuilder| {
        std::thread::Builder::new().spawn(|| worker.run()).map(|thread| move_off_this_core(&thread))
    };
    counts.into_iter().find_map(|count| ThreadPoolBuilder::new().num_threads(count).spawn_handler(spawn).build().ok())
}

pub(super) type Task = Box<dyn FnOnce() + Send>;

/// A queue of jobs that own their data. The threads start with the first job that wants them.
///
/// When the workers would fill every core, the caller stands in for one of them whenever it has nothing to write.
/// Writing is the one serial step, so it must never wait for a core behind a worker.
pub(crate) struct Ordered<T> {
    pool: Option<ThreadPool>,
    /// The tasks that no thread has begun. There are never more of them than tickets.
    waiting: Arc<Mutex<VecDeque<Task>>>,
    /// Whether the calling thread runs waiting tasks in place of one worker.
    caller_works: bool,
    tickets: VecDeque<Ticket<T>>,
    /// How many tickets may be outstanding.
    depth: usize,
}

impl<T> Default for Ordered<T> {
    fn default() -> Self {
        Self { pool: None, waiting: Arc::default(), caller_works: false, tickets: VecDeque::new(), depth: 1 }
    }
}

impl<T> Drop for Ordered<T> {
    fn drop(&mut self) {
        lock(&self.waiting).clear();
    }
}

/// Locks `mutex` even after a panic, which the panicking job's ticket reports.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs the oldest waiting task. Returns false if none was waiting.
fn run_next(waiting: &Mutex<VecDeque<impl FnOnce()>>) -> bool {
    let task = lock(waiting).pop_front();
    task.map(|task| task()).is_some()
}

impl<T: Send + 'static> Ordered<T> {
    pub(crate) fn is_empty(&self) -> bool {
        self.tickets.is_empty()
    }

    /// Whether a result must be taken out before the next job goes in.
    pub(crate) fn is_full(&self) -> bool {
        self.tickets.len() >= self.depth
    }

    pub(crate) fn push(&mut self, width: Width, job: impl FnOnce() -> Result<T> + Send + 'static) {
        // The pool keeps its first size. If this job's memory allows fewer workers than that, a shallower queue leaves
        // the others idle.
        let crowded = self
            .pool
            .as_ref()
            .is_some_and(|pool| pool.current_num_threads() + usize::from(self.caller_works) > width.workers);
        self.depth = if crowded { width.workers.max(1) } else { width.depth };
        if self.pool.is_none() {
            self.caller_works = width.workers > 1 && width.workers >= cores();
            self.pool = start_pool(width.workers - usize::from(self.caller_works));
        }
        let (ticket, task) = Ticket::issue(job);
        self.tickets.push_back(ticket);
        match &self.pool {
            Some(pool) if width.workers > 0 => {
                lock(&self.waiting).push_back(Box::new(task));
                let waiting = Arc::clone(&self.waiting);
                pool.spawn(move || _ = run_next(&waiting));
            }
            _ => task(),
        }
    }

    /// Queues a result that needs no work, so that it comes out in its turn.
    pub(crate) fn push_ready(&mut self, result: Result<T>) {
        let (ticket, task) = Ticket::issue(|| result);
        self.tickets.push_back(ticket);
        task();
    }

    /// Waits for the oldest job.
    pub(crate) fn pop(&mut self) -> Option<Result<T>> {
        let oldest = self.tickets.pop_front()?;
        while self.caller_works && oldest.0.is_empty() && run_next(&self.waiting) {}
        Some(oldest.wait())
    }

    /// Waits until `input` has an item or the oldest job is done. Returns true if the input came first.
    pub(crate) fn input_comes_first<I>(&self, input: &ReadAhead<I>) -> bool {
        let Some(oldest) = self.tickets.front() else { return true };
        let mut select = Select::new_biased();
        let input_index = select.recv(&input.0);
        select.recv(&oldest.0);
        while self.caller_works && select.try_ready().is_err() && run_next(&self.waiting) {}
        select.ready() == input_index
    }
}

/// Runs jobs that borrow their data, and hands each result to `take` on the calling thread.
pub(crate) fn for_each_ordered<T: Send, J: FnOnce() -> Result<T> + Send>(
    width: Width,
    mut jobs: impl Iterator<Item = J>,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    // With no I/O to wait on, the caller is always one of the workers.
    let Some(pool) = start_pool(width.workers.saturating_sub(1)) else {
        return jobs.try_for_each(|job| take(job()?));
    };
    let waiting = &Mutex::new(VecDeque::new());
    pool.in_place_scope(|scope| {
        let mut tickets = VecDeque::new();
        loop {
            for job in jobs.by_ref().take(width.depth - tickets.len()) {
                let (ticket, task) = Ticket::issue(job);
                tickets.push_back(ticket);
                lock(waiting).push_back(task);
                scope.spawn(|_| _ = run_next(waiting));
            }
            let Some(oldest) = tickets.pop_front() else { return Ok(()) };
            while oldest.0.is_empty() && run_next(waiting) {}
            // The scope ends only when its tasks have, so a failure withdraws those that have not begun.
            oldest.wait().and_then(&mut take).inspect_err(|_| lock(waiting).clear())?;
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const WIDTH: Width = Width { workers: 3, depth: 4 };

    #[test]
    fn results_keep_their_order_when_jobs_finish_backwards() {
        let mut ordered = Ordered::default();
        let (release, released) = bounded(0);
        ordered.push(WIDTH, move || Ok(released.recv().unwrap()));
        ordered.push_ready(Ok(2));
        ordered.push(WIDTH, || Ok(3));
        assert!(!ordered.is_full());
        ordered.push(WIDTH, move || Ok(release.send(1).map(|()| 4).unwrap()));
        assert!(ordered.is_full());
        let results: Vec<_> = std::iter::from_fn(|| ordered.pop()).map(Result::unwrap).collect();
        assert_eq!(results, [1, 2, 3, 4]);
    }

    #[test]
    fn a_failed_worker_is_an_error() {
        let jobs = (0..20).map(|n| move || if n == 7 { panic!("on purpose") } else { Ok(n) });
        let mut taken = Vec::new();
        let outcome = for_each_ordered(WIDTH, jobs, |n| {
            taken.push(n);
            Ok(())
        });
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Internal);
        assert_eq!(taken, [0, 1, 2, 3, 4, 5, 6]);
    }
}
