//! Makes an archive from trees on the disk.
//!
//! `roots` sorts the paths that the caller named, `traversal` gives every name in order, `prefetch` reads small files
//! ahead of their turn, `members` describes each file, and `tar_writer` lays the members out in blocks. Helper threads
//! only do early what the calling thread would do anyway, so they change no byte of the archive.

mod listing;
mod members;
mod node;
mod open_file;
mod prefetch;
mod roots;
mod scope;
mod tar_writer;
mod traversal;

use super::notice::{Notice, Notifier, Report};
use super::patterns::Pattern;
use crate::error::Result;
use crate::pipeline::Helpers;
use crate::platform::file_id;
use crate::stream::Options;
use members::Members;
use prefetch::{HELPER_DESCRIPTORS, HELPER_MEMORY, Prefetch};
use scope::Scope;
use std::ffi::OsStr;
use std::fs::Metadata;
use std::io::Write;
use std::path::{Path, PathBuf};
use traversal::Traversal;

/// Tuning: more helpers than this would only wait for the one thread that writes the headers.
const MOST_HELPERS: usize = 16;

/// Makes tree archives.
#[derive(Clone, Debug)]
#[must_use]
pub struct Archiver {
    options: Options,
    scope: Scope,
}

impl Archiver {
    /// Archives everything that it is given, with these options.
    pub fn new(options: &Options) -> Self {
        Self { options: options.clone(), scope: Scope::default() }
    }

    /// Finds relative paths in `folder`, which is no part of the members' names.
    pub fn relative_to(self, folder: impl Into<PathBuf>) -> Self {
        Self { scope: Scope { base: folder.into(), ..self.scope }, ..self }
    }

    /// Leaves out what `glob` matches. It may match from any part of a name, unless it starts with `./` or `/`.
    pub fn exclude(mut self, glob: impl AsRef<OsStr>) -> Self {
        self.scope.excluded.push(Pattern::floating(glob.as_ref().as_encoded_bytes()));
        self
    }

    /// Leaves out this file under any name. Give it the archive being written, which may lie inside the tree.
    pub fn skip(mut self, file: &Metadata) -> Self {
        self.scope.skipped.push(file_id(file));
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
        let mut notifier = Notifier::new(&mut notify);
        let writer = tar_writer::TarWriter::new(output, &self.options)?;
        let helpers = Helpers::new(self.helper_count()?);
        let traversal = Traversal::new(&self.scope, &helpers, roots::arrange(&self.scope, paths, &mut notifier));
        let mut visits = Prefetch::new(traversal, &helpers);
        let mut members = Members::new(&self.scope, writer);
        while let Some(visit) = visits.next()? {
            self.options.cancel.check()?;
            members.add(visit, &mut notifier)?;
        }
        notifier.report.totals = members.finish(&mut notifier)?;
        Ok(notifier.report)
    }

    /// One helper for each coding thread, as far as the memory and descriptors left by those allow.
    fn helper_count(&self) -> Result<usize> {
        let encoder = self.options.record_encoder()?;
        let mut cost = encoder.cost(encoder.recipe.block_size);
        cost.scratch = cost.scratch.max(HELPER_MEMORY);
        let by_descriptors = tar_writer::descriptor_share() / HELPER_DESCRIPTORS;
        Ok(self.options.resources.spare_threads(cost).min(by_descriptors).min(MOST_HELPERS))
    }
}
