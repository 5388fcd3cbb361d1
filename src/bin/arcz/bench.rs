//! `--bench`: size and speed in memory.

use crate::args::{Args, backend};
use crate::failure::{Failure, Outcome};
use crate::source::Source;
use crate::stdout::{print, print_json};
use crate::timing::{best_seconds, megabytes_per_second};
use crate::units::percent;
use arcz::Options;
use serde::Serialize;
use std::io::{self, Read};
use std::time::Duration;

/// How long to spend timing compression, and as long again for decompression.
const BUDGET: Duration = Duration::from_millis(500);

pub struct Bench<'a> {
    args: &'a Args,
    options: &'a Options,
    has_heading: bool,
}

struct Measurement {
    original: u64,
    compressed: u64,
    compress_speed: f64,
    decompress_speed: f64,
}

#[derive(Serialize)]
struct BenchObject {
    backend: String,
    compress_mb_per_s: f64,
    compressed_size: u64,
    decompress_mb_per_s: f64,
    name: String,
    original_size: u64,
}

impl<'a> Bench<'a> {
    pub fn new(args: &'a Args, options: &'a Options) -> Self {
        Self { args, options, has_heading: false }
    }

    pub fn add(&mut self, source: &Source) -> Outcome {
        let data = read_all(source, self.args)?;
        let Measurement { original, compressed, compress_speed, decompress_speed } =
            measure(&data, self.options).map_err(|error| source.failure(error))?;
        let name = source.label();
        if self.args.json {
            let tenths = |speed: f64| (speed * 10.0).round() / 10.0;
            return print_json(&BenchObject {
                backend: backend()?.to_string(),
                compress_mb_per_s: tenths(compress_speed),
                compressed_size: compressed,
                decompress_mb_per_s: tenths(decompress_speed),
                name,
                original_size: original,
            });
        }
        if !std::mem::replace(&mut self.has_heading, true) {
            print("      original     compressed    ratio  compress MB/s  decompress MB/s  name\n")?;
        }
        let ratio = percent(compressed, original);
        print(format!(
            "{original:>14} {compressed:>14} {ratio:>8} {compress_speed:>14.1} {decompress_speed:>16.1}  {name}\n"
        ))
    }
}

/// Reads all of `source` into memory. A file that does not fit is a failure, and not an abort.
fn read_all(source: &Source, args: &Args) -> Outcome<Vec<u8>> {
    let mut input = source.input(args)?;
    let mut data = Vec::new();
    let room = data.try_reserve_exact(input.size().unwrap_or(0) as usize).map_err(io::Error::from);
    room.and_then(|()| input.read_to_end(&mut data)).map_err(Failure::io(source.name(), "cannot read"))?;
    Ok(data)
}

/// A generous bound on the archive of `len` bytes, so that its buffer never grows while it is being timed.
fn max_archive_len(len: usize) -> usize {
    len + len / 64 + 1024
}

fn measure(data: &[u8], options: &Options) -> io::Result<Measurement> {
    let mut archive = Vec::new();
    archive.try_reserve_exact(max_archive_len(data.len()))?;
    let mut restored = Vec::new();
    restored.try_reserve_exact(data.len())?;
    // The buffer starts out different from the data in every byte, so that a byte left unwritten is noticed.
    restored.extend(data.iter().map(|byte| !byte));
    let compressing = best_seconds(BUDGET, || {
        archive.clear();
        arcz::compress_into(data, &mut archive, options).map(drop)
    })?;
    let decompressing = best_seconds(BUDGET, || arcz::decompress_into(&archive, &mut restored, options).map(drop))?;
    if restored != data {
        return Err(io::Error::other("the round trip changed the data; please report this bug"));
    }
    Ok(Measurement {
        original: data.len() as u64,
        compressed: archive.len() as u64,
        compress_speed: megabytes_per_second(data.len(), compressing),
        decompress_speed: megabytes_per_second(data.len(), decompressing),
    })
}
