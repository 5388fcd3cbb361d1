//! Extracts, lists and verifies tree archives.
//!
//! One of three readers (`sequential`, `indexed`, `recover`) gives members to the `dispatcher`, which passes those in
//! the `selection` to a `sink`. The sink that makes files is `disk`.

mod attributes;
mod content;
mod damaged_tar;
mod disk;
mod dispatcher;
mod files;
mod folders;
mod hard_link;
mod indexed;
mod member_reader;
mod parents;
mod path_set;
mod policy;
mod recover;
mod selection;
mod sequential;
mod sink;
mod target;
mod writers;

use super::index::Entries;
use super::member::Member;
use super::notice::{Notice, Notifier, Report};
use super::patterns::Pattern;
use crate::container::Content;
use crate::error::{Error, Result};
use crate::stream::{Archive, Input, Options};
use content::{content_despite_damage, expect_tree};
use disk::DiskSink;
use dispatcher::Dispatcher;
use selection::Selection;
use sink::{Concatenator, Discard, Sink};
use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;

/// Lists and extracts tree archives. Joined archives count as one, in which a later member replaces its namesake.
#[derive(Clone, Debug)]
#[must_use]
pub struct Extractor {
    options: Options,
    only: Vec<Pattern>,
    excluded: Vec<Pattern>,
    overwrite: bool,
    recover: bool,
}

impl Extractor {
    /// Takes every member, and replaces no file.
    pub fn new(options: &Options) -> Self {
        Self { options: options.clone(), only: Vec::new(), excluded: Vec::new(), overwrite: false, recover: false }
    }

    /// Takes only the members that this `glob`, or another one given here, matches from the start of their name. A
    /// folder stands for all that it holds. A glob that matches nothing is a failure.
    ///
    /// Only the blocks that hold them are read. Input that cannot seek is first copied to a temporary file.
    pub fn only(mut self, glob: impl AsRef<OsStr>) -> Self {
        self.only.push(Pattern::anchored(glob.as_ref().as_encoded_bytes()));
        self
    }

    /// Leaves out what `glob` matches, as [`Archiver::exclude`](super::Archiver::exclude) does.
    pub fn exclude(mut self, glob: impl AsRef<OsStr>) -> Self {
        self.excluded.push(Pattern::floating(glob.as_ref().as_encoded_bytes()));
        self
    }

    /// Whether a member replaces a file, link or empty folder of its name. If not, that is a failure whose I/O error is
    /// [`AlreadyExists`](std::io::ErrorKind::AlreadyExists). Folders are merged either way.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Whether to read past damage, and take all that is intact. Each member that is lost, or has zeros in place of
    /// lost bytes, is a failure.
    pub fn recover(self, recover: bool) -> Self {
        Self { recover, ..self }
    }

    /// Extracts into `folder`, which is made if need be. Nothing outside it is ever created or changed.
    ///
    /// Owners and set-id bits are restored only for root. After an error, the members before the fault are whole.
    pub fn extract(&self, input: Input, folder: impl AsRef<Path>, mut notify: impl FnMut(Notice)) -> Result<Report> {
        let mut sink = DiskSink::new(folder.as_ref(), self.overwrite, self.options.resources);
        self.run(input, &mut sink, &mut notify)
    }

    /// Writes the files' contents to `output`, one after another. A file with several names is written once.
    pub fn concatenate(&self, input: Input, output: impl Write, mut notify: impl FnMut(Notice)) -> Result<Report> {
        self.run(input, &mut Concatenator::new(output), &mut notify)
    }

    /// Calls `each` on the members in order. It reads the member index, and no block.
    pub fn list(
        &self,
        archive: &Archive,
        mut each: impl FnMut(&Member) -> std::io::Result<()>,
        mut notify: impl FnMut(Notice),
    ) -> Result<Report> {
        let mut notifier = Notifier::new(&mut notify);
        let mut selection = Selection::new(&self.only, &self.excluded);
        for (number, stream) in archive.catalog().streams.iter().enumerate() {
            expect_tree(stream.content)?;
            let mut entries = Entries::new(archive, number);
            while let Some(entry) = entries.next()? {
                self.options.cancel.check()?;
                if selection.wants(&entry.member.path) {
                    notifier.report.members += 1;
                    each(&entry.member).map_err(Error::write)?;
                }
            }
        }
        selection.report_unmatched(&mut notifier);
        notifier.report.totals.original = archive.original_size();
        notifier.report.totals.compressed = archive.compressed_size();
        Ok(notifier.report)
    }

    /// Like [`is_tree`](super::is_tree), but within this extractor's memory limit.
    pub fn is_tree(&self, input: Input) -> bool {
        Archive::open_damaged(input, &self.options)
            .is_ok_and(|(archive, _)| content_despite_damage(&archive) == Content::Tree)
    }

    fn run(&self, input: Input, sink: &mut dyn Sink, notify: &mut dyn FnMut(Notice)) -> Result<Report> {
        let mut dispatcher = Dispatcher::new(sink, Selection::new(&self.only, &self.excluded), Notifier::new(notify));
        // Excluding a file's first name must not lose its hard links, and only the index tells of those before the data
        // has passed. So the index is used for excludes too, unless the input is a pipe.
        let outcome = if self.recover {
            recover::read(input, &self.options, &mut dispatcher)
        } else if self.only.is_empty() && (self.excluded.is_empty() || input.may_stall()) {
            sequential::read(input, &self.options, &mut dispatcher)
        } else {
            Archive::from_input(input, &self.options).and_then(|archive| indexed::read(&archive, &mut dispatcher))
        };
        dispatcher.finish(outcome)
    }
}

/// Checks every byte of a tree archive, and that its member index agrees with its tar headers. Any fault is an
/// error, so the report never counts a failure.
pub fn verify(input: Input, options: &Options) -> Result<Report> {
    Extractor::new(options).run(input, &mut Discard, &mut drop)
}

/// Whether `input` holds a tree, judging by all that is intact. For when [`Input::content`] finds its start damaged.
pub fn is_tree(input: Input) -> bool {
    Extractor::new(&Options::new()).is_tree(input)
}
