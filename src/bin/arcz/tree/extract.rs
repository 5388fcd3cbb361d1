//! Extracts the members of one tree archive or compressed tar.

use super::member_names::MemberNames;
use super::notices::{check_failures, show_notice};
use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::output::{DataKind, Output, Target, only_copies};
use crate::platform::sync_tree;
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::tree::{Member, Report};
use arcz::{Content, Input, Options};
use std::path::{Path, PathBuf};

/// What an archive turned out to hold. Only reading it tells a tar from any other file.
#[derive(Clone, Copy, PartialEq)]
pub enum Found {
    Members,
    /// Nothing has been written or reported.
    SingleFile,
}

/// Whether the archive `source`, which is no tree, has turned out to hold only a few zeros. So does a tar without members,
/// so only the name tells them apart.
pub fn is_file_of_zeros(source: &Source, report: &Report, args: &Args) -> bool {
    let name = source.path.as_ref().and_then(|path| args.original_name(path));
    let is_named_as_tar = |name: &Path| name.extension().is_some_and(|end| end.eq_ignore_ascii_case("tar"));
    report.members == 0 && report.failures == 0 && !args.may_leave_out() && !name.is_some_and(is_named_as_tar)
}

/// The complaint about asking for the members of an archive that has none.
pub fn no_members(source: &Source, args: &Args) -> Failure {
    source.failure(if args.extract {
        "holds one file that is not a tar, so it has no members; use -d to decompress it"
    } else {
        "holds one file, so --only has nothing to pick"
    })
}

/// Whether `-d` or `-x` is to take `input` apart. Otherwise its bytes are wanted, which for a tree are its tar stream.
pub fn wants_members(source: &Source, input: &mut Input, args: &Args, options: &Options) -> bool {
    let asks_for_members = args.extract || !args.only.is_empty();
    // Reading standard input without -C, arcz is a filter, and `tar -I arcz` expects the tar stream from it.
    let writes_to_folder =
        Target::from_flags(args).is_none() && (source.path.is_some() || args.tree.directory.is_some());
    match input.content() {
        Ok(content) => asks_for_members || content == Content::Tree && (args.excludes() || writes_to_folder),
        Err(_) => {
            args.recover
                && (asks_for_members || args.excludes() || writes_to_folder && looks_like_tree(source, args, options))
        }
    }
}

/// Whether an archive with a damaged header holds a tree. A pipe cannot be read twice, so for one `-C` decides.
fn looks_like_tree(source: &Source, args: &Args, options: &Options) -> bool {
    let reopened = source.path.as_ref().filter(|_| source.metadata.is_file()).map(Input::open);
    reopened
        .map_or(args.tree.directory.is_some(), |input| input.is_ok_and(|input| args.extractor(options).is_tree(input)))
}

/// Extracts the members into a folder or, with `-c` or `-o`, writes their contents one after another.
pub fn extract(source: &Source, mut input: Input, args: &Args, options: &Options) -> Outcome<Found> {
    let is_tree = matches!(input.content(), Ok(Content::Tree));
    let target = Target::from_flags(args);
    if target.is_some() && args.only.is_empty() && !args.extract {
        return Err(Failure::usage("--exclude cannot cut members out of the tar stream; extract them, or add --only"));
    }
    let mut output =
        target.as_ref().map(|target| Output::create(target, DataKind::Original, source, args)).transpose()?;
    let progress = Progress::new(source.name(), input.size(), output.as_ref(), args);
    let names = MemberNames::new(output.as_ref(), args)?;
    let extractor = args.extractor(&progress.watch(options, Counting::Compressed)).on_member(names.observer());
    let folder = args.tree.directory.as_deref().unwrap_or(Path::new("."));
    if target.is_none() && only_copies::exist() {
        protect_only_copies(source, folder, args, options)?;
    }
    let mut had_notice = false;
    let notify = |notice| {
        had_notice = true;
        show_notice(&notice, source.name(), args);
    };
    let outcome = match &mut output {
        Some(output) => extractor.concatenate(input, output, notify),
        None => extractor.extract(input, folder, notify),
    };
    match &outcome {
        Err(error) if error.is_single_file() => return Ok(Found::SingleFile),
        Ok(report) if !is_tree && is_file_of_zeros(source, report, args) => return Ok(Found::SingleFile),
        _ => {}
    }
    // A user who is recovering already needs no hint about --recover.
    let blame = if args.recover { Failure::blame } else { Failure::blame_with_hint };
    let report = outcome.map_err(|error| blame(&error, source.name(), output.as_ref().map_or(folder, Output::name)))?;
    progress.finish(report.totals, args);
    match output {
        Some(output) if report.failures == 0 || args.recover => output.commit(false)?,
        _ => {}
    }
    if report.members == 0 && report.failures == 0 && args.strips() {
        args.warn(
            source.name(),
            "nothing was extracted, because no chosen member's name is longer than --strip-components",
        );
    }
    if report.totals.input_changed {
        args.warn(source.name(), "it changed while it was being read");
    } else if args.rm && target.is_none() && args.only.is_empty() && !args.recover && !had_notice {
        remove_archive(source, folder, args)?;
    }
    check_failures(&report, source.name())?;
    names.finish().map(|()| Found::Members)
}

/// Fails if a member would replace a file that an earlier job has restored and whose archive is gone.
fn protect_only_copies(source: &Source, folder: &Path, args: &Args, options: &Options) -> Outcome {
    let again = source.reopen().ok_or_else(|| source.failure("with -f and --rm, extract it in a call of its own"))?;
    let mut outcome = Ok(());
    let check = |member: &Member| {
        if outcome.is_ok() {
            let path: PathBuf = member.path().components().skip(args.tree.strip_components.unwrap_or(0)).collect();
            outcome = only_copies::protect(&folder.join(path));
        }
        Ok(())
    };
    let listed = args.extractor(options).list(&again.archive(args, options)?, check, drop);
    check_failures(&listed.map_err(|error| source.failure(error))?, source.name()).and(outcome)
}

/// `--rm` may remove the archive only if all that it holds is now on the disk.
fn remove_archive(source: &Source, folder: &Path, args: &Args) -> Outcome {
    if args.may_leave_out() || args.tree.skip_old_files {
        args.warn(source.name(), "not removed, because some members may have been left out");
        return Ok(());
    }
    // The trees that `-r` finds all go to one folder, whatever folders they come from.
    if args.recursive && args.force && args.paths.len() > 1 {
        args.warn(source.name(), "not removed, because another archive's members may replace its own");
        return Ok(());
    }
    sync_tree(folder).map_err(Failure::io(source.name(), "not removed, because the tree cannot be synced"))?;
    source.remove(args)
}
