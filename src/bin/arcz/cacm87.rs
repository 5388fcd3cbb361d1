//! `--format cacm87`: the bare stream of the 1987 coder.

use crate::args::{Args, Mode};
use crate::failure::{Failure, Outcome};
use crate::output::{DataKind, Output, Target};
use crate::progress::Progress;
use crate::source::Source;
use arcz::classic::cacm87;
use arcz::{Input, Totals};
use std::fs::Metadata;
use std::io::{self, Read, Write};

/// Refuses the flags that need an index, checksums or members.
pub fn check(args: &Args) -> Outcome {
    let whole_stream = args.range.is_none() && args.only.is_empty() && !args.recover;
    let one_file = !args.wants_one_tree()
        && args.tree.directory.is_none()
        && !args.extract
        && (args.recursive || !args.excludes());
    if args.mode() == Mode::Compress && args.stdout && args.paths.len() > 1 {
        return Err(Failure::usage("--format cacm87 streams cannot be joined, so -c takes one file"));
    }
    if matches!(args.mode(), Mode::Compress | Mode::Decompress | Mode::Test) && whole_stream && one_file {
        return Ok(());
    }
    Err(Failure::usage("--format cacm87 is one bare stream: it can only be compressed, decompressed or tested whole"))
}

/// Compresses, decompresses or tests one input.
pub fn run(source: &Source, args: &Args) -> Outcome {
    let compressing = args.mode() == Mode::Compress;
    let mut input = if compressing { source.input(args)? } else { source.compressed_input(args)? };
    let target = match args.mode() {
        Mode::Compress => Some((Target::for_compressing(source, args), DataKind::Compressed)),
        Mode::Decompress => Some((Target::for_decompressing(source, args)?, DataKind::Original)),
        _ => None,
    };
    let mut output = target.map(|(target, kind)| Output::create(&target, kind, source, args)).transpose()?;
    // The bytes that this looks at are put back, so the coder still reads them all.
    if compressing {
        source.warn_if_archive(&mut input, args)?;
    }
    let progress = Progress::new(source.name(), input.size(), output.as_ref(), args);
    let mut reader = CountingReader { input, bytes: 0, progress: &progress };
    let mut writer = CountingWriter { output: output.as_mut(), bytes: 0 };
    let code = if compressing { cacm87::compress } else { cacm87::decompress };
    let result = code(&mut reader, &mut writer).map(drop);
    let read = reader.bytes;
    let written = writer.bytes;
    result
        .map_err(|error| Failure::blame(&error, source.name(), output.as_ref().map_or(source.name(), Output::name)))?;

    let mut totals = Totals::default();
    (totals.original, totals.compressed) = if compressing { (read, written) } else { (written, read) };
    progress.finish(totals, args);
    match output {
        Some(output) => output.commit_and_remove(source, has_changed(source), args),
        None if has_changed(source) => Err(source.failure("it changed while it was being tested")),
        None => Ok(()),
    }
}

/// Whether the file has grown or been rewritten since it was opened.
fn has_changed(source: &Source) -> bool {
    let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
    source.metadata.is_file() && source.file.metadata().is_ok_and(|now| stamp(&now) != stamp(&source.metadata))
}

/// Counts the bytes that the coder takes, and moves the progress bar by them.
struct CountingReader<'a> {
    input: Input,
    bytes: u64,
    progress: &'a Progress,
}

impl Read for CountingReader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(out)?;
        self.bytes += len as u64;
        self.progress.set_done(self.bytes);
        Ok(len)
    }
}

/// Counts the bytes that it passes to the output. Under `-t` there is no output, and it only counts.
struct CountingWriter<'a> {
    output: Option<&'a mut Output>,
    bytes: u64,
}

impl Write for CountingWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.output.as_mut().map_or(Ok(bytes.len()), |output| output.write(bytes))?;
        self.bytes += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.as_mut().map_or(Ok(()), |output| output.flush())
    }
}
