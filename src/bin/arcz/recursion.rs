//! `-r`: puts the files that a folder holds in its place among the paths, so that each is worked on by itself.

use crate::args::{Args, Mode};
use crate::failure::{Failure, Outcome};
use crate::output::Target;
use crate::platform::Identity;
use crate::tree::show_notice;
use arcz::Options;
use arcz::tree::MemberKind;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Returns the paths to work on, and a failure if some folder could not be read, which has been reported.
///
/// The list is complete before any work starts, so no job's output can become another's input.
pub fn expand(args: &Args, options: &Options) -> (Vec<PathBuf>, Outcome) {
    let archiver = args.archiver(options);
    let mut paths = Vec::new();
    let mut outcome = Ok(());
    for named in &args.paths {
        if named == "-" || !named.is_dir() {
            paths.push(named.clone());
            continue;
        }
        let before = paths.len();
        let take = |path: &Path, kind| paths.extend(is_wanted(path, kind, args).then(|| path.to_owned()));
        // The final slash makes a symbolic link to a folder stand for the folder.
        match archiver.preview([named.join("")], take, |notice| show_notice(&notice, named, args)) {
            Ok(report) if report.failures == 0 => {}
            Ok(_) => outcome = Err(Failure::told()),
            Err(error) => outcome = Err(Failure::blame(&error, named, named).reported()),
        }
        if paths.len() == before && matches!(args.mode(), Mode::Test | Mode::Diff) {
            args.warn(named, "nothing was checked, because no archive was found in it");
        }
    }
    if Target::from_flags(args).is_none() && (args.paths.len() > 1 || args.tree.dereference) {
        drop_repeats(&mut paths);
    }
    (paths, outcome)
}

/// Keeps only the first path to each file's name, which named folders that overlap and followed links reach again.
fn drop_repeats(paths: &mut Vec<PathBuf>) {
    let mut seen = HashSet::new();
    paths.retain(|path| {
        let folder = path.parent().and_then(|folder| folder.join(".").metadata().ok());
        folder.zip(path.file_name()).is_none_or(|(folder, name)| seen.insert((Identity::of(&folder), name.to_owned())))
    });
}

/// Whether an archive lies beside the file at `path`, under either suffix.
fn has_archive(path: &Path, args: &Args) -> bool {
    args.archive_name(path).exists() || path.with_added_extension("arcz").exists()
}

/// As in gzip, compressing passes over what is named as an archive, and reading archives passes over all else.
fn is_wanted(path: &Path, kind: MemberKind, args: &Args) -> bool {
    let has_right_name = match args.mode() {
        Mode::Compress => !args.has_suffix(path),
        mode => !mode.reads_archives() || args.has_suffix(path),
    };
    match kind {
        // Someone who is about to delete the originals needs to know of those that have no archive.
        MemberKind::File if !has_right_name && args.mode() == Mode::Diff && args.tree.directory.is_none() => {
            if !has_archive(path, args) {
                args.warn(path, "not compared, because it has no archive");
            }
        }
        _ if !has_right_name => {}
        MemberKind::File => return true,
        MemberKind::Directory => {}
        MemberKind::Symlink => args.warn(path, "skipped: it is a symbolic link"),
        _ => args.warn(path, "skipped: it is not a regular file"),
    }
    false
}
