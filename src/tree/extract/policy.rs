//! Decides which of a member's attributes this process restores, and which user and group it gets.

use super::attributes::Attributes;
use super::target::Taken;
use crate::platform::{Status, Xattr, group_id, is_root, umask, user_id};
use crate::tree::member::Member;
use std::collections::HashMap;

/// Tuning: a cache of names is emptied at this size, so that an archive cannot make it grow without end.
const MOST_CACHED_NAMES: usize = 4096;

/// The caller's choices among tar's ways of extracting. `Extractor` describes each.
#[derive(Clone, Copy, Debug)]
pub(super) struct Habits {
    pub(super) overwrite: bool,
    pub(super) skip_old_files: bool,
    pub(super) numeric_owner: bool,
    pub(super) same_owner: bool,
    pub(super) same_permissions: bool,
    /// These two only concern comparing, and say how the archive was made.
    pub(super) dereference: bool,
    pub(super) epoch: Option<i64>,
}

impl Default for Habits {
    fn default() -> Self {
        Self {
            overwrite: false,
            skip_old_files: false,
            numeric_owner: false,
            same_owner: true,
            same_permissions: true,
            dereference: false,
            epoch: None,
        }
    }
}

impl Habits {
    /// What a member does if something of the user's has its name.
    pub(super) fn taken(self) -> Taken {
        match (self.skip_old_files, self.overwrite) {
            (true, _) => Taken::Keep,
            (false, true) => Taken::Replace,
            (false, false) => Taken::Refuse,
        }
    }

    pub(super) fn replaces(self) -> bool {
        self.taken() == Taken::Replace
    }
}

/// Only root restores owners and privileged attributes.
pub(super) struct RestorePolicy {
    is_root: bool,
    habits: Habits,
    /// The bits of a mode that are restored.
    mode_bits: u32,
    users: HashMap<Vec<u8>, Option<u32>>,
    groups: HashMap<Vec<u8>, Option<u32>>,
}

/// The number of the user or group `name`, from `cache` or else from `find`.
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

impl RestorePolicy {
    pub(super) fn new(habits: Habits) -> Self {
        let mode_bits = if habits.same_permissions { 0o7777 } else { 0o777 & !umask() };
        Self { is_root: is_root(), habits, mode_bits, users: HashMap::new(), groups: HashMap::new() }
    }

    pub(super) fn attributes(&mut self, member: &Member, xattrs: Vec<Xattr>) -> Attributes {
        let owner = (self.is_root && self.habits.same_owner).then(|| self.owner(member));
        self.allowed(owner, self.mode(member.mode), member.modified, xattrs)
    }

    /// The numbers that the member's user and group have here.
    pub(super) fn owner(&mut self, member: &Member) -> (u32, u32) {
        if self.habits.numeric_owner {
            return (member.uid, member.gid);
        }
        // As in tar, a name that this system knows counts for more than the number.
        let uid = cached(&mut self.users, &member.user, user_id).unwrap_or(member.uid);
        (uid, cached(&mut self.groups, &member.group, group_id).unwrap_or(member.gid))
    }

    pub(super) fn mode(&self, archived: u32) -> u32 {
        archived & self.mode_bits
    }

    /// The attributes for a copy of the file that has this `status` and these `xattrs`.
    pub(super) fn attributes_like(&self, status: &Status, xattrs: Vec<Xattr>) -> Attributes {
        self.allowed(self.is_root.then_some((status.uid, status.gid)), status.mode, status.modified, xattrs)
    }

    fn allowed(
        &self,
        owner: Option<(u32, u32)>,
        mode: u32,
        modified: (i64, u32),
        mut xattrs: Vec<Xattr>,
    ) -> Attributes {
        xattrs.retain(|xattr| self.is_root || !xattr.is_privileged());
        Attributes::new(owner, mode, modified, xattrs)
    }
}
