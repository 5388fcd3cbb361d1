//! Decides which of a member's attributes this process restores, and which user and group it gets.

use super::attributes::Attributes;
use crate::platform::{Status, Xattr, group_id, is_root, user_id};
use crate::tree::member::Member;
use std::collections::HashMap;

/// Tuning: a cache of names is emptied at this size, so that an archive cannot make it grow without end.
const MOST_CACHED_NAMES: usize = 4096;

/// Only root restores owners and privileged attributes.
pub(super) struct RestorePolicy {
    is_root: bool,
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
    pub(super) fn new() -> Self {
        Self { is_root: is_root(), users: HashMap::new(), groups: HashMap::new() }
    }

    pub(super) fn attributes(&mut self, member: &Member, xattrs: Vec<Xattr>) -> Attributes {
        // As in tar, a name that this system knows counts for more than the number.
        let owner = self.is_root.then(|| {
            let uid = cached(&mut self.users, &member.user, user_id).unwrap_or(member.uid);
            (uid, cached(&mut self.groups, &member.group, group_id).unwrap_or(member.gid))
        });
        self.allowed(owner, member.mode, member.modified, xattrs)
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
