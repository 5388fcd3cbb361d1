//! `--flush-timeout`: compresses a pipe so that what it has delivered can be decoded while it stays open.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::output::Output;
use crate::platform::{wait_for_input, widen_pipe};
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{Encoder, Input, Options, Totals};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

/// As much as a widened pipe holds.
const READ_LEN: usize = 1 << 20;
/// Where a tar header says that it is one, and how.
const TAR_MAGIC_AT: usize = 257;
const TAR_MAGIC: &[u8] = b"ustar";

/// Compresses `source`, and flushes whenever it is idle and some of its bytes have waited for `timeout`.
pub fn compress(source: &Source, output: &mut Output, timeout: Duration, args: &Args, options: &Options) -> Outcome {
    let name = output.name().to_owned();
    let blame = |error: arcz::Error| Failure::blame(&error, source.name(), &name);
    let cannot_read = || Failure::io::<io::Error>(source.name(), "cannot read");
    widen_pipe(&source.file);
    let mut buffer = vec![0; READ_LEN];
    let mut len = read_some(&source.file, &mut buffer).map_err(cannot_read())?;
    warn_of_content(source, &buffer[..len], args)?;

    let progress = Progress::new(source.name(), None, Some(output), args);
    let sink = Sink { output, bytes: 0 };
    let mut encoder = Encoder::new(sink, &progress.watch(options, Counting::Original)).map_err(blame)?;
    let mut totals = Totals::default();
    let mut oldest_unflushed = None;
    while len > 0 {
        let deadline = oldest_unflushed.get_or_insert_with(Instant::now).checked_add(timeout);
        encoder.write_all(&buffer[..len]).map_err(|cause| blame(cause.into()))?;
        totals.original += len as u64;
        if !wait_for_input(&source.file, deadline).map_err(cannot_read())? {
            encoder.flush().map_err(|cause| blame(cause.into()))?;
            oldest_unflushed = None;
        }
        len = read_some(&source.file, &mut buffer).map_err(cannot_read())?;
    }
    totals.compressed = encoder.finish().map_err(blame)?.bytes;
    progress.finish(totals, args);
    Ok(())
}

/// Waits for some bytes, even if `file` is in non-blocking mode. Returns 0 only at the end.
fn read_some(mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match file.read(buffer) {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            Err(cause) if cause.kind() == ErrorKind::WouldBlock => _ = wait_for_input(file, None)?,
            outcome => return outcome,
        }
    }
}

/// Judges the input by its `first` bytes alone, because waiting for more would hold those back.
fn warn_of_content(source: &Source, first: &[u8], args: &Args) -> Outcome {
    if first.get(TAR_MAGIC_AT..).is_some_and(|rest| rest.starts_with(TAR_MAGIC)) {
        args.warn(source.name(), "a tar gets no member index with --flush-timeout, so -l will not list its members");
    }
    source.warn_if_archive(&mut Input::from_reader(io::Cursor::new(first.to_vec())), args)
}

/// Counts the bytes on their way to the output, and makes them visible when they are flushed.
struct Sink<'a> {
    output: &'a mut Output,
    bytes: u64,
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.write(bytes).inspect(|&written| self.bytes += written as u64)
    }

    /// A new file has no name yet, so flushed bytes would be out of reach, and lost if the process were stopped.
    fn flush(&mut self) -> io::Result<()> {
        self.output.flush().and_then(|()| self.output.publish_early())
    }
}
