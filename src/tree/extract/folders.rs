//! Makes the folders, and gives them their modes and times last, deepest first, when nothing more will be written into
//! them. Members may come in any order, so a folder may be needed before its entry, or long after.

use super::implied::{Implied, give_usual_mode};
use super::path_set::PathSet;
use super::target::{FolderOrigin, Target};
use super::waiting::{Finish, Waiting};
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{FileType, Folder, Status, is_not_a_folder, is_root};
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::name;
use crate::tree::notice::{Notice, Notifier, writing};
use std::fs::File;
use std::io;
use std::sync::Arc;

pub(super) struct Folders {
    pub(super) cursor: FolderCursor,
    /// Whether a read-only folder that was there before is made writable for a while, as when files are replaced.
    unlocks_old: bool,
    /// The folders that this extraction has made.
    made: PathSet,
    /// The folders that are known to be there and open for writing, as are all those above them.
    ready: PathSet,
    /// The folders that got their attributes early, to save memory.
    sealed: PathSet,
    implied: Implied,
    waiting: Waiting,
}

impl Folders {
    pub(super) fn new(root: Arc<Folder>, is_new: bool, overwrite: bool) -> Result<Self> {
        let mut folders = Self {
            cursor: FolderCursor::new(root),
            unlocks_old: overwrite && !is_root(),
            made: PathSet::default(),
            ready: PathSet::default(),
            sealed: PathSet::default(),
            implied: Implied::default(),
            waiting: Waiting::default(),
        };
        if is_new { folders.made.insert(name::TOP).map(|()| folders) } else { Ok(folders) }
    }

    pub(super) fn has_made(&self, path: &[u8]) -> bool {
        self.made.contains(path)
    }

    /// Whether anything has the name `path`.
    pub(super) fn is_there(&mut self, path: &[u8]) -> bool {
        let (parent, last) = name::split(path);
        self.cursor.enter(parent).and_then(|parent| parent.status(last)).is_ok()
    }

    /// Notes that something else may take the place of a folder at `path`. Returns whether one is known to be there.
    pub(super) fn give_up(&mut self, path: &[u8]) -> bool {
        self.ready.remove(path)
    }

    /// Those of `folder` and the folders above it that are not ready, deepest first.
    pub(super) fn unready<'a>(&self, folder: &'a [u8]) -> Vec<&'a [u8]> {
        name::lineage(folder).take_while(|folder| !self.ready.contains(folder)).collect()
    }

    /// Makes the `unready` folders ready, and makes those that are missing. Returns the path of a file or link that is
    /// in the way. Any other trouble is left for the member within to report.
    pub(super) fn prepare<'a>(&mut self, unready: &[&'a [u8]]) -> Result<Option<&'a [u8]>> {
        for &folder in unready.iter().rev() {
            let (above, last) = name::split(folder);
            let Ok(parent) = self.cursor.enter(above) else { break };
            if parent.make_folder(last, 0o700).is_ok() {
                self.made.insert(folder)?;
                self.implied.add(folder, unready[0])?;
            } else {
                match parent.status(last) {
                    Ok(Status { kind: FileType::Directory, mode, modified, .. }) => {
                        let is_sealed = self.sealed.remove(folder);
                        if is_sealed || self.unlocks_old && mode & 0o700 != 0o700 {
                            parent.grant_owner_access(last);
                            self.waiting.push(folder.to_vec(), Finish::Restore(mode, is_sealed.then_some(modified)));
                        }
                    }
                    status => return Ok(status.is_ok().then_some(folder)),
                }
            }
            self.ready.insert(folder)?;
        }
        Ok(None)
    }

    /// Opens again those of `folder` and the folders above it that got their attributes early.
    pub(super) fn unseal(&mut self, folder: &[u8]) -> Result<()> {
        if !self.sealed.is_empty()
            && let Some(deepest) = name::lineage(folder).find(|folder| self.sealed.contains(folder))
        {
            self.prepare(&self.unready(deepest))?;
        }
        Ok(())
    }

    /// Makes the folder `target`, or accepts the one that is there. The folder above it must be ready.
    pub(super) fn make(&mut self, target: &Target, notifier: &mut Notifier) -> Result<()> {
        self.unseal(&target.path)?;
        if !(self.has_made(&target.path) && self.ready.contains(&target.path))
            && target.make_folder(&mut self.cursor, notifier)? == FolderOrigin::New
        {
            self.made.insert(&target.path)?;
        }
        self.ready.insert(&target.path)
    }

    /// Queues a folder to get its attributes once nothing more will be written into it.
    pub(super) fn finish_later(&mut self, Target { path, attributes, .. }: Target) {
        self.implied.remove(&path);
        self.waiting.push(path, Finish::Apply(attributes));
    }

    pub(super) fn is_full(&self) -> bool {
        self.waiting.is_full()
    }

    /// Gives the waiting folders their attributes, except those above the path `current`. No write may be under way.
    pub(super) fn seal(&mut self, current: &[u8], notifier: &mut Notifier) -> Result<()> {
        self.ready.clear();
        for (path, finish) in self.waiting.take_except_above(Some(current)) {
            self.apply(&path, &finish, notifier);
            self.sealed.insert(&path)?;
        }
        self.waiting.check_room()
    }

    /// Gives every folder its attributes. One that has had no entry gets the usual mode of a new folder under the
    /// `umask`. Without a umask, its entry may be lost, so it stays private.
    pub(super) fn finish(&mut self, umask: Option<u32>, notifier: &mut Notifier) -> Result<()> {
        let is_all_named = std::mem::take(&mut self.implied).drain(|path| {
            self.unseal(name::split(path).0)?;
            match (self.open(path, notifier), umask) {
                (Some(folder), Some(umask)) => open_to_others(&folder, umask, path, notifier),
                (Some(_), None) => notifier.remark(path, stays_private()),
                (None, _) => {}
            }
            Ok(())
        });
        if matches!(is_all_named, Ok(false)) {
            let message = "too many folders have no entry of their own, so some are left with mode 700";
            notifier.tell(Notice::remark(Error::new(ErrorKind::Limit, message)));
        }
        for (path, finish) in self.waiting.take_except_above(None) {
            self.apply(&path, &finish, notifier);
        }
        is_all_named.map(drop)
    }

    fn apply(&mut self, path: &[u8], finish: &Finish, notifier: &mut Notifier) {
        if let Some(folder) = self.open(path, notifier) {
            finish.apply(&folder, self.has_made(path), path).into_iter().for_each(|notice| notifier.tell(notice));
        }
    }

    /// Opens a folder to set its attributes, unless a later member has taken its place.
    pub(super) fn open(&mut self, path: &[u8], notifier: &mut Notifier) -> Option<File> {
        let (parent, last) = name::split(path);
        let report = |cause: io::Error| {
            if !is_not_a_folder(&cause) {
                notifier.fail(path, writing("cannot set its mode and time")(cause));
            }
        };
        self.cursor.enter(parent).and_then(|parent| parent.open_folder(last)).map_err(report).ok()
    }
}

/// Gives a folder that has had no entry the usual mode. A file system without modes may refuse, and nothing that the
/// archive holds is lost by that.
pub(super) fn open_to_others(folder: &File, umask: u32, path: &[u8], notifier: &mut Notifier) {
    if let Err(cause) = give_usual_mode(folder, umask) {
        notifier.remark(path, writing("cannot give it the usual mode of a new folder")(cause));
    }
}

pub(super) fn stays_private() -> Error {
    Error::corrupt("made with mode 700, since its own mode may be lost")
}
