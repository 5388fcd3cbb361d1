//! Times one coder on one workload. Every run is verified, and the time includes that.

use super::published::Published;
use super::workloads::Workload;
use crate::timing::best_seconds;
use arcz::Options;
use arcz::classic::cacm87;
use std::time::Duration;
use std::{io, thread};

/// How long to spend on each figure. It is short because there are 80 of them.
const BUDGET: Duration = Duration::from_millis(40);

/// A thread works for about this long, so that starting it does not count.
const SECONDS_PER_THREAD: f64 = 0.01;

pub enum Coder {
    Cacm87,
    Archive(Options),
}

/// All that was measured on one workload.
pub struct Results {
    pub workload: Workload,
    pub huffman_bytes: u64,
    pub measured: Vec<Measured>,
}

/// One coder's result on one workload.
pub struct Measured {
    pub coder: String,
    pub threads: usize,
    pub bytes: u64,
    /// Microseconds a byte, to encode and to decode.
    pub time: [f64; 2],
}

impl Measured {
    /// How many times faster this is than the C program on the VAX, to encode and to decode.
    pub fn speed_up(&self, published: &Published) -> [f64; 2] {
        [0, 1].map(|direction| f64::from(published.times[0][direction]) / self.time[direction])
    }
}

impl Coder {
    /// Returns a row for one thread, and another for `threads` if that is more.
    pub fn measure(&self, name: &str, data: &[u8], threads: usize) -> io::Result<Vec<Measured>> {
        let mut stream = Vec::new();
        self.encode(data, &mut stream)?;
        // The output buffer is reused, or the fastest runs would mostly time the allocator.
        let out = &mut Vec::new();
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
            Self::Cacm87 => cacm87::compress(data, &mut *out).map(drop)?,
            Self::Archive(options) => arcz::compress_into(data, &mut *out, options).map(drop)?,
        }
        Ok(out)
    }

    fn decode<'a>(&self, stream: &[u8], length: usize, out: &'a mut Vec<u8>) -> arcz::Result<&'a [u8]> {
        out.clear();
        match self {
            Self::Cacm87 => Ok(cacm87::decompress(stream, out)?),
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

/// Returns the seconds for each run of `work` when `threads` all repeat it. On one thread, a run takes `alone`.
///
/// A workload is less than one block, so it cannot be shared out. Each thread codes its own copy, as it would its own
/// block of a long file.
fn side_by_side(threads: usize, alone: f64, work: impl Fn(&mut Vec<u8>) -> io::Result<()> + Sync) -> io::Result<f64> {
    let runs = (SECONDS_PER_THREAD / alone).ceil() as usize;
    let repeat = || {
        let mut out = Vec::new();
        (0..runs).try_for_each(|_| work(&mut out))
    };
    let seconds = best_seconds(BUDGET, || {
        thread::scope(|scope| {
            let others = (1..threads).map(|_| thread::Builder::new().spawn_scoped(scope, repeat));
            let others = others.collect::<io::Result<Vec<_>>>()?;
            repeat()?;
            others.into_iter().try_for_each(|other| other.join().map_err(|_| io::Error::other("a thread failed"))?)
        })
    })?;
    Ok(seconds / (threads * runs) as f64)
}
