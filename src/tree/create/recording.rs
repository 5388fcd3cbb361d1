//! What is recorded of each member, where that is less than the disk says.

use crate::platform::{Status, Xattr};
use crate::tree::member::Member;
use std::fmt;
use std::sync::Arc;

const SET_USER_ID: u32 = 0o4000;
const SET_GROUP_ID: u32 = 0o2000;
/// The machine's own policy gives this attribute to every file.
const SELINUX_LABEL: &[u8] = b"security.selinux";

/// The caller's function that is told of each member.
#[derive(Clone)]
pub(super) struct Observer(pub(super) Arc<dyn Fn(&Member) + Send + Sync>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observer").finish_non_exhaustive()
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Recording {
    pub(super) numeric_owner: bool,
    /// Set for a reproducible archive, to the latest time that it may hold.
    pub(super) epoch: Option<i64>,
    pub(super) observer: Option<Observer>,
}

impl Recording {
    pub(super) fn names_owners(&self) -> bool {
        !self.numeric_owner && self.epoch.is_none()
    }

    /// The user and group numbers to record.
    pub(super) fn owner(&self, status: &Status) -> (u32, u32) {
        if self.epoch.is_some() { (0, 0) } else { (status.uid, status.gid) }
    }

    pub(super) fn modified(&self, status: &Status) -> (i64, u32) {
        self.epoch.map_or(status.modified, |epoch| status.modified.min((epoch, 0)))
    }

    /// Where a file has holes depends on how it was written and on the file system, and not on its contents alone.
    pub(super) fn keeps_holes(&self) -> bool {
        self.epoch.is_none()
    }

    pub(super) fn keeps(&self, xattr: &Xattr) -> bool {
        self.epoch.is_none() || xattr.name != SELINUX_LABEL
    }

    /// Whether a program would run with root's user or group once restored, though it has another's now.
    pub(super) fn raises_rights(&self, status: &Status) -> bool {
        let (uid, gid) = self.owner(status);
        status.mode & SET_USER_ID != 0 && uid != status.uid || status.mode & SET_GROUP_ID != 0 && gid != status.gid
    }
}
