//! Extracts or tests one tree archive.

use super::notices::{check_failures, show_notice};
use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::output::{DataKind, Output, Target};
use crate::platform::sync_tree;
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{Content, Input, Options};
use std::path::Path;

/// Whether `-d` is to take `input` apart. Otherwise its bytes are wanted, which for a tree are its tar stream.
pub fn wants_members(source: &Source, input: &mut Input, args: &Args, options: &Options) -> bool {
    let selects_members = !args.only.is_empty() || !args.exclude.is_empty();
    // Reading standard input without -C, arcz is a filter, and `tar -I arcz` expects the tar stream from it.
    let writes_to_folder = Target::from_flags(args).is_none() && (source.path.is_some() || args.directory.is_some());
    match input.content() {
        Ok(content) => content == Content::Tree && (selects_members || writes_to_folder),
        Err(_) => args.recover && (selects_members || writes_to_folder && looks_like_tree(source, args, options)),
    }
}

/// Whether an archive with a damaged header holds a tree. A pipe cannot be read twice, so for one `-C` decides.
fn looks_like_tree(source: &Source, args: &Args, options: &Options) -> bool {
    let reopened = source.path.as_ref().filter(|_| source.metadata.is_file()).map(Input::open);
    reopened.map_or(args.directory.is_some(), |input| input.is_ok_and(|input| args.extractor(options).is_tree(input)))
}

/// Extracts the members into a folder or, with `-c` or `-o`, writes their contents one after another.
pub fn extract(source: &Source, input: Input, args: &Args, options: &Options) -> Outcome {
    let target = Target::from_flags(args);
    if target.is_some() && args.only.is_empty() {
        return Err(Failure::usage("--exclude cannot cut members out of the tar stream; extract them, or add --only"));
    }
    let mut output = target.map(|target| Output::create(&target, DataKind::Original, source, args)).transpose()?;
    let progress = Progress::new(source.name(), input.size(), output.as_ref(), args);
    let extractor = args.extractor(&progress.watch(options, Counting::Compressed));
    let folder = args.directory.as_deref().unwrap_or(Path::new("."));
    let mut had_notice = false;
    let notify = |notice| {
        had_notice = true;
        progress.suspend(|| show_notice(&notice, source.name(), args));
    };
    let outcome = match &mut output {
        Some(output) => extractor.concatenate(input, output, notify),
        None => extractor.extract(input, folder, notify),
    };
    // A user who is recovering already needs no hint about --recover.
    let blame = if args.recover { Failure::blame } else { Failure::blame_with_hint };
    let report = outcome.map_err(|error| blame(&error, source.name(), output.as_ref().map_or(folder, Output::name)))?;
    progress.finish(report.totals, args);
    match output {
        Some(output) if report.failures == 0 || args.recover => output.commit(false)?,
        _ => {}
    }
    // --rm may remove the archive only if all that it holds is now on the disk.
    let is_complete = args.only.is_empty() && args.exclude.is_empty() && !args.recover && !had_notice;
    if report.totals.input_changed {
        args.warn(source.name(), "it changed while it was being read");
    } else if args.rm && is_complete {
        sync_tree(folder).map_err(Failure::io(source.name(), "not removed, because the tree cannot be synced"))?;
        source.remove(args)?;
    }
    check_failures(&report, source.name())
}

pub fn test(source: &Source, input: Input, args: &Args, options: &Options) -> Outcome {
    let progress = Progress::new(source.name(), input.size(), None, args);
    let report = arcz::tree::verify(input, &progress.watch(options, Counting::Compressed));
    let totals = report.map_err(|error| Failure::blame(&error, source.name(), source.name()))?.totals;
    progress.finish(totals, args);
    if totals.input_changed { Err(source.failure("it changed while it was being tested")) } else { Ok(()) }
}
