//! The public face of reading members: the options, and the choice of a reader for them.

use super::content::{content_despite_damage, expect_index};
use super::diff::{DiffSink, Difference};
use super::disk::DiskSink;
use super::dispatcher::{Dispatcher, OnMember};
use super::lookahead::Lookahead;
use super::policy::Habits;
use super::selection::{Choice, Selection};
use super::sequential::Files;
use super::sink::{Concatenator, Discard, Sink};
use super::{indexed, recover, sequential};
use crate::container::Content;
use crate::error::{Error, Result};
use crate::stream::{Archive, Input, Options, Totals};
use crate::tree::index::{Entries, has_members};
use crate::tree::member::Member;
use crate::tree::notice::{Notice, Notifier, Report};
use crate::tree::patterns::Pattern;
use std::ffi::OsStr;
use std::fmt;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// Lists, extracts and compares the members of a tree archive, or of an archive of a tar. Joined archives count as one,
/// in which a later member replaces its namesake.
#[derive(Clone)]
#[must_use]
pub struct Extractor {
    options: Options,
    choice: Choice,
    habits: Habits,
    recover: bool,
    on_member: Option<Arc<OnMember>>,
}

impl Extractor {
    /// Takes every member, and replaces no file.
    pub fn new(options: &Options) -> Self {
        let options = options.clone();
        Self { options, choice: Choice::default(), habits: Habits::default(), recover: false, on_member: None }
    }

    /// Takes only the members that this `glob`, or another one given here, matches from the start of their name. A
    /// folder stands for all that it holds. A glob that matches nothing is a failure.
    ///
    /// Only the blocks that hold them are read, unless the archive is a tar without an index. Input that cannot seek is
    /// first copied to a temporary file.
    pub fn only(mut self, glob: impl AsRef<OsStr>) -> Self {
        self.choice.only.push(Pattern::anchored(glob.as_ref().as_encoded_bytes()));
        self
    }

    /// Leaves out what `glob` matches, as [`Archiver::exclude`](crate::tree::Archiver::exclude) does.
    pub fn exclude(mut self, glob: impl AsRef<OsStr>) -> Self {
        self.choice.excluded.push(Pattern::floating(glob.as_ref().as_encoded_bytes()));
        self
    }

    /// Whether a member replaces a file, link or empty folder of its name. If not, that is a failure whose I/O error is
    /// [`AlreadyExists`](std::io::ErrorKind::AlreadyExists). Folders are merged either way.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.habits.overwrite = overwrite;
        self
    }

    /// Whether a member is left out, without a notice, if its name is taken. A folder that is there keeps its
    /// attributes. This counts for more than [`overwrite`](Self::overwrite).
    pub fn skip_old_files(mut self, skip: bool) -> Self {
        self.habits.skip_old_files = skip;
        self
    }

    /// Removes the first `count` parts from each name and each hard link's target, and leaves out a member that has no
    /// more. As in GNU tar, a leading `.` is a part, and globs and listings have the whole names.
    pub fn strip_components(mut self, count: usize) -> Self {
        self.choice.strip = count;
        self
    }

    /// Whether owners go by their archived numbers alone. Otherwise a name that this system knows counts for more.
    pub fn numeric_owner(mut self, numeric: bool) -> Self {
        self.habits.numeric_owner = numeric;
        self
    }

    /// Whether root restores owners, as it does by default. Without its owner, a member gets no set-id bits.
    pub fn same_owner(mut self, same: bool) -> Self {
        self.habits.same_owner = same;
        self
    }

    /// Whether modes are restored exactly, as they are by default. If not, they lose the bits of the umask, and the
    /// set-id and sticky bits.
    pub fn same_permissions(mut self, same: bool) -> Self {
        self.habits.same_permissions = same;
        self
    }

    /// Whether [`diff`](Self::diff) follows symbolic links on the disk, as suits an archive that was made with
    /// [`Archiver::dereference`](crate::tree::Archiver::dereference). Extraction never follows any.
    pub fn dereference(mut self, dereference: bool) -> Self {
        self.habits.dereference = dereference;
        self
    }

    /// Has [`diff`](Self::diff) ignore owners, and take any later time on the disk for `epoch`, as suits an archive
    /// that was made with [`Archiver::reproducible`](crate::tree::Archiver::reproducible).
    pub fn reproducible(mut self, epoch: i64) -> Self {
        self.habits.epoch = Some(epoch);
        self
    }

    /// Calls `each` on the calling thread as each chosen member's turn comes to be extracted, written or compared.
    pub fn on_member(self, each: impl Fn(&Member) + Send + Sync + 'static) -> Self {
        Self { on_member: Some(Arc::new(each)), ..self }
    }

    /// Whether to read past damage, and take all that is intact. Each member that is lost, or has zeros in place of
    /// lost bytes, is a failure.
    pub fn recover(self, recover: bool) -> Self {
        Self { recover, ..self }
    }

    /// Extracts into `folder`, which is made if need be. Nothing outside it is ever created or changed.
    ///
    /// Owners and set-id bits are restored only for root. After an error, the members before the fault are whole.
    pub fn extract(
        &self,
        mut input: Input,
        folder: impl AsRef<Path>,
        mut notify: impl FnMut(Notice),
    ) -> Result<Report> {
        // Recovery needs the watch to get round a bad sector, and does not say whether the input changed.
        let watch = if self.recover { None } else { input.take_watch() };
        let (input, second) = match input.size() {
            Some(1..) => input.into_damaged_pair().map(|[first, second]| (first, Some(second)))?,
            _ => (input, None),
        };
        let lookahead = Lookahead::new(second, &self.options, &self.choice);
        let mut sink = DiskSink::new(folder.as_ref(), self.habits, self.options.resources, lookahead);
        let mut report = self.run(input, &mut sink, &mut notify)?;
        report.totals.input_changed = watch.is_some_and(|watch| watch.changed());
        Ok(report)
    }

    /// Compares the members with what is in `folder`, on all cores, and calls `each` with every difference.
    ///
    /// Contents and attributes are compared, as extraction with these options would leave them. No symbolic link within
    /// `folder` is followed, unless [`dereference`](Self::dereference) is set. The differences come at the end, since a
    /// later member may replace its namesake. A file that cannot be read is a failure for `notify`.
    pub fn diff(
        &self,
        input: Input,
        folder: impl AsRef<Path>,
        mut each: impl FnMut(Difference),
        mut notify: impl FnMut(Notice),
    ) -> Result<Report> {
        let mut sink = DiffSink::new(folder.as_ref(), &self.options, &self.choice, self.habits, &mut each);
        self.run(input, &mut sink, &mut notify)
    }

    /// Writes the files' contents to `output`, one after another. A file with several names is written once.
    pub fn concatenate(&self, input: Input, output: impl Write, mut notify: impl FnMut(Notice)) -> Result<Report> {
        self.run(input, &mut Concatenator::new(output), &mut notify)
    }

    /// Calls `each` on the members in order. It reads the member index, and no block, so the archive must be one
    /// that [`has_members`].
    pub fn list(
        &self,
        archive: &Archive,
        mut each: impl FnMut(&Member) -> std::io::Result<()>,
        mut notify: impl FnMut(Notice),
    ) -> Result<Report> {
        let mut notifier = Notifier::new(&mut notify);
        let choice = Choice { strip: 0, ..self.choice.clone() };
        let mut selection = Selection::new(&choice);
        expect_index(archive)?;
        for stream in 0..archive.catalog().streams.len() {
            let mut entries = Entries::new(archive, stream);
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

    /// Like [`is_tree`](crate::tree::is_tree), but within this extractor's memory limit.
    pub fn is_tree(&self, input: Input) -> bool {
        Archive::open_damaged(input, &self.options)
            .is_ok_and(|(archive, _)| content_despite_damage(&archive) == Content::Tree)
    }

    fn run(&self, input: Input, sink: &mut dyn Sink, notify: &mut dyn FnMut(Notice)) -> Result<Report> {
        let selection = Selection::new(&self.choice);
        let mut dispatcher = Dispatcher::new(sink, selection, Notifier::new(notify), self.on_member.as_deref());
        let outcome = self.read(input, &mut dispatcher);
        dispatcher.finish(outcome)
    }

    fn read(&self, mut input: Input, dispatcher: &mut Dispatcher) -> Result<Totals> {
        if self.recover {
            return recover::read(input, &self.options, dispatcher);
        }
        // Excluding a file's first name must not lose its hard links, and only the index tells of those before the data
        // has passed. So the index is used for excludes too, unless the input is a pipe.
        if !self.choice.only.is_empty() || !self.choice.excluded.is_empty() && !input.may_stall() {
            input.obey(&self.options.cancel)?;
            // Foreign data may never end, so it is refused before it is copied.
            if input.may_stall() {
                input.content()?;
            }
            let [first, second] = input.into_damaged_pair()?;
            let archive = Archive::from_input(first, &self.options)?;
            if has_members(&archive) {
                return indexed::read(&archive, dispatcher);
            }
            input = second;
        }
        sequential::read(input, &self.options, Files::MustBeTars, dispatcher)
    }
}

impl fmt::Debug for Extractor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Extractor")
            .field("options", &self.options)
            .field("choice", &self.choice)
            .field("habits", &self.habits)
            .field("recover", &self.recover)
            .finish_non_exhaustive()
    }
}

/// Checks every byte of a tree archive or the archive of a tar, and that its member index agrees with its tar headers.
/// Any fault is an error, so the report never counts a failure.
pub fn verify(input: Input, options: &Options) -> Result<Report> {
    Extractor::new(options).run(input, &mut Discard, &mut drop)
}

/// Like [`verify`], for any archive. A single file need be a tar only if it has a member index.
pub fn verify_any(input: Input, options: &Options) -> Result<Report> {
    let (choice, mut sink, mut notify) = (Choice::default(), Discard, drop);
    let mut dispatcher = Dispatcher::new(&mut sink, Selection::new(&choice), Notifier::new(&mut notify), None);
    let outcome = sequential::read(input, options, Files::MayBeAnything, &mut dispatcher);
    dispatcher.finish(outcome)
}

/// Whether `input` holds a tree, judging by all that is intact. For when [`Input::content`] finds its start damaged.
pub fn is_tree(input: Input) -> bool {
    Extractor::new(&Options::new()).is_tree(input)
}
