//! Timing that holds up on a busy machine.

use std::time::{Duration, Instant};

/// A round repeats quick work for this long, so that the clock's own cost and grain do not count.
const ROUND: Duration = Duration::from_millis(10);

/// Returns the seconds that one call of `work` takes, in the best of the rounds that fit in `budget`. There are at
/// least two rounds, because the first also warms the caches.
pub fn best_seconds<E>(budget: Duration, mut work: impl FnMut() -> Result<(), E>) -> Result<f64, E> {
    let started = Instant::now();
    let mut best = f64::INFINITY;
    let mut rounds = 0;
    while rounds < 2 || started.elapsed() < budget {
        let round = Instant::now();
        let mut calls = 0;
        while calls == 0 || round.elapsed() < ROUND {
            work()?;
            calls += 1;
        }
        best = best.min(round.elapsed().as_secs_f64() / f64::from(calls));
        rounds += 1;
    }
    Ok(best)
}

/// A megabyte here is a million bytes.
pub fn megabytes_per_second(bytes: usize, seconds: f64) -> f64 {
    bytes as f64 / seconds / 1e6
}
