//! Threads that write files a batch at a time, and the steps that must wait for all the writes before them.

use super::files::{MultipartFile, write_whole};
use super::hard_link::hard_link;
use super::path_set::{PathMap, PathSet};
use super::sink::BlockSlice;
use super::target::{Target, unextracted_original};
use crate::error::{Error, Result};
use crate::pipeline::Bytes;
use crate::pipeline::{Cost, Ordered, Resources, Width};
use crate::platform::{Folder, descriptor_limit};
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::member::MemberKind;
use crate::tree::name::{self, as_path};
use crate::tree::notice::{Notice, Notifier};
use std::io::ErrorKind::{QuotaExceeded, StorageFull};
use std::mem::take;
use std::sync::Arc;

/// Tuning: a batch ends with its block, or at this many items, bytes of names and attributes, or multipart files.
const BATCH_ITEMS: usize = 1024;
const BATCH_BYTES: usize = 1 << 20;
const BATCH_MULTIPART_FILES: usize = 2;
/// Tuning: the fewest batches that may wait beyond those being written.
const LEAST_QUEUED: usize = 4;
/// Descriptors left for the calling thread's two cursors, the batch being filled, and the rest of the process.
const RESERVED_DESCRIPTORS: usize = 36;
/// The most descriptors that one writer keeps open: its cursor, a file with a duplicate, and its batch's multipart
/// files.
const WRITER_DESCRIPTORS: usize = FolderCursor::DESCRIPTORS + 2 + BATCH_MULTIPART_FILES * MultipartFile::DESCRIPTORS;

/// A write that any thread may do.
pub(super) enum WriteJob {
    /// All of a file, which has no slice if it is empty.
    Whole(Target, Option<BlockSlice>),
    /// One slice of a file, and where in the file it belongs.
    Part(Arc<MultipartFile>, u64, BlockSlice),
}

/// Work that the calling thread does once all earlier writes are done.
pub(super) enum Step {
    Publish(Arc<MultipartFile>),
    /// A hard link, and the name of the member that it leads to.
    HardLink(Target, Vec<u8>),
    /// A symbolic link with its target, a FIFO, or a device with its numbers.
    Special(Target, MemberKind, Vec<u8>, (u32, u32)),
}

#[derive(Default)]
struct Batch {
    writes: Vec<WriteJob>,
    steps: Vec<Step>,
    block: Option<Arc<Bytes>>,
    bytes: usize,
    multipart: usize,
}

/// What a batch leaves for the calling thread.
struct Written {
    files: Vec<(Target, Result<Vec<Notice>>)>,
    steps: Vec<Step>,
}

pub(super) struct Writers {
    root: Arc<Folder>,
    resources: Resources,
    cursor: FolderCursor,
    batch: Batch,
    queue: Ordered<Written>,
    /// The paths that this extraction has made, or has left to an old file, other than folders.
    made: PathSet,
    /// For each path that a queued member makes or links to, the number of the last batch that has such a member.
    pending: PathMap<u64>,
    /// How many batches have been submitted, and how many of those are done.
    submitted: u64,
    done: u64,
    most_writers: usize,
}

impl Writers {
    pub(super) fn new(root: &Arc<Folder>, resources: Resources) -> Self {
        Self {
            root: Arc::clone(root),
            resources,
            cursor: FolderCursor::new(Arc::clone(root)),
            batch: Batch::default(),
            queue: Ordered::default(),
            made: PathSet::default(),
            pending: PathMap::default(),
            submitted: 0,
            done: 0,
            most_writers: descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / WRITER_DESCRIPTORS,
        }
    }

    pub(super) fn made(&self, path: &[u8]) -> bool {
        self.made.contains(path)
    }

    /// Whether work on the name `path` is still to be done.
    pub(super) fn is_pending(&self, path: &[u8]) -> bool {
        self.pending.contains(path)
    }

    /// Notes that the batch being filled has work on the name `path`.
    fn claim(&mut self, path: &[u8]) -> Result<()> {
        self.pending.entry(path).map(|batch| *batch = self.submitted)
    }

    pub(super) fn write(&mut self, write: WriteJob, notifier: &mut Notifier) -> Result<()> {
        let (slice, bytes) = match &write {
            WriteJob::Whole(target, slice) => (slice.as_ref(), target.path.len() + target.attributes.weight()),
            WriteJob::Part(.., slice) => (Some(slice), 0),
        };
        if let Some(BlockSlice { block, .. }) = slice {
            if self.batch.block.as_ref().is_some_and(|held| !Arc::ptr_eq(held, block)) {
                self.submit_batch(self.width(), notifier)?;
            }
            self.batch.block.get_or_insert_with(|| Arc::clone(block));
        }
        if let WriteJob::Whole(target, _) = &write {
            self.claim(&target.path)?;
        }
        self.batch.writes.push(write);
        self.note_growth(bytes, notifier)
    }

    /// Queues `step` to follow all the writes so far.
    pub(super) fn then(&mut self, step: Step, notifier: &mut Notifier) -> Result<()> {
        let (target, link) = match &step {
            Step::Publish(multipart) => (&multipart.target, &[][..]),
            Step::HardLink(target, link) | Step::Special(target, _, link, _) => (target, &link[..]),
        };
        let bytes = target.path.len() + link.len() + target.attributes.weight();
        self.claim(&target.path)?;
        if let Step::HardLink(_, original) = &step {
            self.claim(&name::relative(original))?;
        }
        self.batch.multipart += usize::from(matches!(step, Step::Publish(_)));
        self.batch.steps.push(step);
        self.note_growth(bytes, notifier)
    }

    /// Counts `bytes` more in the batch, and submits the batch if it is full.
    fn note_growth(&mut self, bytes: usize, notifier: &mut Notifier) -> Result<()> {
        let batch = &mut self.batch;
        batch.bytes += bytes;
        let items = batch.writes.len() + batch.steps.len();
        let full = items >= BATCH_ITEMS || batch.bytes >= BATCH_BYTES || batch.multipart >= BATCH_MULTIPART_FILES;
        if full { self.submit_batch(self.width(), notifier) } else { Ok(()) }
    }

    /// One writer for each decoding thread, as far as the memory and descriptors left by those allow.
    fn width(&self) -> Width {
        let block = self.batch.block.as_ref().map_or(0, |block| block.len());
        match self.resources.spare_threads(Cost { scratch: block, buffers: 2 * block }).min(self.most_writers) {
            0 => Width::INLINE,
            // The caller writes batches too, and the other writers must not run dry meanwhile.
            workers => Width { workers, depth: (workers + workers.max(LEAST_QUEUED)).min(self.most_writers + 1) },
        }
    }

    fn submit_batch(&mut self, width: Width, notifier: &mut Notifier) -> Result<()> {
        let Batch { writes, steps, .. } = take(&mut self.batch);
        let root = Arc::clone(&self.root);
        self.submitted += 1;
        self.queue.push(width, move || {
            let mut cursor = FolderCursor::new(root);
            let mut written = Written { files: Vec::new(), steps };
            for write in writes {
                match write {
                    WriteJob::Whole(target, slice) => {
                        let bytes = slice.as_ref().map_or(&[][..], BlockSlice::bytes);
                        let outcome = write_whole(&mut cursor, &target, bytes);
                        written.files.push((target, outcome));
                    }
                    WriteJob::Part(multipart, file_offset, slice) => multipart.write(slice.bytes(), file_offset),
                }
            }
            Ok(written)
        });
        while self.queue.is_full() {
            self.take_oldest(notifier)?;
        }
        Ok(())
    }

    /// Waits until every write and step so far is done.
    pub(super) fn settle(&mut self, notifier: &mut Notifier) -> Result<()> {
        let mut outcome = self.submit_batch(Width::INLINE, notifier);
        while !self.queue.is_empty() {
            outcome = outcome.and(self.take_oldest(notifier));
        }
        outcome
    }

    /// Waits for the oldest batch, reports on its files, and does its steps.
    fn take_oldest(&mut self, notifier: &mut Notifier) -> Result<()> {
        let Some(Written { files, steps }) = self.queue.pop().transpose()? else { return Ok(()) };
        self.done += 1;
        self.pending.retain(|&batch| batch >= self.done);
        for (target, outcome) in files {
            self.record(&target, outcome, notifier)?;
        }
        for step in &steps {
            let (target, outcome) = match step {
                Step::Publish(multipart) => (&multipart.target, multipart.publish()),
                Step::Special(target, kind, link, device) => {
                    (target, target.make_special(&mut self.cursor, *kind, link, *device))
                }
                Step::HardLink(target, original) => (target, self.hard_link(target, original)),
            };
            self.record(target, outcome, notifier)?;
        }
        Ok(())
    }

    fn hard_link(&mut self, target: &Target, original: &[u8]) -> Result<Vec<Notice>> {
        match name::confined(original).filter(|original| self.made(original)) {
            Some(original) => hard_link(&mut self.cursor, target, &original),
            None => Err(unextracted_original(original)),
        }
    }

    /// Reports what became of `target`, and remembers it if a file now has its name.
    pub(super) fn record(
        &mut self,
        target: &Target,
        outcome: Result<Vec<Notice>>,
        notifier: &mut Notifier,
    ) -> Result<()> {
        match outcome {
            Ok(notices) => notices.into_iter().for_each(|notice| notifier.tell(notice)),
            Err(error) if target.is_skipped_by(&error) => {}
            Err(error) => return self.fail(target, error, notifier),
        }
        self.made.insert(&target.path)
    }

    /// Reports one member's failure, unless it is a full disk, which ends the whole extraction.
    pub(super) fn fail(&self, target: &Target, error: Error, notifier: &mut Notifier) -> Result<()> {
        let error = error.in_file(as_path(&target.path));
        if error.io_error().is_some_and(|cause| matches!(cause.kind(), StorageFull | QuotaExceeded)) {
            return Err(error);
        }
        if !target.is_skipped_by(&error) {
            notifier.tell(Notice::failure(error));
        }
        Ok(())
    }
}
