//! `-r`: puts the files that a folder holds in its place among the paths, so that each is worked on by itself.

use crate::args::{Args, Mode};
use crate::failure::{Failure, Outcome};
use crate::tree::show_notice;
use arcz::Options;
use arcz::tree::MemberKind;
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
        let take = |path: &Path, kind| paths.extend(is_wanted(path, kind, args).then(|| path.to_owned()));
        // The final slash makes a symbolic link to a folder stand for the folder.
        match archiver.preview([named.join("")], take, |notice| show_notice(&notice, named, args)) {
            Ok(report) if report.failures == 0 => {}
            Ok(_) => outcome = Err(Failure::told()),
            Err(error) => outcome = Err(Failure::blame(&error, named, named).reported()),
        }
    }
    (paths, outcome)
}

/// As in gzip, compressing passes over what is named as an archive, and reading archives passes over all else.
fn is_wanted(path: &Path, kind: MemberKind, args: &Args) -> bool {
    let has_right_name = match args.mode() {
        Mode::Compress => !args.has_suffix(path),
        mode => !mode.reads_archives() || args.has_suffix(path),
    };
    match kind {
        _ if !has_right_name => {}
        MemberKind::File => return true,
        MemberKind::Directory => {}
        MemberKind::Symlink => args.warn(path, "skipped: it is a symbolic link"),
        _ => args.warn(path, "skipped: it is not a regular file"),
    }
    false
}
