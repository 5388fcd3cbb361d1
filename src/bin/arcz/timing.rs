//! Timing that holds up on a busy machine.

use std::time::{Duration, Instant};

/// A round repeats quick work for this long, so that the clock's own cost and grain do not count.
const ROUND: Duration = Duration::from_millis(10);

/// Seconds for one call of `work`, in the best of the rounds that fit in `budget`. The first round also warms the
/// caches, so there are at least two.
pub fn best_seconds<E>(budget: Duration, mut work: impl FnMut() -> Result<(), E>) -> Result<f64, E> {
    let (started, mut best, mut rounds) = (Instant::now(), f64::INFINITY, 0);
    while rounds < 2 || started.elapsed() < budget {
        let (round, mut calls) = (Instant::now(), 0);
        while calls == 0 || round.elapsed() < ROUND {
            work()?;
            calls += 1;
        }
        best = best.min(round.elapsed().as_secs_f64() / f64::from(calls));
        rounds += 1;
    }
    Ok(best)
}

/// In millions of bytes a second.
pub fn megabytes_per_second(bytes: usize, seconds: f64) -> f64 {
    bytes as f64 / seconds / 1e6
}
