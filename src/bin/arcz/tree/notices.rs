//! Tells the user of the trouble that the library met in a tree.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::{count_repeats, tell};
use arcz::tree::{Notice, Report};
use std::io::ErrorKind::AlreadyExists;
use std::path::Path;

/// Prints `notice` under the name of the member that it is about, or else under that of the `archive`.
pub fn show_notice(notice: &Notice, archive: &Path, args: &Args) {
    let error = notice.error();
    let name = error.path().unwrap_or(archive);
    if !notice.is_failure() {
        args.warn(name, error);
    } else if error.io_error().is_some_and(|cause| cause.kind() == AlreadyExists) {
        tell(name, "already exists; use -f to replace it");
    } else {
        tell(name, error);
    }
}

/// Fails if any member did. Each failure has been named or counted already, but may have scrolled out of sight.
pub fn check_failures(report: &Report, archive: &Path) -> Outcome {
    if report.failures > 0 {
        count_repeats();
    }
    match report.failures {
        0 => Ok(()),
        1 => Err(Failure::new(archive, "finished, but with the error above")),
        count => Err(Failure::new(archive, format_args!("finished, but with the {count} errors above"))),
    }
}
