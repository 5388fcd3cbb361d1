//! The commands on tree archives.

mod create;
mod extract;
mod list;
mod path_list;

pub use create::{archive_all, archive_folder};
pub use extract::{extract, test, wants_members};
pub use list::list;

use crate::args::Args;
use crate::message::{Failure, Outcome, tell, warn};
use arcz::Options;
use arcz::tree::{Extractor, Notice, Report};
use std::io::ErrorKind::AlreadyExists;
use std::path::Path;

pub const NO_MEMBERS: &str = "holds one file, so --only has nothing to pick";

fn extractor(args: &Args, options: &Options) -> Extractor {
    let extractor = Extractor::new(options).overwrite(args.force).recover(args.recover);
    args.exclude.iter().fold(args.only.iter().fold(extractor, Extractor::only), Extractor::exclude)
}

/// Tells the user of one member's trouble, or of the `archive`'s.
fn show(notice: &Notice, archive: &Path, args: &Args) {
    let (error, name) = (notice.error(), notice.error().path().unwrap_or(archive));
    if !notice.is_failure() {
        warn(args, name, error);
    } else if error.io_error().is_some_and(|cause| cause.kind() == AlreadyExists) {
        tell(name, "already exists; use -f to replace it");
    } else {
        tell(name, error);
    }
}

/// Each failure has been named already, but may have scrolled out of sight.
fn verdict(report: &Report, archive: &Path) -> Outcome {
    match report.failures {
        0 => Ok(()),
        1 => Err(Failure::new(archive, "finished, but with the error above")),
        count => Err(Failure::new(archive, format_args!("finished, but with the {count} errors above"))),
    }
}
