//! `--bench`: size and speed in memory.

use crate::args::{Args, backend};
use crate::message::{Failure, Outcome, escape, print};
use crate::source::Source;
use crate::timing::{best_seconds, megabytes_per_second};
use crate::units::percent;
use arcz::Options;
use serde_json::json;
use std::io::{self, Read};
use std::time::Duration;

/// For each direction.
const BUDGET: Duration = Duration::from_millis(500);

pub struct Bench<'a> {
    args: &'a Args,
    options: &'a Options,
    headed: bool,
}

struct Measurement {
    original: u64,
    compressed: u64,
    compress_speed: f64,
    decompress_speed: f64,
}

impl<'a> Bench<'a> {
    pub fn new(args: &'a Args, options: &'a Options) -> Self {
        Self { args, options, headed: false }
    }

    pub fn add(&mut self, source: &Source) -> Outcome {
        let data = read_all(source, self.args)?;
        let Measurement { original, compressed, compress_speed, decompress_speed } =
            measure(&data, self.options).map_err(|error| source.failure(error))?;
        let name = source.path.as_ref().map_or("-".into(), escape);
        if self.args.json {
            let tenths = |speed: f64| (speed * 10.0).round() / 10.0;
            let object = json!({
                "name": name,
                "backend": backend()?.to_string(),
                "original_size": original,
                "compressed_size": compressed,
                "compress_mb_per_s": tenths(compress_speed),
                "decompress_mb_per_s": tenths(decompress_speed),
            });
            return print(format!("{object}\n"));
        }
        if !std::mem::replace(&mut self.headed, true) {
            print("      original     compressed    ratio  compress MB/s  decompress MB/s  name\n")?;
        }
        let ratio = percent(compressed, original);
        print(format!(
            "{original:>14} {compressed:>14} {ratio:>8} {compress_speed:>14.1} {decompress_speed:>16.1}  {name}\n"
        ))
    }
}

/// All of `source`, in memory.
pub fn read_all(source: &Source, args: &Args) -> Outcome<Vec<u8>> {
    let (mut input, mut data) = (source.input(args)?, Vec::new());
    let room = data.try_reserve_exact(input.size().unwrap_or(0) as usize).map_err(io::Error::from);
    room.and_then(|()| input.read_to_end(&mut data)).map_err(Failure::io(source.name(), "cannot read"))?;
    Ok(data)
}

fn measure(data: &[u8], options: &Options) -> io::Result<Measurement> {
    let (mut archive, mut restored) = (Vec::new(), Vec::new());
    archive.try_reserve_exact(data.len() + data.len() / 64 + 1024)?;
    restored.try_reserve_exact(data.len())?;
    // Unlike the data in every byte, so that a byte left unwritten shows.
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
