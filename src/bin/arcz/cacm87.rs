//! `--format cacm87`: the bare stream of the 1987 coder.

use crate::args::{Args, Mode};
use crate::compress::warn_if_archive;
use crate::message::{Failure, Outcome};
use crate::output::{Holds, Output, Target};
use crate::progress::Progress;
use crate::source::Source;
use arcz::Totals;
use arcz::classic::cacm87;
use std::fs::Metadata;
use std::io::{self, Read, Write};

/// Refuses the flags that need an index, checksums or members.
pub fn check(args: &Args) -> Outcome {
    let whole_stream = args.range.is_none() && args.only.is_empty() && !args.recover;
    let one_file = !args.wants_one_tree() && args.exclude.is_empty();
    if args.mode() == Mode::Compress && args.stdout && args.paths.len() > 1 {
        return Err(Failure::usage("--format cacm87 streams cannot be joined, so -c takes one file"));
    }
    if matches!(args.mode(), Mode::Compress | Mode::Decompress | Mode::Test) && whole_stream && one_file {
        return Ok(());
    }
    Err(Failure::usage("--format cacm87 is one bare stream: it can only be compressed, decompressed or tested whole"))
}

pub fn run(source: &Source, args: &Args) -> Outcome {
    let compressing = args.mode() == Mode::Compress;
    let mut input = if compressing { source.input(args)? } else { source.compressed_input(args)? };
    let target = match args.mode() {
        Mode::Compress => Some((Target::for_compressing(source, args), Holds::Compressed)),
        Mode::Decompress => Some((Target::for_decompressing(source, args)?, Holds::Original)),
        _ => None,
    };
    let mut output = target.map(|(target, holds)| Output::create(&target, holds, source, args)).transpose()?;
    // The bytes that this looks at are put back, so the coder still reads them all.
    if compressing {
        warn_if_archive(source, &mut input, args)?;
    }
    let progress = Progress::new(source.name(), input.size(), output.as_ref(), args);
    let (mut reader, mut writer) = (input.take(u64::MAX), Counted { output: output.as_mut(), bytes: 0 });
    let code = if compressing { cacm87::compress } else { cacm87::decompress };
    let result = code(&mut reader, &mut writer).map(drop);
    let (read, written) = (u64::MAX - reader.limit(), writer.bytes);
    result
        .map_err(|error| Failure::blame(&error, source.name(), output.as_ref().map_or(source.name(), Output::name)))?;

    let mut totals = Totals::default();
    (totals.original, totals.compressed) = if compressing { (read, written) } else { (written, read) };
    progress.finish(totals, args);
    match output {
        Some(output) => output.conclude(source, has_changed(source), args),
        None if has_changed(source) => Err(source.failure("it changed while it was being tested")),
        None => Ok(()),
    }
}

fn has_changed(source: &Source) -> bool {
    let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
    source.metadata.is_file() && source.file.metadata().is_ok_and(|now| stamp(&now) != stamp(&source.metadata))
}

/// Counts what it passes on. Without an output, that is all it does.
struct Counted<'a> {
    output: Option<&'a mut Output>,
    bytes: u64,
}

impl Write for Counted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.output.as_mut().map_or(Ok(bytes.len()), |output| output.write(bytes))?;
        self.bytes += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.as_mut().map_or(Ok(()), |output| output.flush())
    }
}
