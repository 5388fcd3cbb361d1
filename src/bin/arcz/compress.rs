//! One file or pipe to one archive.

use crate::args::Args;
use crate::message::{Failure, Outcome, warn};
use crate::output::{Holds, Output, Target};
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{ErrorKind, Input, Options};

pub fn compress(source: &Source, args: &Args, options: &Options) -> Outcome {
    if source.metadata.is_dir() {
        return crate::tree::archive_folder(source, args, options);
    }
    let mut input = source.input(args)?;
    let mut output = Output::create(&Target::for_compressing(source, args), Holds::Compressed, source, args)?;
    warn_if_archive(source, &mut input, args)?;
    let progress = Progress::new(source.name(), input.size(), Some(&output), args);
    let totals = arcz::compress_stream(input, &mut output, &progress.watch(options, Counting::Original))
        .map_err(|error| Failure::blame(&error, source.name(), output.name()))?;
    progress.finish(totals, args);
    output.conclude(source, totals.input_changed, args)
}

/// Warns if `input` is an archive already, since the user has probably forgotten `-d`.
pub fn warn_if_archive(source: &Source, input: &mut Input, args: &Args) -> Outcome {
    match input.content() {
        Ok(_) => warn(args, source.name(), "it is an arcz archive already; to decompress it, use -d"),
        Err(error) if matches!(error.kind(), ErrorKind::Read | ErrorKind::InputChanged) => {
            return Err(source.failure(error));
        }
        Err(_) => {}
    }
    Ok(())
}
