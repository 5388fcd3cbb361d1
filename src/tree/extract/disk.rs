//! Turns members into files on the disk. Folders are made at once, and the rest goes to the writers.
//!
//! Members that come in sorted order cannot be in each other's way, so they are written in parallel. A member out of
//! order waits until all before it are done.

use super::files::MultipartFile;
use super::folders::Folders;
use super::policy::RestorePolicy;
use super::sink::{BlockSlice, Sink};
use super::target::{FolderOrigin, Target, confined, refusal};
use super::writers::{Step, WriteJob, Writers};
use crate::error::{Error, Result};
use crate::pipeline::Resources;
use crate::platform::Folder;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::member::{Headers, Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Notifier, writing};
use std::io::ErrorKind::AlreadyExists;
use std::mem::take;
use std::path::Path;
use std::sync::Arc;

/// The sink that extracts into `folder`. It makes the folder only when the first member comes, so that a wrong input
/// leaves nothing behind.
pub(super) struct DiskSink<'a> {
    folder: &'a Path,
    overwrite: bool,
    resources: Resources,
    destination: Option<Destination>,
    /// Set once recovery has lost members without trace. From then on, missing folders are made private.
    folders_may_be_lost: bool,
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

/// The open destination folder, and the state of the extraction into it.
struct Destination {
    overwrite: bool,
    /// Whether the destination takes the mode and time of the member `.`.
    owns_top: bool,
    folders_may_be_lost: bool,
    policy: RestorePolicy,
    cursor: FolderCursor,
    writers: Writers,
    folders: Folders,
    current: CurrentFile,
    /// The path and kind of the previous member.
    previous: (Vec<u8>, MemberKind),
}

impl<'a> DiskSink<'a> {
    pub(super) fn new(folder: &'a Path, overwrite: bool, resources: Resources) -> Self {
        Self { folder, overwrite, resources, destination: None, folders_may_be_lost: false }
    }

    fn destination(&mut self, notifier: &mut Notifier) -> Result<&mut Destination> {
        let open = || Destination::new(self.folder, self.overwrite, self.resources, self.folders_may_be_lost, notifier);
        let destination = self.destination.take().map_or_else(open, Ok);
        Ok(self.destination.insert(destination.map_err(|error| error.in_file(self.folder))?))
    }
}

impl Sink for DiskSink<'_> {
    fn begin(&mut self, headers: Headers, notifier: &mut Notifier) -> Result<()> {
        self.destination(notifier)?.begin(headers, notifier)
    }

    fn folders_may_be_lost(&mut self) {
        self.folders_may_be_lost = true;
        if let Some(destination) = &mut self.destination {
            destination.folders_may_be_lost = true;
        }
    }

    fn takes_parents(&self) -> bool {
        true
    }

    fn parent(&mut self, headers: Headers, notifier: &mut Notifier) -> Result<()> {
        self.destination(notifier)?.parent(headers, notifier)
    }

    fn data(&mut self, file_offset: u64, slice: BlockSlice, notifier: &mut Notifier) -> Result<()> {
        let destination = self.destination(notifier)?;
        match take(&mut destination.current) {
            CurrentFile::Unopened(target, size) if slice.part.len() as u64 == size => {
                return destination.writers.write(WriteJob::Whole(target, Some(slice)), notifier);
            }
            current => destination.current = destination.open_file(current, notifier)?,
        }
        let CurrentFile::Open(multipart) = &destination.current else { return Ok(()) };
        destination.writers.write(WriteJob::Part(Arc::clone(multipart), file_offset, slice), notifier)
    }

    fn end(&mut self, notifier: &mut Notifier) -> Result<()> {
        let destination = self.destination(notifier)?;
        match take(&mut destination.current) {
            CurrentFile::Unopened(target, 0) => destination.writers.write(WriteJob::Whole(target, None), notifier),
            current => match destination.open_file(current, notifier)? {
                CurrentFile::Open(multipart) => destination.writers.then(Step::Publish(multipart), notifier),
                _ => Ok(()),
            },
        }
    }

    fn finish(&mut self, notifier: &mut Notifier) -> Result<()> {
        let Some(destination) = &mut self.destination else { return Ok(()) };
        destination.current = CurrentFile::Nothing;
        let written = destination.writers.settle(notifier);
        written.and(destination.folders.apply(None, &mut destination.cursor, notifier))
    }
}

impl Destination {
    fn new(
        folder: &Path,
        overwrite: bool,
        resources: Resources,
        folders_may_be_lost: bool,
        notifier: &mut Notifier,
    ) -> Result<Self> {
        let mut folders = Folders::default();
        let missing: Vec<_> =
            folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists()).collect();
        for path in missing.iter().rev() {
            // The destination stands for the member `.`, which may be among those lost.
            let is_private = folders_may_be_lost && *path == folder;
            let path_bytes = path.as_os_str().as_encoded_bytes();
            match Folder::current().make_folder(path_bytes, if is_private { 0o700 } else { 0o777 }) {
                Err(cause) if cause.kind() == AlreadyExists && path.is_dir() => {}
                Ok(()) if is_private => notifier.remark(path_bytes, made_private()),
                made => made.map_err(writing("cannot create the destination"))?,
            }
        }
        if !missing.is_empty() {
            folders.made.insert(name::TOP)?;
        }
        let root =
            Folder::open(folder.as_os_str().as_encoded_bytes()).map_err(writing("cannot open the destination"))?;
        let root = Arc::new(root);
        Ok(Self {
            overwrite,
            owns_top: !missing.is_empty() || overwrite,
            folders_may_be_lost,
            policy: RestorePolicy::new(),
            writers: Writers::new(&root, resources),
            cursor: FolderCursor::new(root),
            folders,
            current: CurrentFile::Nothing,
            previous: (name::TOP.to_vec(), MemberKind::Directory),
        })
    }

    fn begin(&mut self, Headers { entry, xattrs }: Headers, notifier: &mut Notifier) -> Result<()> {
        self.current = CurrentFile::Nothing;
        let Member { kind, size, device, .. } = entry.member;
        let Some(path) = confined(&entry.member.path).filter(|path| path != name::TOP || kind == MemberKind::Directory)
        else {
            notifier.fail(&entry.member.path, refusal("its name does not lie within the destination"));
            return Ok(());
        };
        let (before, kind_before) = &mut self.previous;
        // A member that is out of order, or lies under a file or link, may collide with one that is still being
        // written.
        if name::order(before, &path).is_ge()
            || *kind_before != MemberKind::Directory && name::below(&path, before).is_some()
        {
            self.writers.settle(notifier)?;
        }
        before.clone_from(&path);
        *kind_before = kind;
        self.make_lost_folders(&path, notifier)?;
        let is_repeat = self.writers.made(&path) || self.folders.made.contains(&path);
        let attributes = self.policy.attributes(&entry.member, xattrs);
        let replace = self.overwrite || is_repeat;
        let target = Target { path, attributes, replace, is_repeat };
        match kind {
            MemberKind::File => self.current = CurrentFile::Unopened(target, size),
            MemberKind::Directory => self.folder(target, notifier)?,
            MemberKind::HardLink => self.writers.then(Step::HardLink(target, entry.member.target), notifier)?,
            _ => self.writers.then(Step::Special(target, kind, entry.member.target, device), notifier)?,
        }
        Ok(())
    }

    fn folder(&mut self, target: Target, notifier: &mut Notifier) -> Result<()> {
        if target.path == name::TOP && !self.owns_top {
            return Ok(());
        }
        match target.make_folder(&mut self.cursor, notifier) {
            Ok(FolderOrigin::New) => self.folders.made.insert(&target.path)?,
            Ok(FolderOrigin::Existing) => {}
            Err(error) => return self.writers.fail(error.in_file(name::as_path(&target.path)), notifier),
        }
        self.finish_later(target, notifier)
    }

    /// Makes a folder on the way to a selected member. One that was there before is left as it is, and any trouble is
    /// left for the member to report.
    fn parent(&mut self, Headers { entry, xattrs }: Headers, notifier: &mut Notifier) -> Result<()> {
        let Some(path) = confined(&entry.member.path) else { return Ok(()) };
        self.make_lost_folders(&path, notifier)?;
        let target = Target {
            path,
            attributes: self.policy.attributes(&entry.member, xattrs),
            replace: false,
            is_repeat: false,
        };
        if matches!(target.make_folder(&mut self.cursor, notifier), Ok(FolderOrigin::New)) {
            self.folders.made.insert(&target.path)?;
        }
        if self.folders.made.contains(&target.path) { self.finish_later(target, notifier) } else { Ok(()) }
    }

    /// Makes the missing folders above `path` private, if they may be members that were lost. Any trouble is left for
    /// the member at `path` to report.
    fn make_lost_folders(&mut self, path: &[u8], notifier: &mut Notifier) -> Result<()> {
        let mut outcome = Ok(());
        if self.folders_may_be_lost {
            let _ = self.cursor.make_private(name::split(path).0, |folder| {
                notifier.remark(folder, made_private());
                if outcome.is_ok() {
                    outcome = self.folders.made.insert(folder);
                }
            });
        }
        outcome
    }

    /// Queues a folder to get its attributes once nothing more will be written into it.
    fn finish_later(&mut self, target: Target, notifier: &mut Notifier) -> Result<()> {
        self.folders.push(target);
        if self.folders.is_full() {
            self.writers.settle(notifier)?;
            self.folders.apply(Some(&self.previous.0), &mut self.cursor, notifier)?;
        }
        Ok(())
    }

    /// Opens the `current` file for writing in parts, if it is not open yet.
    fn open_file(&mut self, current: CurrentFile, notifier: &mut Notifier) -> Result<CurrentFile> {
        let CurrentFile::Unopened(target, size) = current else { return Ok(current) };
        match MultipartFile::new(&mut self.cursor, target, size) {
            Ok(multipart) => Ok(CurrentFile::Open(Arc::new(multipart))),
            Err(error) => self.writers.fail(error, notifier).map(|()| CurrentFile::Nothing),
        }
    }
}

fn made_private() -> Error {
    Error::corrupt("made with mode 700, since its own mode may be lost")
}
