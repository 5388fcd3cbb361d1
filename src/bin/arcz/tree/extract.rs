//! One tree archive to its members, or to the verdict on them.

use super::{extractor, show, verdict};
use crate::args::Args;
use crate::message::{Failure, Outcome, warn};
use crate::output::{Holds, Output, Target};
use crate::platform::sync_tree;
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{Content, ErrorKind, Input, Options};
use std::path::Path;

/// Whether `-d` is to take `input` apart. Otherwise its bytes are wanted, which for a tree are its tar stream.
pub fn wants_members(source: &Source, input: &mut Input, args: &Args, options: &Options) -> bool {
    let chooses = !args.only.is_empty() || !args.exclude.is_empty();
    // With neither a name nor -C it is a filter, as under `tar -I arcz`.
    let unpacks = Target::asked(args).is_none() && (source.path.is_some() || args.directory.is_some());
    match input.content() {
        Ok(content) => content == Content::Tree && (chooses || unpacks),
        Err(_) => args.recover && (chooses || unpacks && looks_like_tree(source, args, options)),
    }
}

/// For an archive whose first bytes are damaged.
fn looks_like_tree(source: &Source, args: &Args, options: &Options) -> bool {
    let reopened = source.path.as_ref().filter(|_| source.metadata.is_file()).map(Input::open);
    reopened.map_or(args.directory.is_some(), |input| input.is_ok_and(|input| extractor(args, options).is_tree(input)))
}

pub fn extract(source: &Source, input: Input, args: &Args, options: &Options) -> Outcome {
    let target = Target::asked(args);
    if target.is_some() && args.only.is_empty() {
        return Err(Failure::usage("--exclude cannot cut members out of the tar stream; extract them, or add --only"));
    }
    let mut output = target.map(|target| Output::create(&target, Holds::Original, source, args)).transpose()?;
    let progress = Progress::new(source.name(), input.size(), output.as_ref(), args);
    let extractor = extractor(args, &progress.watch(options, Counting::Compressed));
    let folder = args.directory.as_deref().unwrap_or(Path::new("."));
    let mut troubled = false;
    let notify = |notice| {
        troubled = true;
        progress.aside(|| show(&notice, source.name(), args));
    };
    let outcome = match &mut output {
        Some(output) => extractor.concatenate(input, output, notify),
        None => extractor.extract(input, folder, notify),
    };
    let report = outcome.map_err(|error| match error.kind() {
        ErrorKind::Corrupt | ErrorKind::Truncated if !args.recover => {
            source.failure(format_args!("{error}; --recover can save what is intact"))
        }
        _ => Failure::blame(&error, source.name(), output.as_ref().map_or(folder, Output::name)),
    })?;
    progress.finish(report.totals, args);
    match output {
        Some(output) if report.failures == 0 || args.recover => output.commit(false)?,
        _ => {}
    }
    let whole = args.only.is_empty() && args.exclude.is_empty() && !args.recover && !troubled;
    if report.totals.input_changed {
        warn(args, source.name(), "it changed while it was being read");
    } else if args.rm && whole {
        sync_tree(folder).map_err(Failure::io(source.name(), "not removed, because the tree cannot be synced"))?;
        source.remove(args)?;
    }
    verdict(&report, source.name())
}

pub fn test(source: &Source, input: Input, args: &Args, options: &Options) -> Outcome {
    let progress = Progress::new(source.name(), input.size(), None, args);
    let report = arcz::tree::verify(input, &progress.watch(options, Counting::Compressed));
    let totals = report.map_err(|error| Failure::blame(&error, source.name(), source.name()))?.totals;
    progress.finish(totals, args);
    if totals.input_changed { Err(source.failure("it changed while it was being tested")) } else { Ok(()) }
}
