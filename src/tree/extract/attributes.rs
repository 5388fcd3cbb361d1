//! Gives what was extracted its owner, mode, extended attributes and time.

use crate::error::{Error, ErrorKind};
use crate::platform::{Xattr, group_id, permissions, set_node_mode, user_id};
use crate::tree::escape::escape;
use crate::tree::member::{Member, MemberKind};
use crate::tree::name::as_path;
use crate::tree::notice::{Notice, writing};
use rustix::fs::{self, AtFlags, Gid, Timespec, Timestamps, UTIME_OMIT, Uid};
use std::collections::HashMap;
use std::io;
use std::os::fd::BorrowedFd;

const SET_ID: u32 = 0o6000;
const MOST_CACHED_NAMES: usize = 4096;

/// What is to be restored of one member.
pub(super) struct Attributes {
    owner: Option<(u32, u32)>,
    mode: u32,
    modified: (i64, u32),
    xattrs: Vec<Xattr>,
}

/// Decides what this process restores.
pub(super) struct Policy {
    root: bool,
    users: HashMap<Vec<u8>, Option<u32>>,
    groups: HashMap<Vec<u8>, Option<u32>>,
}

fn cached(cache: &mut HashMap<Vec<u8>, Option<u32>>, name: &[u8], find: fn(&[u8]) -> Option<u32>) -> Option<u32> {
    if name.is_empty() {
        return None;
    } else if let Some(&id) = cache.get(name) {
        return id;
    } else if cache.len() == MOST_CACHED_NAMES {
        cache.clear();
    }
    *cache.entry(name.to_vec()).or_insert(find(name))
}

impl Policy {
    pub(super) fn new() -> Self {
        Self { root: rustix::process::geteuid().is_root(), users: HashMap::new(), groups: HashMap::new() }
    }

    pub(super) fn attributes(&mut self, member: &Member, mut xattrs: Vec<Xattr>) -> Attributes {
        // As in tar, a name that this system knows counts for more than the number.
        let owner = self.root.then(|| {
            let uid = cached(&mut self.users, &member.user, user_id).unwrap_or(member.uid);
            (uid, cached(&mut self.groups, &member.group, group_id).unwrap_or(member.gid))
        });
        // The number with all bits set means "no change", which would leave a set-id file to root.
        let owner = owner.filter(|&(uid, gid)| uid != u32::MAX && gid != u32::MAX);
        xattrs.retain(|xattr| self.root || !xattr.is_privileged());
        Attributes { owner, mode: member.mode, modified: member.modified, xattrs }
    }
}

impl Attributes {
    /// About how much memory it holds.
    pub(super) fn weight(&self) -> usize {
        self.xattrs.iter().map(|xattr| xattr.name.len() + xattr.value.len() + 2 * size_of::<Xattr>()).sum()
    }

    /// The owner goes first, since changing it clears set-id bits and capabilities.
    pub(super) fn apply(&self, file: BorrowedFd, path: &[u8], notices: &mut Vec<Notice>) {
        let mode = self.own(|uid, gid| fs::fchown(file, uid, gid), path, notices);
        for xattr in &self.xattrs {
            if let Err(cause) = xattr.set(file) {
                let message = format!("cannot set the extended attribute {}", escape(&xattr.name));
                notices.push(Notice::remark(Error::io(ErrorKind::Write, message, cause).in_file(as_path(path))));
            }
        }
        note(fs::fchmod(file, permissions(mode)), "cannot set its mode", path, notices);
        note(fs::futimens(file, &self.times()), "cannot set its time", path, notices);
    }

    /// For links, FIFOs and devices, which are never opened or followed.
    pub(super) fn apply_at(&self, folder: BorrowedFd, last: &[u8], kind: MemberKind, path: &[u8]) -> Vec<Notice> {
        let (mut notices, flags) = (Vec::new(), AtFlags::SYMLINK_NOFOLLOW);
        let mode = self.own(|uid, gid| fs::chownat(folder, last, uid, gid, flags), path, &mut notices);
        if kind != MemberKind::Symlink {
            note(set_node_mode(folder, last, mode), "cannot set its mode", path, &mut notices);
        }
        note(fs::utimensat(folder, last, &self.times(), flags), "cannot set its time", path, &mut notices);
        notices
    }

    /// Sets the owner, and returns the mode, which has set-id bits only under the right owner.
    fn own(
        &self,
        change: impl FnOnce(Option<Uid>, Option<Gid>) -> rustix::io::Result<()>,
        path: &[u8],
        notices: &mut Vec<Notice>,
    ) -> u32 {
        let owned = self.owner.is_some_and(|(uid, gid)| {
            note(change(Some(Uid::from_raw(uid)), Some(Gid::from_raw(gid))), "cannot set its owner", path, notices)
        });
        if owned { self.mode } else { self.mode & !SET_ID }
    }

    fn times(&self) -> Timestamps {
        let last_modification = Timespec { tv_sec: self.modified.0, tv_nsec: self.modified.1 as _ };
        Timestamps { last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT }, last_modification }
    }
}

/// Notes a failure, and says whether there was none.
fn note(outcome: Result<(), impl Into<io::Error>>, what: &'static str, path: &[u8], notices: &mut Vec<Notice>) -> bool {
    outcome.map_err(|cause| notices.push(Notice::failure(writing(what)(cause).in_file(as_path(path))))).is_ok()
}
