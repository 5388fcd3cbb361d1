//! The open destination folder, and the order of the work in it. Folders are made at once, and the rest goes to the
//! writers.
//!
//! Members are written in parallel, in whatever order they come. One waits for those before it only if it could be in
//! their way, or they in its way.

use super::folders::{Folders, open_to_others, stays_private};
use super::policy::{Habits, RestorePolicy};
use super::selection::links_to_itself;
use super::target::{Taken, Target, obstructed, refusal, remove_obstacle};
use super::writers::{Step, Writers};
use crate::error::Result;
use crate::pipeline::Resources;
use crate::platform::{Folder, umask};
use crate::tree::member::{Headers, Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Notifier, writing};
use std::io::ErrorKind::AlreadyExists;
use std::path::Path;
use std::sync::Arc;

pub(super) struct Destination {
    habits: Habits,
    /// Whether the destination was made private, in case the member `.` says so, and that member has not come.
    awaits_top: bool,
    policy: RestorePolicy,
    pub(super) writers: Writers,
    pub(super) folders: Folders,
}

impl Destination {
    /// Opens `folder`, and makes it if need be. `first` is the first member, unless others may be lost before it.
    pub(super) fn new(folder: &Path, habits: Habits, resources: Resources, first: Option<&Member>) -> Result<Self> {
        // An archive that starts with a folder other than `.`, and without `./`, has shown that it has no such member.
        let may_have_top = first.is_none_or(|first| {
            first.kind != MemberKind::Directory || first.path == name::TOP || first.path.starts_with(b"./")
        });
        let missing: Vec<_> =
            folder.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists()).collect();
        for path in missing.iter().rev() {
            let mode = if may_have_top && *path == folder { 0o700 } else { 0o777 };
            match Folder::current().make_folder(path.as_os_str().as_encoded_bytes(), mode) {
                Err(cause) if cause.kind() == AlreadyExists && path.is_dir() => {}
                made => made.map_err(writing("cannot create the destination"))?,
            }
        }
        let root =
            Folder::open(folder.as_os_str().as_encoded_bytes()).map_err(writing("cannot open the destination"))?;
        let root = Arc::new(root);
        Ok(Self {
            habits,
            awaits_top: may_have_top && !missing.is_empty(),
            policy: RestorePolicy::new(habits),
            writers: Writers::new(&root, resources),
            folders: Folders::new(root, !missing.is_empty(), habits.replaces())?,
        })
    }

    /// Adds a member. If it is a regular file, returns it for its data to follow. `is_folder_later` tells whether a
    /// later member is known to be a folder of a given path.
    pub(super) fn add(
        &mut self,
        Headers { entry, xattrs, .. }: Headers,
        is_folder_later: &mut dyn FnMut(&[u8]) -> bool,
        notifier: &mut Notifier,
    ) -> Result<Option<Target>> {
        let member = entry.member;
        let is_folder = member.kind == MemberKind::Directory;
        let Some(path) = name::confined(&member.path).filter(|path| path != name::TOP || is_folder) else {
            notifier.fail(&member.path, refusal("its name does not lie within the destination"));
            return Ok(None);
        };
        if links_to_itself(&member) && (self.writers.is_pending(&path) || self.writers.made(&path)) {
            return Ok(None);
        }
        // It is refused at once, because a later member may have removed the obstacle by the time a writer came to it.
        if !self.clear_the_way(&path, is_folder, is_folder_later, notifier)? {
            notifier.fail(&path, obstructed());
            return Ok(None);
        }
        let taken = match self.habits.taken() {
            Taken::Keep => Taken::Keep,
            _ if self.writers.made(&path) || self.folders.has_made(&path) => Taken::ReplaceOurs,
            taken => taken,
        };
        let target = Target { path, attributes: self.policy.attributes(&member, xattrs), taken };
        match member.kind {
            MemberKind::File => return Ok(Some(target)),
            MemberKind::Directory => self.add_folder(target, notifier)?,
            MemberKind::HardLink => {
                self.folders.unseal(name::split(&name::relative(&member.target)).0)?;
                self.writers.then(Step::HardLink(target, member.target), notifier)?;
            }
            kind => self.writers.then(Step::Special(target, kind, member.target, member.device), notifier)?,
        }
        Ok(None)
    }

    /// Makes the folder that is to hold `path` ready, after waiting for any work that could collide with it.
    /// Returns false if a file or link is in the way.
    fn clear_the_way(
        &mut self,
        path: &[u8],
        is_folder: bool,
        is_folder_later: &mut dyn FnMut(&[u8]) -> bool,
        notifier: &mut Notifier,
    ) -> Result<bool> {
        if self.folders.is_full() {
            self.writers.settle(notifier)?;
            self.folders.seal(path, notifier)?;
        }
        let above = name::split(path).0;
        let unready = self.folders.unready(above);
        // It may replace a folder that is being written into, or have its own or a folder's name given to another.
        if !is_folder && self.folders.give_up(path)
            || std::iter::once(&path).chain(&unready).any(|path| self.writers.is_pending(path))
        {
            self.writers.settle(notifier)?;
        }
        let Some(obstacle) = self.folders.prepare(&unready)? else { return Ok(true) };
        let is_ours = self.writers.made(obstacle);
        let may_replace = self.habits.replaces() || is_ours && !self.habits.skip_old_files;
        if !(may_replace && is_folder_later(obstacle)) {
            return Ok(false);
        }
        remove_obstacle(&mut self.folders.cursor, obstacle, is_ours, notifier);
        Ok(self.folders.prepare(&self.folders.unready(above))?.is_none())
    }

    fn add_folder(&mut self, target: Target, notifier: &mut Notifier) -> Result<()> {
        // The destination itself takes the member's attributes only if it is new, or if files are replaced.
        if target.path == name::TOP && matches!(target.taken, Taken::Refuse | Taken::Keep) {
            self.finish_if_new(target);
            return Ok(());
        }
        match self.folders.make(&target, notifier) {
            Ok(()) if target.taken == Taken::Keep => self.finish_if_new(target),
            Ok(()) => self.finish_later(target),
            Err(error) => self.writers.fail(&target, error, notifier)?,
        }
        Ok(())
    }

    /// Adds a folder that is not selected, but holds a member that is. One that was there before is left as it is, and
    /// any trouble is left for the member to report.
    pub(super) fn add_parent(&mut self, Headers { entry, xattrs, .. }: Headers, notifier: &mut Notifier) -> Result<()> {
        let Some(path) = name::confined(&entry.member.path) else { return Ok(()) };
        self.clear_the_way(&path, true, &mut |_| false, notifier)?;
        let target = Target { path, attributes: self.policy.attributes(&entry.member, xattrs), taken: Taken::Refuse };
        // An old folder is not marked as ready here, so that it is unlocked for its members if it must be.
        let is_old = !self.folders.has_made(&target.path) && self.folders.is_there(&target.path);
        if !is_old && self.folders.make(&target, notifier).is_ok() {
            self.finish_if_new(target);
        }
        Ok(())
    }

    fn finish_if_new(&mut self, target: Target) {
        if self.folders.has_made(&target.path) {
            self.finish_later(target);
        }
    }

    fn finish_later(&mut self, target: Target) {
        self.awaits_top &= target.path != name::TOP;
        self.folders.finish_later(target);
    }

    /// Completes the work in the destination, whose path is `folder`.
    pub(super) fn finish(&mut self, folder: &Path, members_may_be_lost: bool, notifier: &mut Notifier) -> Result<()> {
        let written = self.writers.settle(notifier);
        let umask = (!members_may_be_lost).then(umask);
        let finished = self.folders.finish(umask, notifier);
        let path = folder.as_os_str().as_encoded_bytes();
        match (self.awaits_top.then(|| self.folders.open(name::TOP, notifier)).flatten(), umask) {
            (Some(top), Some(umask)) => open_to_others(&top, umask, path, notifier),
            (Some(_), None) => notifier.remark(path, stays_private()),
            (None, _) => {}
        }
        written.and(finished)
    }
}
