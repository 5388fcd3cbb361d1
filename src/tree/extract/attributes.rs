//! Gives what was extracted its owner, mode, extended attributes and time, in such a way that access never widens.

use crate::error::{Error, ErrorKind};
use crate::platform::{
    ACCESS_ACL, DEFAULT_ACL, Folder, Status, Xattr, Xattrs, mode_without_acl, set_mode, set_modified, set_owner,
};
use crate::tree::escape::escape;
use crate::tree::member::MemberKind;
use crate::tree::name::as_path;
use crate::tree::notice::{Notice, writing};
use std::fs::File;
use std::io;

const SET_ID: u32 = 0o6000;
const SET_GID: u32 = 0o2000;
const GROUP_BITS: u32 = 0o070;

/// What is to be restored of one member.
pub(super) struct Attributes {
    owner: Option<(u32, u32)>,
    mode: u32,
    modified: (i64, u32),
    /// Any access control lists come last, since they can take away the right to set the others.
    xattrs: Vec<Xattr>,
}

/// The trouble with one member's attributes.
struct Troubles<'a> {
    path: &'a [u8],
    notices: Vec<Notice>,
}

impl Troubles<'_> {
    /// Records a failed `outcome` under the message `what`. Returns whether it succeeded.
    fn check(&mut self, outcome: io::Result<()>, what: &'static str) -> bool {
        let failure = |cause| Notice::failure(writing(what)(cause).in_file(as_path(self.path)));
        outcome.map_err(|cause| self.notices.push(failure(cause))).is_ok()
    }
}

impl Attributes {
    pub(super) fn new(owner: Option<(u32, u32)>, mode: u32, modified: (i64, u32), mut xattrs: Vec<Xattr>) -> Self {
        // To chown, the number with all bits set means "no change", which would leave a set-id file owned by root.
        let owner = owner.filter(|&(uid, gid)| uid != u32::MAX && gid != u32::MAX);
        xattrs.sort_by_key(Xattr::is_acl);
        Self { owner, mode, modified, xattrs }
    }

    /// About how much memory it holds.
    pub(super) fn weight(&self) -> usize {
        self.xattrs.iter().map(|xattr| xattr.name.len() + xattr.value.len() + 2 * size_of::<Xattr>()).sum()
    }

    /// Applies them to a new regular file.
    pub(super) fn apply_to_file(&self, file: &File, path: &[u8]) -> Vec<Notice> {
        self.apply_to_open(file, 0o600, path, |mode, troubles| {
            self.remove_inherited(Xattrs::Open(file), &[ACCESS_ACL], mode, troubles)
        })
    }

    /// Applies them to a folder. One that was there before this extraction keeps its ACLs, unless the member has its
    /// own.
    pub(super) fn apply_to_folder(&self, folder: &File, is_new: bool, path: &[u8]) -> Vec<Notice> {
        let xattrs = Xattrs::Open(folder);
        let before = Status::of(folder).map_or(0o700, |status| status.mode);
        self.apply_to_open(folder, before, path, |mut mode, troubles| {
            if self.owner.is_none() {
                // The folder keeps a set-gid bit that it inherited, as one made by mkdir would.
                mode |= before & SET_GID;
            }
            if is_new {
                return self.remove_inherited(xattrs, &[ACCESS_ACL, DEFAULT_ACL], mode, troubles);
            }
            // If the folder keeps an ACL, its group bits are the mask, and raising that would give more to those the
            // ACL names.
            let keeps_list = self.acl(ACCESS_ACL).is_none() && !matches!(xattrs.get(ACCESS_ACL), Ok(None));
            if keeps_list { mode & (before | !GROUP_BITS) } else { mode }
        })
    }

    /// Applies them to `file`, whose present mode should be `before`. `adjust` may change the new mode just before it
    /// is set.
    fn apply_to_open(
        &self,
        file: &File,
        before: u32,
        path: &[u8],
        adjust: impl FnOnce(u32, &mut Troubles) -> u32,
    ) -> Vec<Notice> {
        let troubles = &mut Troubles { path, notices: Vec::new() };
        let mode = self.restore_owner(|uid, gid| set_owner(file, uid, gid), troubles);
        if !self.xattrs.is_empty() {
            // Setting attributes needs the right to write, which a umask or an earlier extraction may have taken away.
            let _ = set_mode(file, before | 0o200);
        }
        let mode = adjust(self.set_xattrs(Ok(Xattrs::Open(file)), mode, troubles), troubles);
        // For a user outside the file's group, any chmod clears the set-gid bit, even one that changes nothing else.
        if mode & SET_GID == 0 || !Status::of(file).is_ok_and(|now| now.mode == mode) {
            troubles.check(set_mode(file, mode), "cannot set its mode");
        }
        troubles.check(set_modified(file, self.modified), "cannot set its time");
        std::mem::take(&mut troubles.notices)
    }

    /// Applies them to a new symbolic link, FIFO or device named `last`, which is never opened or followed.
    pub(super) fn apply_at(&self, folder: &Folder, last: &[u8], kind: MemberKind, path: &[u8]) -> Vec<Notice> {
        let troubles = &mut Troubles { path, notices: Vec::new() };
        let mode = self.restore_owner(|uid, gid| folder.set_owner(last, uid, gid), troubles);
        let within = folder.path_to(last);
        let xattrs = within.as_deref().map(Xattrs::AtPath).ok_or(io::ErrorKind::Unsupported);
        let mode = self.set_xattrs(xattrs, mode, troubles);
        if kind != MemberKind::Symlink {
            let mode = xattrs.map_or(mode, |xattrs| self.remove_inherited(xattrs, &[ACCESS_ACL], mode, troubles));
            troubles.check(folder.set_mode(last, mode), "cannot set its mode");
        }
        troubles.check(folder.set_modified(last, self.modified), "cannot set its time");
        std::mem::take(&mut troubles.notices)
    }

    /// Sets the owner by calling `change`. Returns the mode to set, which keeps its set-id bits only if the owner was
    /// restored. It must come first, since a change of owner clears set-id bits and capabilities.
    fn restore_owner(&self, change: impl FnOnce(u32, u32) -> io::Result<()>, troubles: &mut Troubles) -> u32 {
        let owned = self.owner.is_some_and(|(uid, gid)| troubles.check(change(uid, gid), "cannot set its owner"));
        if owned { self.mode } else { self.mode & !SET_ID }
    }

    /// Sets the extended attributes. Returns `mode`, cut down if the ACL that goes with it could not be set.
    fn set_xattrs(&self, xattrs: Result<Xattrs, io::ErrorKind>, mut mode: u32, troubles: &mut Troubles) -> u32 {
        for xattr in &self.xattrs {
            let Err(cause) = xattrs.map_err(io::Error::from).and_then(|xattrs| xattrs.set(xattr)) else { continue };
            let mut message = format!("cannot set the extended attribute {}", escape(&xattr.name));
            if xattr.name == ACCESS_ACL {
                // An inherited ACL must not stand in for the one that failed, so it is removed, or else masked out.
                let is_bare = xattrs.is_ok_and(|xattrs| xattrs.remove(ACCESS_ACL).is_ok());
                mode = mode_without_acl(mode, &xattr.value) & if is_bare { !0 } else { !GROUP_BITS };
                message = format!("cannot set its ACL, so its mode is {mode:o}, which opens it to nobody else");
            }
            troubles
                .notices
                .push(Notice::remark(Error::io(ErrorKind::Write, message, cause).in_file(as_path(troubles.path))));
        }
        mode
    }

    /// Removes each of the ACLs named in `lists` that the member lacks, since it can only have come from the parent
    /// folder. Returns `mode`, without group bits if a removal failed, so that the ACL has no effect.
    fn remove_inherited(&self, xattrs: Xattrs, lists: &[&[u8]], mut mode: u32, troubles: &mut Troubles) -> u32 {
        for list in lists.iter().filter(|list| self.acl(list).is_none()) {
            if !troubles.check(xattrs.remove(list), "cannot remove the ACL that it inherits") {
                mode &= !GROUP_BITS;
            }
        }
        mode
    }

    fn acl(&self, name: &[u8]) -> Option<&Xattr> {
        self.xattrs.iter().find(|xattr| xattr.name == name)
    }
}
