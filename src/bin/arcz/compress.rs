//! Compresses one file or pipe to one archive. A folder is handed on to `tree`.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::output::{DataKind, Output, Target};
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{ErrorKind, Input, Options};

pub fn compress(source: &Source, args: &Args, options: &Options) -> Outcome {
    if source.metadata.is_dir() {
        return crate::tree::archive_folder(source, args, options);
    }
    let mut input = source.input(args)?;
    let mut output = Output::create(&Target::for_compressing(source, args), DataKind::Compressed, source, args)?;
    warn_if_archive(source, &mut input, args)?;
    let progress = Progress::new(source.name(), input.size(), Some(&output), args);
    let options = output.archive_options(progress.watch(options, Counting::Original), args)?;
    let totals = arcz::compress_stream(input, &mut output, &options)
        .map_err(|error| Failure::blame(&error, source.name(), output.name()))?;
    progress.finish(totals, args);
    output.commit_and_remove(source, totals.input_changed, args)
}

/// Warns if `input` is an archive already, since the user has probably forgotten `-d`.
pub fn warn_if_archive(source: &Source, input: &mut Input, args: &Args) -> Outcome {
    match input.content() {
        Ok(_) => args.warn(source.name(), "it is an arcz archive already; to decompress it, use -d"),
        Err(error) if matches!(error.kind(), ErrorKind::Read | ErrorKind::InputChanged) => {
            return Err(source.failure(error));
        }
        Err(_) => {}
    }
    Ok(())
}
