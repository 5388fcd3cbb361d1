//! Turns members into files. Folders are made at once, and the rest goes to the writers.
//!
//! Members in sorted order cannot be in each other's way. Any other waits until all before it are done.

use super::Extractor;
use super::attributes::Policy;
use super::folders::Folders;
use super::place::{Folder, Target, confined, refusal};
use super::sink::{Piece, Sink};
use super::staged::Staged;
use super::writers::{Step, Write, Writers};
use crate::error::{Error, Result};
use crate::platform::{PASS_THROUGH, make_folder};
use crate::tree::descent::Descent;
use crate::tree::member::{Head, Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Log, writing};
use rustix::fs::{CWD, Mode, open};
use rustix::io::Errno;
use std::mem::take;
use std::path::Path;
use std::sync::Arc;

/// The destination is made when it is first needed, so that a wrong input leaves nothing behind.
pub(super) struct Unpacker<'a> {
    folder: &'a Path,
    extractor: &'a Extractor,
    work: Option<Work>,
    folders_may_be_lost: bool,
}

#[derive(Default)]
enum Current {
    #[default]
    Nothing,
    /// A file of this size, before its data.
    File(Target, u64),
    Staged(Arc<Staged>),
}

struct Work {
    overwrite: bool,
    /// Whether the destination is ours to give the mode and time of the member `.`.
    owns_top: bool,
    folders_may_be_lost: bool,
    policy: Policy,
    descent: Descent,
    writers: Writers,
    folders: Folders,
    current: Current,
    previous: (Vec<u8>, MemberKind),
}

impl<'a> Unpacker<'a> {
    pub(super) fn new(folder: &'a Path, extractor: &'a Extractor) -> Self {
        Self { folder, extractor, work: None, folders_may_be_lost: false }
    }

    fn work(&mut self, log: &mut Log) -> Result<&mut Work> {
        let open = || Work::new(self.folder, self.extractor, self.folders_may_be_lost, log);
        let work = self.work.take().map_or_else(open, Ok);
        Ok(self.work.insert(work.map_err(|error| error.in_file(self.folder))?))
    }
}

impl Sink for Unpacker<'_> {
    fn begin(&mut self, head: Head, log: &mut Log) -> Result<()> {
        self.work(log)?.begin(head, log)
    }

    fn folders_may_be_lost(&mut self) {
        self.folders_may_be_lost = true;
        if let Some(work) = &mut self.work {
            work.folders_may_be_lost = true;
        }
    }

    fn takes_parents(&self) -> bool {
        true
    }

    fn parent(&mut self, head: Head, log: &mut Log) -> Result<()> {
        self.work(log)?.parent(head, log)
    }

    fn data(&mut self, at: u64, piece: Piece, log: &mut Log) -> Result<()> {
        let work = self.work(log)?;
        match take(&mut work.current) {
            Current::File(target, size) if piece.part.len() as u64 == size => {
                return work.writers.write(Write::Whole(target, Some(piece)), log);
            }
            current => work.current = work.stage(current, log)?,
        }
        let Current::Staged(staged) = &work.current else { return Ok(()) };
        work.writers.write(Write::Part(Arc::clone(staged), at, piece), log)
    }

    fn end(&mut self, log: &mut Log) -> Result<()> {
        let work = self.work(log)?;
        match take(&mut work.current) {
            Current::File(target, 0) => work.writers.write(Write::Whole(target, None), log),
            current => match work.stage(current, log)? {
                Current::Staged(staged) => work.writers.then(Step::Publish(staged), log),
                _ => Ok(()),
            },
        }
    }

    fn finish(&mut self, log: &mut Log) -> Result<()> {
        let Some(work) = &mut self.work else { return Ok(()) };
        work.current = Current::Nothing;
        let written = work.writers.settle(log);
        written.and(work.folders.apply(None, &mut work.descent, log))
    }
}

impl Work {
    fn new(folder: &Path, extractor: &Extractor, folders_may_be_lost: bool, log: &mut Log) -> Result<Self> {
        let mut folders = Folders::default();
        let missing: Vec<_> =
            folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists()).collect();
        for path in missing.iter().rev() {
            // The destination stands for the member `.`, which may be among those lost.
            let is_private = folders_may_be_lost && *path == folder;
            let path_bytes = path.as_os_str().as_encoded_bytes();
            match make_folder(CWD, path_bytes, if is_private { 0o700 } else { 0o777 }) {
                Err(Errno::EXIST) if path.is_dir() => {}
                Ok(()) if is_private => log.remark(path_bytes, made_private()),
                made => made.map_err(writing("cannot create the destination"))?,
            }
        }
        if !missing.is_empty() {
            folders.made.insert(name::TOP)?;
        }
        let root = Arc::new(open(folder, PASS_THROUGH, Mode::empty()).map_err(writing("cannot open the destination"))?);
        Ok(Self {
            overwrite: extractor.overwrite,
            owns_top: !missing.is_empty() || extractor.overwrite,
            folders_may_be_lost,
            policy: Policy::new(),
            writers: Writers::new(&root, extractor.options.resources),
            descent: Descent::new(root),
            folders,
            current: Current::Nothing,
            previous: (name::TOP.to_vec(), MemberKind::Directory),
        })
    }

    fn begin(&mut self, Head { entry, xattrs }: Head, log: &mut Log) -> Result<()> {
        self.current = Current::Nothing;
        let Member { kind, size, device, .. } = entry.member;
        let Some(path) = confined(&entry.member.path).filter(|path| path != name::TOP || kind == MemberKind::Directory)
        else {
            log.fail(&entry.member.path, refusal("its name does not lie within the destination"));
            return Ok(());
        };
        let (before, kind_before) = &mut self.previous;
        if name::order(before, &path).is_ge()
            || *kind_before != MemberKind::Directory && name::below(&path, before).is_some()
        {
            self.writers.settle(log)?;
        }
        before.clone_from(&path);
        *kind_before = kind;
        self.make_lost_folders(&path, log)?;
        let is_repeat = self.writers.made(&path) || self.folders.made.contains(&path);
        let (attributes, replace) = (self.policy.attributes(&entry.member, xattrs), self.overwrite || is_repeat);
        let target = Target { path, attributes, replace, is_repeat };
        match kind {
            MemberKind::File => self.current = Current::File(target, size),
            MemberKind::Directory => self.folder(target, log)?,
            MemberKind::HardLink => self.writers.then(Step::HardLink(target, entry.member.target), log)?,
            _ => self.writers.then(Step::Node(target, kind, entry.member.target, device), log)?,
        }
        Ok(())
    }

    fn folder(&mut self, target: Target, log: &mut Log) -> Result<()> {
        if target.path == name::TOP && !self.owns_top {
            return Ok(());
        }
        match target.folder(&mut self.descent, log) {
            Ok(Folder::New) => self.folders.made.insert(&target.path)?,
            Ok(Folder::Existing) => {}
            Err(error) => return self.writers.fail(error.in_file(name::as_path(&target.path)), log),
        }
        self.finish_later(target, log)
    }

    /// Makes a folder on the way to a chosen member. One that was there before is left as it is, and any trouble is
    /// left for the member to report.
    fn parent(&mut self, Head { entry, xattrs }: Head, log: &mut Log) -> Result<()> {
        let Some(path) = confined(&entry.member.path) else { return Ok(()) };
        self.make_lost_folders(&path, log)?;
        let target = Target {
            path,
            attributes: self.policy.attributes(&entry.member, xattrs),
            replace: false,
            is_repeat: false,
        };
        if matches!(target.folder(&mut self.descent, log), Ok(Folder::New)) {
            self.folders.made.insert(&target.path)?;
        }
        if self.folders.made.contains(&target.path) { self.finish_later(target, log) } else { Ok(()) }
    }

    /// Makes the missing folders above `path` private, if they may be members that were lost. Any trouble is left for
    /// the member at `path` to report.
    fn make_lost_folders(&mut self, path: &[u8], log: &mut Log) -> Result<()> {
        let mut outcome = Ok(());
        if self.folders_may_be_lost {
            let _ = self.descent.make_private(name::split(path).0, |folder| {
                log.remark(folder, made_private());
                if outcome.is_ok() {
                    outcome = self.folders.made.insert(folder);
                }
            });
        }
        outcome
    }

    fn finish_later(&mut self, target: Target, log: &mut Log) -> Result<()> {
        self.folders.push(target);
        if self.folders.is_full() {
            self.writers.settle(log)?;
            self.folders.apply(Some(&self.previous.0), &mut self.descent, log)?;
        }
        Ok(())
    }

    /// Opens a file that has not been opened yet.
    fn stage(&mut self, current: Current, log: &mut Log) -> Result<Current> {
        let Current::File(target, size) = current else { return Ok(current) };
        match Staged::new(&mut self.descent, target, size) {
            Ok(staged) => Ok(Current::Staged(Arc::new(staged))),
            Err(error) => self.writers.fail(error, log).map(|()| Current::Nothing),
        }
    }
}

fn made_private() -> Error {
    Error::corrupt("made with mode 700, since its own mode may be lost")
}
