//! Compresses one file or pipe to one archive. A tar gets a member index, and a folder is handed on to `tree`.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::output::{DataKind, Output, Target};
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::Options;

pub fn compress(source: &Source, args: &Args, options: &Options) -> Outcome {
    if source.metadata.is_dir() {
        return crate::tree::archive_folder(source, args, options);
    }
    let mut input = source.input(args)?;
    let mut output = Output::create(&Target::for_compressing(source, args), DataKind::Compressed, source, args)?;
    let options = &output.archive_options(options.clone(), args)?;
    // Reading a regular file never waits, so there is never a reason to flush.
    if let Some(timeout) = args.flush_timeout().filter(|_| !source.metadata.is_file()) {
        crate::live::compress(source, &mut output, timeout, args, options)?;
        return output.commit_and_remove(source, false, args);
    }
    source.warn_if_archive(&mut input, args)?;
    let progress = Progress::new(source.name(), input.size(), Some(&output), args);
    let totals = arcz::tree::compress_indexed(input, &mut output, &progress.watch(options, Counting::Original))
        .map_err(|error| Failure::blame(&error, source.name(), output.name()))?;
    progress.finish(totals, args);
    output.commit_and_remove(source, totals.input_changed, args)
}
