//! Jobs that are started before they are needed, and whose results are taken in any order.

use super::ordered::{Task, Ticket, lock, start_pool};
use crate::error::Result;
use rayon::ThreadPool;
use std::cell::OnceCell;
use std::sync::{Arc, Mutex};

/// Threads that work ahead of their owner. They start with the first job.
pub(crate) struct Helpers {
    count: usize,
    pool: OnceCell<Option<ThreadPool>>,
}

/// A job that has been started. Dropping it withdraws the job, unless a helper has begun it.
pub(crate) struct Started<T> {
    ticket: Ticket<T>,
    /// Whichever thread takes the task out runs it. The helper holds only a weak reference, so dropping this withdraws
    /// the job.
    task: Arc<Mutex<Option<Task>>>,
}

impl Helpers {
    pub(crate) fn new(count: usize) -> Self {
        Self { count, pool: OnceCell::new() }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn start<T: Send + 'static>(&self, job: impl FnOnce() -> Result<T> + Send + 'static) -> Started<T> {
        let (ticket, task) = Ticket::issue(job);
        let task = Arc::new(Mutex::new(Some(Box::new(task) as Task)));
        if let Some(pool) = self.pool.get_or_init(|| start_pool(self.count)) {
            let task = Arc::downgrade(&task);
            pool.spawn(move || task.upgrade().as_deref().map_or((), run_once));
        }
        Started { ticket, task }
    }
}

impl<T> Started<T> {
    /// The job's result. If no helper has begun it, the caller runs it rather than wait.
    pub(crate) fn finish(self) -> Result<T> {
        run_once(&self.task);
        self.ticket.wait()
    }
}

/// Runs the task, unless another thread has taken it.
fn run_once(task: &Mutex<Option<Task>>) {
    let task = lock(task).take();
    if let Some(task) = task {
        task();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_behind_a_busy_helper_is_run_by_its_owner() {
        let helpers = Helpers::new(1);
        let ((begin, begun), (release, released)) = (std::sync::mpsc::channel(), std::sync::mpsc::channel());
        let first = helpers.start(move || Ok(begin.send(()).map(|()| released.recv().unwrap())));
        begun.recv().unwrap();
        let second = helpers.start(move || Ok(release.send(1).map(|()| std::thread::current().id())));
        assert_eq!(second.finish().unwrap(), Ok(std::thread::current().id()));
        assert_eq!(first.finish().unwrap(), Ok(1));
    }
}
