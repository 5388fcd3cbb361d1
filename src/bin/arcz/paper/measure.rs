//! Times one coder on one workload. Every run is checked, inside the time.

use crate::timing::best_seconds;
use arcz::Options;
use arcz::classic::cacm87;
use std::time::Duration;
use std::{io, thread};

/// For each figure. There are 80 of them.
const BUDGET: Duration = Duration::from_millis(40);

/// A thread works for about this long, so that starting it does not count.
const SECONDS_A_THREAD: f64 = 0.01;

pub enum Coder {
    Exact,
    Archive(Options),
}

pub struct Measured {
    pub coder: String,
    pub threads: usize,
    pub bytes: u64,
    /// Microseconds a byte, to encode and to decode.
    pub time: [f64; 2],
}

impl Coder {
    /// On one thread, and on `threads` if that is more.
    pub fn measure(&self, name: &str, data: &[u8], threads: usize) -> io::Result<Vec<Measured>> {
        // The output buffer is reused, or the fastest runs would mostly time the allocator.
        let (mut stream, out) = (Vec::new(), &mut Vec::new());
        self.encode(data, &mut stream)?;
        let encode = |out: &mut Vec<u8>| verify(self.encode(data, out)?, &stream);
        let decode = |out: &mut Vec<u8>| verify(self.decode(&stream, data.len(), out)?, data);
        let row = |threads, seconds: [f64; 2]| {
            let time = seconds.map(|seconds| seconds * 1e6 / data.len() as f64);
            Measured { coder: name.into(), threads, bytes: stream.len() as u64, time }
        };
        let alone = [best_seconds(BUDGET, || encode(out))?, best_seconds(BUDGET, || decode(out))?];
        let mut rows = vec![row(1, alone)];
        if threads > 1 {
            rows.push(row(
                threads,
                [side_by_side(threads, alone[0], encode)?, side_by_side(threads, alone[1], decode)?],
            ));
        }
        Ok(rows)
    }

    fn encode<'a>(&self, data: &[u8], out: &'a mut Vec<u8>) -> arcz::Result<&'a [u8]> {
        out.clear();
        match self {
            Self::Exact => cacm87::compress(data, &mut *out).map(drop)?,
            Self::Archive(options) => arcz::compress_into(data, &mut *out, options).map(drop)?,
        }
        Ok(out)
    }

    fn decode<'a>(&self, stream: &[u8], length: usize, out: &'a mut Vec<u8>) -> arcz::Result<&'a [u8]> {
        out.clear();
        match self {
            Self::Exact => Ok(cacm87::decompress(stream, out)?),
            Self::Archive(options) => {
                out.resize(length, 0);
                arcz::decompress_into(stream, out, options).map(|length| &out[..length])
            }
        }
    }
}

fn verify(found: &[u8], expected: &[u8]) -> io::Result<()> {
    if found == expected { Ok(()) } else { Err(io::Error::other("the round trip failed; please report this bug")) }
}

/// Seconds a run, when `threads` all do `work`, which takes one of them `alone` seconds. A workload is less than one
/// block, so it cannot be shared out: each thread codes its own copy, as it would its own block of a long file.
fn side_by_side(threads: usize, alone: f64, work: impl Fn(&mut Vec<u8>) -> io::Result<()> + Sync) -> io::Result<f64> {
    let runs = (SECONDS_A_THREAD / alone).ceil() as usize;
    let share = || {
        let mut out = Vec::new();
        (0..runs).try_for_each(|_| work(&mut out))
    };
    let seconds = best_seconds(BUDGET, || {
        thread::scope(|scope| {
            let others = (1..threads).map(|_| thread::Builder::new().spawn_scoped(scope, share));
            let others = others.collect::<io::Result<Vec<_>>>()?;
            share()?;
            others.into_iter().try_for_each(|other| other.join().map_err(|_| io::Error::other("a thread failed"))?)
        })
    })?;
    Ok(seconds / (threads * runs) as f64)
}
