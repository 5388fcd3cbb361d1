//! Makes an archive from trees on the disk.
//!
//! `roots` sorts the paths that the caller named, `traversal` gives every name in order, `prefetch` reads small files
//! ahead of their turn, `members` describes each file, and `tar_writer` lays the members out in blocks. Helper threads
//! only do early what the calling thread would do anyway, so they change no byte of the archive.

mod git_pattern;
mod gitignore;
mod listing;
mod members;
mod node;
mod open_file;
mod opener;
mod prefetch;
mod preview;
mod reach;
mod recording;
mod roots;
mod scope;
mod similar;
mod sketch;
mod tar_writer;
mod traversal;

use super::member::{Member, MemberKind};
use super::name::as_path;
use super::notice::{Notice, Notifier, Report};
use super::patterns::Pattern;
use crate::error::Result;
use crate::pipeline::Helpers;
use crate::platform::file_id;
use crate::stream::Options;
use members::Members;
use prefetch::{HELPER_DESCRIPTORS, HELPER_MEMORY, Prefetch, fetch_batch};
use preview::Preview;
use recording::{Observer, Recording};
use scope::Scope;
use similar::Gathered;
use std::ffi::OsStr;
use std::fs::Metadata;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use traversal::Traversal;

/// Tuning: more helpers than this would only wait for the one thread that writes the headers.
const MOST_HELPERS: usize = 16;

/// Makes tree archives.
#[derive(Clone, Debug)]
#[must_use]
pub struct Archiver {
    options: Options,
    scope: Scope,
    recording: Recording,
}

impl Archiver {
    /// Patterns for the folders and files of version control systems, which are those that `tar --exclude-vcs` leaves
    /// out. They suit [`Extractor::exclude`](super::Extractor::exclude) too.
    pub const VCS_PATTERNS: &[&str] = &[
        ".git",
        ".gitattributes",
        ".gitignore",
        ".gitmodules",
        ".hg",
        ".hgignore",
        ".hgtags",
        ".svn",
        ".bzr",
        ".bzrignore",
        ".bzrtags",
        "_darcs",
        "CVS",
        ".cvsignore",
        "RCS",
        "SCCS",
        ".arch-ids",
        r"\{arch\}",
        "=RELEASE-ID",
        "=meta-update",
        "=update",
    ];

    /// Archives everything that it is given, with these options.
    pub fn new(options: &Options) -> Self {
        Self { options: options.clone(), scope: Scope::default(), recording: Recording::default() }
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

    /// Leaves out what [`VCS_PATTERNS`](Self::VCS_PATTERNS) match.
    pub fn exclude_vcs(self) -> Self {
        Self::VCS_PATTERNS.iter().fold(self, Self::exclude)
    }

    /// Whether to leave out what git's rules ignore: those in each `.gitignore` file, from the top of the repository
    /// down, and in `.git/info/exclude`. A path that is named is stored even so, and `.git` itself is not ignored.
    pub fn gitignore(mut self, gitignore: bool) -> Self {
        self.scope.gitignore = gitignore;
        self
    }

    /// Whether a folder stands for all that it holds, which is the default. If not, only the named paths are stored.
    pub fn recursive(mut self, recursive: bool) -> Self {
        self.scope.no_recursion = !recursive;
        self
    }

    /// Whether to stay on the file system of each named path. A folder on which another is mounted is stored empty.
    pub fn one_file_system(mut self, one_file_system: bool) -> Self {
        self.scope.one_file_system = one_file_system;
        self
    }

    /// Whether to store what symbolic links lead to, under the links' names.
    ///
    /// A link that leads nowhere is stored as a link, and is a failure. So is one that leads back to a folder above it,
    /// but that gets only a remark, since nothing is missing.
    pub fn dereference(mut self, dereference: bool) -> Self {
        self.scope.follows_links = dereference;
        self
    }

    /// Whether to record only the numbers of users and groups, and not their names.
    pub fn numeric_owner(mut self, numeric: bool) -> Self {
        self.recording.numeric_owner = numeric;
        self
    }

    /// Makes the archive the same wherever and whenever the tree was made. Every member belongs to user and group 0,
    /// and none is later than `epoch`, in seconds since 1970. Holes are stored as zeros, and SELinux labels not at all.
    pub fn reproducible(mut self, epoch: i64) -> Self {
        self.recording.epoch = Some(epoch);
        self
    }

    /// Calls `each` on every member as its turn comes, on the calling thread.
    pub fn on_member(mut self, each: impl Fn(&Member) + Send + Sync + 'static) -> Self {
        self.recording.observer = Some(Observer(Arc::new(each)));
        self
    }

    /// Calls `each` with the path on the disk and the kind of all that [`create`](Self::create) would store, but reads
    /// no file's contents. Every name of a hard-linked file counts as a file. The report's `totals.original` is an
    /// estimate of the tar stream's length.
    pub fn preview(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        mut each: impl FnMut(&Path, MemberKind),
        mut notify: impl FnMut(Notice),
    ) -> Result<Report> {
        let mut notifier = Notifier::new(&mut notify);
        let helpers = Helpers::new(0);
        let mut preview = Preview::new(&self.scope, &self.recording);
        for visit in Traversal::new(&self.scope, &helpers, roots::arrange(&self.scope, paths, &mut notifier)) {
            self.options.cancel.check()?;
            if let Some((path, kind)) = preview.add(visit, &mut notifier) {
                each(as_path(&path), kind);
            }
        }
        Ok(notifier.report)
    }

    /// Writes one archive of `paths`, and of all that the folders among them hold, sorted by name. With
    /// [`Options::long`], small files that are like others in scattered places come first, side by side.
    ///
    /// A member's name is its path without any leading `/`, or anything up to a `..`. Access times are left alone
    /// where the system allows. A path that cannot be read is a failure for `notify`, and the archive is sound without
    /// it. After an error it is not.
    pub fn create(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        output: impl Write,
        mut notify: impl FnMut(Notice),
    ) -> Result<Report> {
        let mut notifier = Notifier::new(&mut notify);
        let writer = tar_writer::TarWriter::new(output, &self.options)?;
        let helpers = Helpers::new(self.helper_count()?);
        let roots = roots::arrange(&self.scope, paths, &mut notifier);
        let recipe = self.options.record_encoder()?.recipe;
        let gathered = if self.options.is_long && recipe.finds_repeats() {
            Gathered::find(Traversal::new(&self.scope, &helpers, roots.clone()), &helpers, &self.options, recipe)?
        } else {
            Gathered::default()
        };
        let rest = Traversal::new(&self.scope, &helpers, roots).filter(|visit| !gathered.contains(visit));
        let mut visits = Prefetch::new(gathered.visits(self.scope.follows_links).chain(rest), &helpers, fetch_batch);
        let mut members = Members::new(&self.scope, &self.recording, writer);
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
