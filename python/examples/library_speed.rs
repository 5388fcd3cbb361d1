//! Prints the best seconds of `arcz::compress` and `arcz::decompress` on a file, for `python/examples/benchmark.py`.
//!
//! `arcz --bench` reuses its buffers, which neither these functions nor Python's can.

use std::error::Error;
use std::time::Instant;

const RUNS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let data = std::fs::read(std::env::args_os().nth(1).ok_or("usage: library_speed FILE")?)?;
    let options = arcz::Options::new();
    let archive = arcz::compress(&data, &options)?;
    let compressing = best_seconds(|| arcz::compress(&data, &options))?;
    let decompressing = best_seconds(|| arcz::decompress(&archive, &options))?;
    println!("{compressing} {decompressing}");
    Ok(())
}

fn best_seconds(job: impl Fn() -> arcz::Result<Vec<u8>>) -> arcz::Result<f64> {
    (0..RUNS).try_fold(f64::INFINITY, |best, _| {
        let began = Instant::now();
        job()?;
        Ok(best.min(began.elapsed().as_secs_f64()))
    })
}
