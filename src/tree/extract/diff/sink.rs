//! The sink that compares members with the disk, a batch at a time on threads of its own.

use super::contents::{Comparer, Piece};
use super::difference::{Difference, DifferenceKind};
use super::expected::Expected;
use super::extras::Extras;
use super::findings::Findings;
use super::links::Links;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Bytes, Cost, Ordered, Width};
use crate::platform::{Folder, descriptor_limit, is_root};
use crate::stream::Options;
use crate::tree::extract::policy::{Habits, RestorePolicy};
use crate::tree::extract::selection::{Choice, links_to_itself};
use crate::tree::extract::sink::{BlockSlice, Sink};
use crate::tree::extract::target::refusal;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::member::{Headers, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Notice, Notifier, reading};
use std::mem::take;
use std::path::Path;
use std::sync::Arc;

/// Tuning: a batch ends with its block, or when its names, attributes and bookkeeping take this much memory.
const BATCH_BYTES: usize = 256 << 10;
/// Descriptors left for the rest of the process, and the most that one worker keeps open.
const RESERVED_DESCRIPTORS: usize = 24;
const WORKER_DESCRIPTORS: usize = FolderCursor::DESCRIPTORS + 2;

/// As much of a member as one batch compares.
struct Job {
    expected: Arc<Expected>,
    /// Whether it is the member's first job, which also compares the attributes.
    is_first: bool,
    pieces: Vec<Piece>,
}

#[derive(Default)]
struct Batch {
    jobs: Vec<Job>,
    block: Option<Arc<Bytes>>,
    bytes: usize,
}

/// A job that is done, with the differences that it found and any error that stopped it.
type Done = (Job, Vec<Difference>, Result<()>);

pub(in crate::tree::extract) struct DiffSink<'a> {
    folder: &'a Path,
    options: &'a Options,
    choice: &'a Choice,
    habits: Habits,
    policy: RestorePolicy,
    is_root: bool,
    /// It is opened when the first member comes, so that a wrong input is the first thing to be reported.
    root: Option<Arc<Folder>>,
    /// The member being received, and how much of its contents has come.
    current: Option<(Arc<Expected>, u64)>,
    batch: Batch,
    queue: Ordered<Vec<Done>>,
    /// Whether the contents of the member whose jobs are being taken in need no more words.
    is_settled: bool,
    findings: Findings<'a>,
    extras: Option<Extras>,
    links: Links,
}

impl<'a> DiffSink<'a> {
    pub(in crate::tree::extract) fn new(
        folder: &'a Path,
        options: &'a Options,
        choice: &'a Choice,
        habits: Habits,
        each: &'a mut dyn FnMut(Difference),
    ) -> Self {
        Self {
            folder,
            options,
            choice,
            habits,
            policy: RestorePolicy::new(habits),
            is_root: is_root(),
            root: None,
            current: None,
            batch: Batch::default(),
            queue: Ordered::default(),
            is_settled: false,
            findings: Findings::new(each),
            extras: Extras::new(choice),
            links: Links::default(),
        }
    }

    fn add_piece(&mut self, piece: Piece, notifier: &mut Notifier) -> Result<()> {
        if let Piece::Data(_, BlockSlice { block, .. }) = &piece {
            if self.batch.block.as_ref().is_some_and(|held| !Arc::ptr_eq(held, block)) {
                self.submit(self.width(), notifier)?;
            }
            self.batch.block.get_or_insert_with(|| Arc::clone(block));
        }
        let Some((expected, _)) = &self.current else { return Ok(()) };
        self.batch.bytes += size_of::<Piece>();
        match self.batch.jobs.last_mut() {
            Some(job) => job.pieces.push(piece),
            None => self.batch.jobs.push(Job { expected: Arc::clone(expected), is_first: false, pieces: vec![piece] }),
        }
        Ok(())
    }

    /// Adds any hole before the offset `start` of the current file, and notes that its contents have come up to `end`.
    fn advance(&mut self, start: u64, end: u64, notifier: &mut Notifier) -> Result<()> {
        let hole = self.current.as_mut().map(|(_, reached)| std::mem::replace(reached, end)..start);
        hole.filter(|hole| !hole.is_empty()).map_or(Ok(()), |hole| self.add_piece(Piece::Hole(hole), notifier))
    }

    /// One worker for each decoding thread, as far as the memory and descriptors left by those allow.
    fn width(&self) -> Width {
        let block = self.batch.block.as_ref().map_or(0, |block| block.len());
        let most = descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / WORKER_DESCRIPTORS;
        match self.options.resources.spare_threads(Cost { scratch: block, buffers: 2 * block }).min(most) {
            0 => Width::INLINE,
            workers => Width { workers, depth: 2 * workers + 1 },
        }
    }

    fn submit(&mut self, width: Width, notifier: &mut Notifier) -> Result<()> {
        let (Some(root), Batch { jobs, .. }) = (self.root.clone(), take(&mut self.batch)) else { return Ok(()) };
        self.queue.push(width, move || {
            let (mut cursor, mut comparer) = (FolderCursor::new(root), Comparer::default());
            let run = |mut job: Job| {
                let (pieces, mut found) = (take(&mut job.pieces), Vec::new());
                let outcome = job.expected.compare((&mut cursor, &mut comparer), &pieces, job.is_first, &mut found);
                (job, found, outcome)
            };
            Ok(jobs.into_iter().map(run).collect())
        });
        while self.queue.is_full() {
            self.take_oldest(notifier)?;
        }
        Ok(())
    }

    /// Waits for the oldest batch, and takes in what it found.
    fn take_oldest(&mut self, notifier: &mut Notifier) -> Result<()> {
        use DifferenceKind::{Contents, Kind, Missing, Size};
        for (job, found, outcome) in self.queue.pop().transpose()?.unwrap_or_default() {
            let path = &job.expected.member.path;
            if job.is_first {
                self.findings.withdraw(path);
            } else if self.is_settled {
                continue;
            }
            self.is_settled = outcome.is_err()
                || found.iter().any(|difference| matches!(difference.kind(), Missing | Kind | Size | Contents));
            found.into_iter().for_each(|difference| self.findings.add(difference, &mut notifier.report));
            outcome.unwrap_or_else(|error| notifier.fail(path, error));
        }
        Ok(())
    }

    fn complete(&mut self, notifier: &mut Notifier) -> Result<()> {
        self.submit(Width::INLINE, notifier)?;
        while !self.queue.is_empty() {
            self.take_oldest(notifier)?;
        }
        for (path, reason) in self.links.uncompared() {
            self.findings.withdraw(path);
            notifier.fail(path, Error::new(ErrorKind::Unsupported, reason));
        }
        let (Some(extras), Some(root)) = (self.extras.take(), &self.root) else { return Ok(()) };
        let threads = (self.width(), &self.options.cancel);
        let remarks =
            extras.find(root, self.choice, threads, |extra| self.findings.add(extra, &mut notifier.report))?;
        remarks.into_iter().for_each(|remark| notifier.tell(Notice::remark(remark)));
        Ok(())
    }
}

impl Sink for DiffSink<'_> {
    fn begin(&mut self, _: usize, Headers { entry, xattrs, dialect }: Headers, notifier: &mut Notifier) -> Result<()> {
        self.current = None;
        if self.root.is_none() {
            let root = Folder::open(self.folder.as_os_str().as_encoded_bytes()).map_err(reading("cannot open"));
            let root = root.map_err(|error| error.in_file(self.folder))?;
            self.root = Some(Arc::new(root.following_links(self.habits.dereference)));
        }
        let mut member = entry.member;
        let Some(path) = name::confined(&member.path) else {
            notifier.fail(&member.path, refusal("its name does not lie within the folder"));
            return Ok(());
        };
        if let Some(extras) = &mut self.extras {
            extras.note_member(&path, member.kind == MemberKind::Directory)?;
        }
        if links_to_itself(&member) {
            return Ok(());
        } else if self.batch.bytes >= BATCH_BYTES {
            self.submit(self.width(), notifier)?;
        }
        let target = (member.kind == MemberKind::HardLink).then(|| name::confined(&member.target)).flatten();
        self.links.note(&path, target.as_deref());
        let xattr_bytes: usize = xattrs.iter().map(|xattr| xattr.name.len() + xattr.value.len()).sum();
        self.batch.bytes += size_of::<Expected>() + path.len() + member.target.len() + xattr_bytes;
        member.path = path;
        member.mode = self.policy.mode(member.mode);
        let Habits { same_owner, same_permissions, epoch, .. } = self.habits;
        let expected = Arc::new(Expected {
            owner: (same_owner && epoch.is_none()).then(|| self.policy.owner(&member)),
            epoch,
            // Set-id bits are restored only with the owner and the permissions, but a folder may inherit one.
            mode_bits: if same_owner && same_permissions { 0o7777 } else { 0o1777 },
            compares_privileged: self.is_root,
            compares_acls: same_permissions,
            member,
            dialect,
            xattrs,
        });
        self.current = Some((Arc::clone(&expected), 0));
        self.batch.jobs.push(Job { expected, is_first: true, pieces: Vec::new() });
        Ok(())
    }

    fn members_may_be_lost(&mut self) {
        self.extras = None;
    }

    fn data(&mut self, file_offset: u64, slice: BlockSlice, notifier: &mut Notifier) -> Result<()> {
        if self.current.is_none() {
            return Ok(());
        }
        self.advance(file_offset, file_offset + slice.part.len() as u64, notifier)?;
        self.add_piece(Piece::Data(file_offset, slice), notifier)
    }

    fn end(&mut self, notifier: &mut Notifier) -> Result<()> {
        let size = self.current.as_ref().map_or(0, |(expected, _)| expected.member.size);
        self.advance(size, size, notifier)
    }

    fn finish(&mut self, notifier: &mut Notifier) -> Result<()> {
        let outcome = self.complete(notifier);
        self.findings.tell_beyond(0, &mut notifier.report);
        outcome
    }
}
