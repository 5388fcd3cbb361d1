//! Gives what was extracted its owner, mode, extended attributes and time, in such a way that access never widens.

use crate::error::{Error, ErrorKind};
use crate::platform::{ACCESS_ACL, DEFAULT_ACL, Node, Status, Xattr};
use crate::platform::{group_id, mode_without_acl, path_within, permissions, set_node_mode, user_id};
use crate::tree::escape::escape;
use crate::tree::member::{Member, MemberKind};
use crate::tree::name::as_path;
use crate::tree::notice::{Notice, writing};
use rustix::fs::{self, AtFlags, Gid, Timespec, Timestamps, UTIME_OMIT, Uid};
use std::collections::HashMap;
use std::io;
use std::os::fd::BorrowedFd;

const SET_ID: u32 = 0o6000;
const SET_GID: u32 = 0o2000;
const GROUP_BITS: u32 = 0o070;
const MOST_CACHED_NAMES: usize = 4096;

/// What is to be restored of one member.
pub(super) struct Attributes {
    owner: Option<(u32, u32)>,
    mode: u32,
    modified: (i64, u32),
    /// Any access control lists come last, since they can take away the right to set the others.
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

    pub(super) fn attributes(&mut self, member: &Member, xattrs: Vec<Xattr>) -> Attributes {
        // As in tar, a name that this system knows counts for more than the number.
        let owner = self.root.then(|| {
            let uid = cached(&mut self.users, &member.user, user_id).unwrap_or(member.uid);
            (uid, cached(&mut self.groups, &member.group, group_id).unwrap_or(member.gid))
        });
        self.allowed(owner, member.mode, member.modified, xattrs)
    }

    /// For a copy of what has this `status`.
    pub(super) fn attributes_like(&self, status: &Status, xattrs: Vec<Xattr>) -> Attributes {
        self.allowed(self.root.then_some((status.uid, status.gid)), status.mode, status.modified, xattrs)
    }

    fn allowed(
        &self,
        owner: Option<(u32, u32)>,
        mode: u32,
        modified: (i64, u32),
        mut xattrs: Vec<Xattr>,
    ) -> Attributes {
        // The number with all bits set means "no change", which would leave a set-id file to root.
        let owner = owner.filter(|&(uid, gid)| uid != u32::MAX && gid != u32::MAX);
        xattrs.retain(|xattr| self.root || !xattr.is_privileged());
        xattrs.sort_by_key(Xattr::is_acl);
        Attributes { owner, mode, modified, xattrs }
    }
}

/// The trouble with one member's attributes.
struct Notes<'a> {
    path: &'a [u8],
    notices: Vec<Notice>,
}

impl Notes<'_> {
    /// Notes a failure, and says whether there was none.
    fn check(&mut self, outcome: Result<(), impl Into<io::Error>>, what: &'static str) -> bool {
        let failure = |cause| Notice::failure(writing(what)(cause).in_file(as_path(self.path)));
        outcome.map_err(|cause| self.notices.push(failure(cause))).is_ok()
    }
}

impl Attributes {
    /// About how much memory it holds.
    pub(super) fn weight(&self) -> usize {
        self.xattrs.iter().map(|xattr| xattr.name.len() + xattr.value.len() + 2 * size_of::<Xattr>()).sum()
    }

    /// For a new regular file.
    pub(super) fn apply_to_file(&self, file: BorrowedFd, path: &[u8]) -> Vec<Notice> {
        self.apply_to_open(file, 0o600, path, |mode, notes| {
            self.disinherit(Node::Open(file), &[ACCESS_ACL], mode, notes)
        })
    }

    /// A folder that was there before this extraction keeps its access control lists, unless the member has its own.
    pub(super) fn apply_to_folder(&self, folder: BorrowedFd, is_new: bool, path: &[u8]) -> Vec<Notice> {
        let (node, before) = (Node::Open(folder), Status::of(folder).map_or(0o700, |status| status.mode));
        self.apply_to_open(folder, before, path, |mut mode, notes| {
            if self.owner.is_none() {
                // As with mkdir, it goes on handing its group down.
                mode |= before & SET_GID;
            }
            if is_new {
                return self.disinherit(node, &[ACCESS_ACL, DEFAULT_ACL], mode, notes);
            }
            // On a list that stays, the group bits are the mask, and raising that would open it to those named.
            let keeps_list = self.acl(ACCESS_ACL).is_none() && !matches!(node.xattr(ACCESS_ACL), Ok(None));
            if keeps_list { mode & (before | !GROUP_BITS) } else { mode }
        })
    }

    /// `file` should have the mode `before`, and `adjust` has the last word on its new one.
    fn apply_to_open(
        &self,
        file: BorrowedFd,
        before: u32,
        path: &[u8],
        adjust: impl FnOnce(u32, &mut Notes) -> u32,
    ) -> Vec<Notice> {
        let notes = &mut Notes { path, notices: Vec::new() };
        let mode = self.own(|uid, gid| fs::fchown(file, uid, gid), notes);
        if !self.xattrs.is_empty() {
            // Setting them takes the right to write, which a umask or an earlier extraction may have taken away.
            let _ = fs::fchmod(file, permissions(before | 0o200));
        }
        let mode = adjust(self.set_xattrs(Ok(Node::Open(file)), mode, notes), notes);
        // For a user outside the file's group, any chmod clears the set-gid bit, even one that changes nothing else.
        if mode & SET_GID == 0 || !Status::of(file).is_ok_and(|now| now.mode == mode) {
            notes.check(fs::fchmod(file, permissions(mode)), "cannot set its mode");
        }
        notes.check(fs::futimens(file, &self.times()), "cannot set its time");
        std::mem::take(&mut notes.notices)
    }

    /// For new links, FIFOs and devices, which are never opened or followed.
    pub(super) fn apply_at(&self, folder: BorrowedFd, last: &[u8], kind: MemberKind, path: &[u8]) -> Vec<Notice> {
        let (notes, flags) = (&mut Notes { path, notices: Vec::new() }, AtFlags::SYMLINK_NOFOLLOW);
        let mode = self.own(|uid, gid| fs::chownat(folder, last, uid, gid, flags), notes);
        let within = path_within(folder, last);
        let node = within.as_deref().map(Node::At).ok_or(io::ErrorKind::Unsupported);
        let mode = self.set_xattrs(node, mode, notes);
        if kind != MemberKind::Symlink {
            let mode = node.map_or(mode, |node| self.disinherit(node, &[ACCESS_ACL], mode, notes));
            notes.check(set_node_mode(folder, last, mode), "cannot set its mode");
        }
        notes.check(fs::utimensat(folder, last, &self.times(), flags), "cannot set its time");
        std::mem::take(&mut notes.notices)
    }

    /// Sets the owner, and returns the mode, which has set-id bits only under the right owner. This goes first, since
    /// a change of owner clears set-id bits and capabilities.
    fn own(&self, change: impl FnOnce(Option<Uid>, Option<Gid>) -> rustix::io::Result<()>, notes: &mut Notes) -> u32 {
        let owned = self.owner.is_some_and(|(uid, gid)| {
            notes.check(change(Some(Uid::from_raw(uid)), Some(Gid::from_raw(gid))), "cannot set its owner")
        });
        if owned { self.mode } else { self.mode & !SET_ID }
    }

    /// Returns `mode`, cut down if the access control list that it goes with could not be set.
    fn set_xattrs(&self, node: Result<Node, io::ErrorKind>, mut mode: u32, notes: &mut Notes) -> u32 {
        for xattr in &self.xattrs {
            let Err(cause) = node.map_err(io::Error::from).and_then(|node| node.set(xattr)) else { continue };
            let mut message = format!("cannot set the extended attribute {}", escape(&xattr.name));
            if xattr.name == ACCESS_ACL {
                // Nor may a list that it has inherited stand in for its own.
                let is_bare = node.is_ok_and(|node| node.remove(ACCESS_ACL).is_ok());
                mode = mode_without_acl(mode, &xattr.value) & if is_bare { !0 } else { !GROUP_BITS };
                message = format!("cannot set its ACL, so its mode is {mode:o}, which opens it to nobody else");
            }
            notes
                .notices
                .push(Notice::remark(Error::io(ErrorKind::Write, message, cause).in_file(as_path(notes.path))));
        }
        mode
    }

    /// Removes those of these lists that come from the folder and not from the member. Returns `mode`, cut down so
    /// that one which cannot be removed has no effect.
    fn disinherit(&self, node: Node, lists: &[&[u8]], mut mode: u32, notes: &mut Notes) -> u32 {
        for list in lists.iter().filter(|list| self.acl(list).is_none()) {
            if !notes.check(node.remove(list), "cannot remove the ACL that it inherits") {
                mode &= !GROUP_BITS;
            }
        }
        mode
    }

    fn acl(&self, name: &[u8]) -> Option<&Xattr> {
        self.xattrs.iter().find(|xattr| xattr.name == name)
    }

    fn times(&self) -> Timestamps {
        let last_modification = Timespec { tv_sec: self.modified.0, tv_nsec: self.modified.1 as _ };
        Timestamps { last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT }, last_modification }
    }
}
