//! Tells the user of jobs in the order of their paths, whatever order they finish in.

use crate::failure::Outcome;
use crate::message::{Line, say};
use crate::progress::Progress;
use std::collections::BTreeMap;

/// How a job ended, and the lines that it had for standard error.
pub struct Finished {
    pub outcome: Outcome,
    pub lines: Vec<Line>,
}

pub struct Reporter {
    progress: Progress,
    /// The number of the next job to report.
    next: usize,
    /// The original bytes of all the finished jobs.
    bytes: u64,
    /// The jobs that finished before an earlier one, by number.
    waiting: BTreeMap<usize, Finished>,
    outcome: Outcome,
}

impl Reporter {
    pub fn new(progress: Progress) -> Self {
        Self { progress, next: 0, bytes: 0, waiting: BTreeMap::new(), outcome: Ok(()) }
    }

    /// Takes note that job `number` has coded its `size` original bytes, and reports every job whose turn has come.
    pub fn add(&mut self, number: usize, size: u64, job: Finished) {
        self.waiting.insert(number, job);
        while let Some(Finished { outcome, lines }) = self.waiting.remove(&self.next) {
            self.next += 1;
            lines.into_iter().for_each(say);
            if let Err(failure) = outcome {
                self.outcome = Err(failure.reported());
            }
        }
        self.bytes += size;
        self.progress.set_done(self.bytes);
    }

    /// Fails if any job did.
    pub fn finish(self) -> Outcome {
        self.outcome
    }
}
