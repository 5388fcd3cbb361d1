//! `--diff`: compares an archive with what is on the disk. As in tar, the differences go to standard output.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::clear_of_bar;
use crate::platform::Identity;
use crate::progress::{Counting, Progress};
use crate::source::Source;
use crate::stdout::{self, Writer};
use crate::tree::{Found, MemberNames, check_failures, is_file_of_zeros, show_notice, source_date_epoch};
use arcz::tree::{Difference, DifferenceKind, Extractor, Report, diff_file, escape};
use arcz::{Content, Input, Options};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A compressed tar stands both for a file and for members. It is compared with the file if that is beside it and no
/// flag speaks of members, or if the path after it is that file.
pub fn diff(source: &Source, args: &Args, options: &Options) -> Outcome {
    let mut input = source.archive_input(args, options)?;
    let is_tree = input.content().map_err(|error| source.failure(error))? == Content::Tree;
    if !is_tree && args.only.len() == 1 && source.reopen().is_none() {
        // The path may be a member or the file to compare with. Only reading tells, so that may be needed twice.
        let copy = copy_of(source, input)?;
        return compare(&copy, copy.archive_input(args, options)?, false, args, options);
    }
    compare(source, input, is_tree, args, options)
}

fn compare(source: &Source, input: Input, is_tree: bool, args: &Args, options: &Options) -> Outcome {
    let original = source.path.as_ref().and_then(|path| args.original_path(path));
    let tree = &args.tree;
    let speaks_of_members = !args.only.is_empty() || tree.directory.is_some() || tree.strip_components.is_some();
    if let Some(original) = original.as_ref().filter(|path| !is_tree && !speaks_of_members && path.is_file()) {
        return compare_file(source, input, original, args, options);
    }
    if let [path] = &args.only[..]
        && !is_tree
        && has_original_size(Path::new(path), source, args, options)
    {
        return compare_file(source, input, Path::new(path), args, options);
    }
    if compare_members(source, input, is_tree, args, options)? == Found::Members {
        return Ok(());
    }
    // A single file has no members, so a path after its archive can only be the file to compare it with.
    let original = match &args.only[..] {
        [] => original,
        [path] if path == "-" => return Err(Failure::usage("--diff compares with files; for a pipe, use -dc and cmp")),
        [path] => Some(PathBuf::from(path)),
        _ => return Err(source.failure("holds one file, so it can be compared with only one")),
    };
    let Some(original) = original.filter(|_| source.metadata.is_file()) else {
        return Err(source.failure("holds one file, whose name is not known; use --diff ARCHIVE FILE"));
    };
    (&source.file).rewind().map_err(Failure::io(source.name(), "cannot read"))?;
    compare_file(source, source.archive_input(args, options)?, &original, args, options)
}

/// Copies the archive `input` to a temporary file, which goes by the name of `source`.
fn copy_of(source: &Source, mut input: Input) -> Outcome<Source> {
    let mut copy = || {
        let mut file = tempfile::tempfile()?;
        io::copy(&mut input, &mut file)?;
        file.rewind()?;
        io::Result::Ok((file.metadata()?, file))
    };
    let (metadata, file) = copy().map_err(Failure::io(source.name(), "cannot copy it to a temporary file"))?;
    Ok(Source { path: source.path.clone(), file, metadata, repaired: Arc::clone(&source.repaired) })
}

/// Whether `path` is a file as long as the archive's original. A tar is longer than what it holds, so that is no member.
fn has_original_size(path: &Path, source: &Source, args: &Args, options: &Options) -> bool {
    let original_size = || {
        // The input that is open already reads by position, and has left the file at its end.
        (&source.file).rewind().ok()?;
        Some(source.archive(args, options).ok()?.original_size())
    };
    path.metadata().is_ok_and(|it| it.is_file() && Some(it.len()) == original_size())
}

fn compare_file(source: &Source, input: Input, original: &Path, args: &Args, options: &Options) -> Outcome {
    args.warn_of_member_flags(source.name());
    let progress = Progress::new(source.name(), input.size(), None, args);
    let mut printer = Printer::default();
    let report = diff_file(input, original, &progress.watch(options, Counting::Compressed), |it| printer.print(&it))
        .map_err(|error| Failure::blame(&error, source.name(), source.name()))?;
    progress.finish(report.totals, args);
    printer.finish()?;
    verdict(source, &report)
}

fn compare_members(source: &Source, input: Input, is_tree: bool, args: &Args, options: &Options) -> Outcome<Found> {
    let folder = args.tree.directory.as_deref().unwrap_or(Path::new("."));
    let progress = Progress::new(source.name(), input.size(), None, args);
    let names = MemberNames::new(None, args)?;
    let extractor = args.extractor(&progress.watch(options, Counting::Compressed)).on_member(names.observer());
    let epoch = args.tree.reproducible.then(source_date_epoch).transpose()?;
    let extractor = epoch.into_iter().fold(extractor.dereference(args.tree.dereference), Extractor::reproducible);
    let mut printer = Printer::default();
    let is_the_archive = |path: &Path| {
        folder.join(path).symlink_metadata().is_ok_and(|it| Identity::of(&it) == Identity::of(&source.metadata))
    };
    let mut missing = 0;
    let each = |difference: Difference| match difference.kind() {
        DifferenceKind::Extra if is_the_archive(difference.path()) => {}
        // To tar this is no difference, but someone who is about to delete the tree needs to know.
        DifferenceKind::Extra => args.warn(difference.path(), difference.detail()),
        kind => {
            missing += u64::from(kind == DifferenceKind::Missing);
            printer.print(&difference);
        }
    };
    let report = match extractor.diff(input, folder, each, |notice| show_notice(&notice, source.name(), args)) {
        Err(error) if error.is_single_file() => return Ok(Found::SingleFile),
        Ok(report) if !is_tree && is_file_of_zeros(source, &report, args) => return Ok(Found::SingleFile),
        report => report.map_err(|error| Failure::blame(&error, source.name(), folder))?,
    };
    progress.finish(report.totals, args);
    printer.finish()?;
    names.finish()?;
    if missing > 0 && missing == report.members {
        let folder = escape(folder);
        return Err(
            source.failure(format_args!("no member was found in {folder}; -C names the folder to compare with"))
        );
    }
    verdict(source, &report)?;
    if report.members == 0 && args.may_leave_out() {
        return Err(source.failure("nothing was compared, because the flags leave out every member"));
    }
    Ok(Found::Members)
}

/// Succeeds only if all was compared, and all agreed.
fn verdict(source: &Source, report: &Report) -> Outcome {
    check_failures(report, source.name())?;
    match report.differences {
        0 if report.totals.input_changed => Err(source.failure("it changed while it was being compared")),
        0 => Ok(()),
        _ => Err(Failure::told()),
    }
}

/// Prints the differences. Standard output is opened for the first, so an archive that agrees does not need it.
#[derive(Default)]
struct Printer {
    out: Option<Outcome<Writer>>,
}

impl Printer {
    fn print(&mut self, difference: &Difference) {
        let out = self.out.get_or_insert_with(stdout::open);
        let write = |out: &mut Writer| -> io::Result<()> { writeln!(out, "{difference}").and_then(|()| out.flush()) };
        if let Ok(writer) = out
            && let Err(cause) = clear_of_bar(|| write(writer))
        {
            *out = Err(stdout::cannot_write(cause));
        }
    }

    fn finish(self) -> Outcome {
        self.out.map_or(Ok(()), |out| stdout::finish(out?))
    }
}
