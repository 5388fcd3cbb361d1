//! The sink that turns members into files on the disk.

use super::destination::Destination;
use super::files::MultipartFile;
use super::lookahead::Lookahead;
use super::policy::Habits;
use super::sink::{BlockSlice, Sink};
use super::target::Target;
use super::writers::{Step, WriteJob};
use crate::error::Result;
use crate::pipeline::Resources;
use crate::tree::member::{Headers, Member};
use crate::tree::notice::Notifier;
use std::mem::take;
use std::path::Path;
use std::sync::Arc;

/// The sink that extracts into `folder`. It makes the folder only when the first member comes, so that a wrong input
/// leaves nothing behind.
pub(super) struct DiskSink<'a> {
    folder: &'a Path,
    habits: Habits,
    resources: Resources,
    lookahead: Lookahead<'a>,
    destination: Option<Destination>,
    current: CurrentFile,
    members_may_be_lost: bool,
}

/// The regular file whose data is being received.
#[derive(Default)]
enum CurrentFile {
    #[default]
    Nothing,
    /// A file of this size, none of whose data has come. If all of it comes at once, a writer will open it.
    Unopened(Target, u64),
    Open(Arc<MultipartFile>),
}

impl<'a> DiskSink<'a> {
    pub(super) fn new(folder: &'a Path, habits: Habits, resources: Resources, lookahead: Lookahead<'a>) -> Self {
        let current = CurrentFile::Nothing;
        Self { folder, habits, resources, lookahead, destination: None, current, members_may_be_lost: false }
    }

    /// Opens the destination for its `first` member, unless it is open.
    fn open(&mut self, first: &Member) -> Result<(&mut Destination, &mut Lookahead<'a>)> {
        let first = Some(first).filter(|_| !self.members_may_be_lost);
        let open = || Destination::new(self.folder, self.habits, self.resources, first);
        let destination = self.destination.take().map_or_else(open, Ok).map_err(|error| error.in_file(self.folder))?;
        Ok((self.destination.insert(destination), &mut self.lookahead))
    }
}

impl CurrentFile {
    /// Opens the file for writing in parts, if it is not open yet.
    fn opened(self, destination: &mut Destination, notifier: &mut Notifier) -> Result<Self> {
        let Self::Unopened(target, size) = self else { return Ok(self) };
        match MultipartFile::start(&mut destination.folders.cursor, &target) {
            Ok(unpublished) => Ok(Self::Open(Arc::new(MultipartFile::new(unpublished, target, size)))),
            Err(error) => destination.writers.record(&target, Err(error), notifier).map(|()| Self::Nothing),
        }
    }
}

impl Sink for DiskSink<'_> {
    fn begin(&mut self, stream: usize, headers: Headers, notifier: &mut Notifier) -> Result<()> {
        self.current = CurrentFile::Nothing;
        let (size, position) = (headers.entry.member.size, (stream, headers.entry.start));
        let (destination, lookahead) = self.open(&headers.entry.member)?;
        let mut is_folder_later = |path: &[u8]| lookahead.has_folder_after(path, position);
        if let Some(file) = destination.add(headers, &mut is_folder_later, notifier)? {
            self.current = CurrentFile::Unopened(file, size);
        }
        Ok(())
    }

    fn members_may_be_lost(&mut self) {
        self.members_may_be_lost = true;
    }

    fn takes_parents(&self) -> bool {
        true
    }

    fn parent(&mut self, headers: Headers, notifier: &mut Notifier) -> Result<()> {
        self.open(&headers.entry.member)?.0.add_parent(headers, notifier)
    }

    fn data(&mut self, file_offset: u64, slice: BlockSlice, notifier: &mut Notifier) -> Result<()> {
        let Some(destination) = &mut self.destination else { return Ok(()) };
        match take(&mut self.current) {
            CurrentFile::Unopened(target, size) if slice.part.len() as u64 == size => {
                return destination.writers.write(WriteJob::Whole(target, Some(slice)), notifier);
            }
            current => self.current = current.opened(destination, notifier)?,
        }
        let CurrentFile::Open(multipart) = &self.current else { return Ok(()) };
        destination.writers.write(WriteJob::Part(Arc::clone(multipart), file_offset, slice), notifier)
    }

    fn end(&mut self, notifier: &mut Notifier) -> Result<()> {
        let Some(destination) = &mut self.destination else { return Ok(()) };
        match take(&mut self.current) {
            CurrentFile::Unopened(target, 0) => destination.writers.write(WriteJob::Whole(target, None), notifier),
            current => match current.opened(destination, notifier)? {
                CurrentFile::Open(multipart) => destination.writers.then(Step::Publish(multipart), notifier),
                _ => Ok(()),
            },
        }
    }

    fn finish(&mut self, notifier: &mut Notifier) -> Result<()> {
        self.current = CurrentFile::Nothing;
        let Some(destination) = &mut self.destination else { return Ok(()) };
        destination.finish(self.folder, self.members_may_be_lost, notifier)
    }
}
