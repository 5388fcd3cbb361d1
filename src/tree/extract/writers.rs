//! Threads that write files a batch at a time, and the steps that must wait for all the writes before them.

use super::hard_link::hard_link;
use super::names::Names;
use super::place::{Target, confined, refusal};
use super::sink::Piece;
use super::staged::{Staged, write_whole};
use crate::error::{Error, Result};
use crate::pipeline::Bytes;
use crate::pipeline::{Cost, Ordered, Resources, Width};
use crate::platform::descriptor_limit;
use crate::tree::descent::Descent;
use crate::tree::escape::escape;
use crate::tree::member::MemberKind;
use crate::tree::name::as_path;
use crate::tree::notice::{Log, Notice};
use std::io::ErrorKind::{QuotaExceeded, StorageFull};
use std::mem::take;
use std::os::fd::OwnedFd;
use std::sync::Arc;

/// A batch ends with its block, or at one of these.
const BATCH_ITEMS: usize = 1024;
const BATCH_BYTES: usize = 1 << 20;
const BATCH_STAGED: usize = 2;
/// For the calling thread's two descents, the batch being filled, and the rest of the process.
const RESERVED_DESCRIPTORS: usize = 36;
const WRITER_DESCRIPTORS: usize = Descent::DESCRIPTORS + 2 + BATCH_STAGED * Staged::DESCRIPTORS;

/// Work for any thread.
pub(super) enum Write {
    Whole(Target, Option<Piece>),
    Part(Arc<Staged>, u64, Piece),
}

/// Work for the calling thread.
pub(super) enum Step {
    Publish(Arc<Staged>),
    HardLink(Target, Vec<u8>),
    Node(Target, MemberKind, Vec<u8>, (u32, u32)),
}

#[derive(Default)]
struct Batch {
    writes: Vec<Write>,
    steps: Vec<Step>,
    block: Option<Arc<Bytes>>,
    bytes: usize,
    staged: usize,
}

/// What a batch leaves for the calling thread.
struct Written {
    files: Vec<(Target, Result<Vec<Notice>>)>,
    steps: Vec<Step>,
}

pub(super) struct Writers {
    root: Arc<OwnedFd>,
    resources: Resources,
    descent: Descent,
    batch: Batch,
    queue: Ordered<Written>,
    /// What this extraction has made, folders aside.
    made: Names,
    most_writers: usize,
}

impl Writers {
    pub(super) fn new(root: &Arc<OwnedFd>, resources: Resources) -> Self {
        Self {
            root: Arc::clone(root),
            resources,
            descent: Descent::new(Arc::clone(root)),
            batch: Batch::default(),
            queue: Ordered::default(),
            made: Names::default(),
            most_writers: descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / WRITER_DESCRIPTORS,
        }
    }

    pub(super) fn made(&self, path: &[u8]) -> bool {
        self.made.contains(path)
    }

    pub(super) fn write(&mut self, write: Write, log: &mut Log) -> Result<()> {
        let (piece, bytes) = match &write {
            Write::Whole(target, piece) => (piece.as_ref(), target.path.len() + target.attributes.weight()),
            Write::Part(.., piece) => (Some(piece), 0),
        };
        if let Some(Piece { block, .. }) = piece {
            if self.batch.block.as_ref().is_some_and(|held| !Arc::ptr_eq(held, block)) {
                self.dispatch(self.width(), log)?;
            }
            self.batch.block.get_or_insert_with(|| Arc::clone(block));
        }
        self.batch.writes.push(write);
        self.grown(bytes, log)
    }

    pub(super) fn then(&mut self, step: Step, log: &mut Log) -> Result<()> {
        let (target, link) = match &step {
            Step::Publish(staged) => (&staged.target, &[][..]),
            Step::HardLink(target, link) | Step::Node(target, _, link, _) => (target, &link[..]),
        };
        let bytes = target.path.len() + link.len() + target.attributes.weight();
        self.batch.staged += usize::from(matches!(step, Step::Publish(_)));
        self.batch.steps.push(step);
        self.grown(bytes, log)
    }

    fn grown(&mut self, bytes: usize, log: &mut Log) -> Result<()> {
        let batch = &mut self.batch;
        batch.bytes += bytes;
        let items = batch.writes.len() + batch.steps.len();
        let full = items >= BATCH_ITEMS || batch.bytes >= BATCH_BYTES || batch.staged >= BATCH_STAGED;
        if full { self.dispatch(self.width(), log) } else { Ok(()) }
    }

    /// One writer for each decoding thread, as far as the memory and descriptors left by those allow.
    fn width(&self) -> Width {
        let block = self.batch.block.as_ref().map_or(0, |block| block.len());
        match self.resources.spare_threads(Cost { scratch: block, buffers: 2 * block }).min(self.most_writers) {
            0 => Width::INLINE,
            // The caller writes batches too, and the other writers must not run dry meanwhile.
            workers => Width { workers, depth: (workers + workers.max(4)).min(self.most_writers + 1) },
        }
    }

    fn dispatch(&mut self, width: Width, log: &mut Log) -> Result<()> {
        let (Batch { writes, steps, .. }, root) = (take(&mut self.batch), Arc::clone(&self.root));
        self.queue.push(width, move || {
            let (mut descent, mut written) = (Descent::new(root), Written { files: Vec::new(), steps });
            for write in writes {
                match write {
                    Write::Whole(target, piece) => {
                        let bytes = piece.as_ref().map_or(&[][..], Piece::bytes);
                        let outcome = write_whole(&mut descent, &target, bytes);
                        written.files.push((target, outcome));
                    }
                    Write::Part(staged, at, piece) => staged.write(piece.bytes(), at),
                }
            }
            Ok(written)
        });
        while self.queue.is_full() {
            self.take_oldest(log)?;
        }
        Ok(())
    }

    /// Returns when everything so far is done.
    pub(super) fn settle(&mut self, log: &mut Log) -> Result<()> {
        let mut outcome = self.dispatch(Width::INLINE, log);
        while !self.queue.is_empty() {
            outcome = outcome.and(self.take_oldest(log));
        }
        outcome
    }

    fn take_oldest(&mut self, log: &mut Log) -> Result<()> {
        let Some(Written { files, steps }) = self.queue.pop().transpose()? else { return Ok(()) };
        for (target, outcome) in files {
            self.record(&target, outcome, log)?;
        }
        for step in &steps {
            let (target, outcome) = match step {
                Step::Publish(staged) => (&staged.target, staged.publish()),
                Step::Node(target, kind, link, device) => {
                    (target, target.node(&mut self.descent, *kind, link, *device))
                }
                Step::HardLink(target, original) => (target, self.hard_link(target, original)),
            };
            self.record(target, outcome, log)?;
        }
        Ok(())
    }

    fn hard_link(&mut self, target: &Target, original: &[u8]) -> Result<Vec<Notice>> {
        match confined(original).filter(|original| self.made(original)) {
            Some(original) => hard_link(&mut self.descent, target, &original),
            None => Err(refusal(&format!("it is a hard link to {}, which was not extracted", escape(original)))),
        }
    }

    fn record(&mut self, target: &Target, outcome: Result<Vec<Notice>>, log: &mut Log) -> Result<()> {
        match outcome {
            Ok(notices) => notices.into_iter().for_each(|notice| log.tell(notice)),
            Err(error) => return self.fail(error.in_file(as_path(&target.path)), log),
        }
        self.made.insert(&target.path)
    }

    /// Reports one member's failure, unless it is a full disk, which ends the whole extraction.
    pub(super) fn fail(&self, error: Error, log: &mut Log) -> Result<()> {
        if error.io_error().is_some_and(|cause| matches!(cause.kind(), StorageFull | QuotaExceeded)) {
            return Err(error);
        }
        log.tell(Notice::failure(error));
        Ok(())
    }
}
