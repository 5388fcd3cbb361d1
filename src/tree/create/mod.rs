//! Trees in, archives out.
//!
//! The `traversal` gives the names in order, `prefetch` reads ahead of their turn, `members` describes them, and
//! `blocks` lays them out. Helpers only ever do early what the calling thread would do, so they change no byte.

mod blocks;
mod contents;
mod found;
mod listing;
mod members;
mod prefetch;
mod roots;
mod traversal;

use super::notice::{Log, Notice, Report};
use super::patterns::Pattern;
use crate::error::Result;
use crate::pipeline::Helpers;
use crate::stream::Options;
use members::Members;
use prefetch::{HELPER_DESCRIPTORS, HELPER_MEMORY, Prefetch};
use std::ffi::OsStr;
use std::fs::Metadata;
use std::io::Write;
use std::os::unix::{ffi::OsStrExt, fs::MetadataExt};
use std::path::{Path, PathBuf};
use traversal::Traversal;

/// More would only wait for the one thread that writes the headers.
const MOST_HELPERS: usize = 16;

/// Makes tree archives.
#[derive(Clone, Debug)]
#[must_use]
pub struct Archiver {
    options: Options,
    base: PathBuf,
    excluded: Vec<Pattern>,
    skipped: Vec<(u64, u64)>,
}

impl Archiver {
    /// Archives everything that it is given, with these options.
    pub fn new(options: &Options) -> Self {
        Self { options: options.clone(), base: PathBuf::new(), excluded: Vec::new(), skipped: Vec::new() }
    }

    /// Finds relative paths in `folder`, which is no part of the members' names.
    pub fn relative_to(self, folder: impl Into<PathBuf>) -> Self {
        Self { base: folder.into(), ..self }
    }

    /// Leaves out what `glob` matches. It may match from any part of a name, unless it starts with `./` or `/`.
    pub fn exclude(mut self, glob: impl AsRef<OsStr>) -> Self {
        self.excluded.push(Pattern::floating(glob.as_ref().as_bytes()));
        self
    }

    /// Leaves out this file under any name. Give it the archive being written, which may lie inside the tree.
    pub fn skip(mut self, file: &Metadata) -> Self {
        self.skipped.push((file.dev(), file.ino()));
        self
    }

    /// Writes one archive of `paths`, and of all that the folders among them hold, sorted by name.
    ///
    /// A member's name is its path without any leading `/`, or anything up to a `..`. Symbolic links are not followed.
    /// A path that cannot be read is a failure for `notify`, and the archive is sound without it. After an error it
    /// is not.
    pub fn create(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        output: impl Write,
        mut notify: impl FnMut(Notice),
    ) -> Result<Report> {
        let mut log = Log::new(&mut notify);
        let writer = blocks::TarWriter::new(output, &self.options)?;
        let helpers = Helpers::new(self.helper_count()?);
        let traversal = Traversal::new(self, &helpers, roots::arrange(self, paths, &mut log));
        let (mut visits, mut members) = (Prefetch::new(traversal, &helpers), Members::new(self, writer));
        while let Some(visit) = visits.next()? {
            self.options.cancel.check()?;
            members.add(visit, &mut log)?;
        }
        log.report.totals = members.finish(&mut log)?;
        Ok(log.report)
    }

    /// One helper for each coding thread, as far as the memory and descriptors left by those allow.
    fn helper_count(&self) -> Result<usize> {
        let encoder = self.options.record_encoder()?;
        let mut cost = encoder.cost(encoder.recipe.block_size);
        cost.scratch = cost.scratch.max(HELPER_MEMORY);
        let by_descriptors = blocks::descriptor_share() / HELPER_DESCRIPTORS;
        Ok(self.options.resources.spare_threads(cost).min(by_descriptors).min(MOST_HELPERS))
    }
}
