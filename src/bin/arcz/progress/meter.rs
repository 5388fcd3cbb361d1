//! How far a job has come. Any thread may set it or read it.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub struct Meter {
    name: PathBuf,
    started: Instant,
    /// The bytes that the whole job will count, or zero if that is unknown.
    total: AtomicU64,
    done: AtomicU64,
    /// The original bytes so far, which give the speed whether compressing or decompressing.
    original: AtomicU64,
    is_stopped: AtomicBool,
}

impl Meter {
    pub(super) fn new(name: &Path, total: Option<u64>) -> Self {
        Self {
            name: name.to_owned(),
            started: Instant::now(),
            total: total.unwrap_or(0).into(),
            done: 0.into(),
            original: 0.into(),
            is_stopped: false.into(),
        }
    }

    pub fn set_total(&self, total: u64) {
        self.total.store(total, Relaxed);
    }

    pub(super) fn set(&self, done: u64, original: u64) {
        self.done.store(done, Relaxed);
        self.original.store(original, Relaxed);
    }

    /// Notes that the job is whole, whatever its total was thought to be.
    pub(super) fn complete(&self, original: u64) {
        self.set(self.total().unwrap_or(original), original);
    }

    pub(super) fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }

    /// Whether the job has ended, well or badly.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub(super) fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    pub(super) fn total(&self) -> Option<u64> {
        Some(self.total.load(Relaxed)).filter(|&total| total > 0)
    }

    /// The speed so far, in millions of original bytes a second.
    pub(super) fn speed(&self) -> f64 {
        self.original.load(Relaxed) as f64 / self.elapsed().as_secs_f64() / 1e6
    }

    /// The time that the rest will take at the speed so far, if there is a total and a speed.
    pub(super) fn time_left(&self) -> Option<Duration> {
        let done = Some(self.done()).filter(|&done| done > 0)?;
        let seconds = self.elapsed().as_secs_f64() * self.total()?.saturating_sub(done) as f64 / done as f64;
        Some(Duration::from_secs(seconds.ceil() as u64))
    }
}
