//! The folders that are not selected themselves, but hold a member that is. They are made with their archived
//! attributes, so that extracting one file does not open a private folder. Their entries may lie anywhere.

use super::path_set::PathSet;
use crate::error::Result;
use crate::platform::Xattr;
use crate::tree::member::{Headers, Member, MemberKind};
use crate::tree::name;
use std::collections::HashMap;

/// Tuning: the most memory for the folders that are not yet known to be needed.
const MOST_PASSED_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(super) struct Parents {
    /// The folders above the selected members that are known so far. An index tells of them all beforehand.
    needed: PathSet,
    /// The other folders met so far, by their plain paths, in case a member in them comes later.
    passed: HashMap<Vec<u8>, Headers>,
    passed_bytes: usize,
    /// Whether folders were forgotten for lack of room, so that the mode of a needed one may be unknown.
    pub(super) has_forgotten: bool,
}

fn weight(folder: &Headers) -> usize {
    let xattrs: usize = folder.xattrs.iter().map(|xattr| xattr.value.len() + 2 * size_of::<Xattr>()).sum();
    2 * (size_of::<Headers>() + folder.entry.member.path.len()) + xattrs
}

impl Parents {
    /// Notes that the member at `path` is selected. Returns the passed folders above it, outermost first.
    pub(super) fn select(&mut self, path: &[u8]) -> Result<Vec<Headers>> {
        let mut folders = Vec::new();
        let Some(path) = name::confined(path) else { return Ok(folders) };
        for folder in name::lineage(&path).skip(1).chain([name::TOP]) {
            if self.needed.contains(folder) {
                break;
            }
            self.needed.insert(folder)?;
            folders.extend(self.passed.remove(folder).inspect(|folder| self.passed_bytes -= weight(folder)));
        }
        folders.reverse();
        Ok(folders)
    }

    /// Whether `member` is a folder above a selected one.
    pub(super) fn needs(&self, member: &Member) -> bool {
        member.kind == MemberKind::Directory
            && name::confined(&member.path).is_some_and(|path| self.needed.contains(&path))
    }

    /// Keeps a folder that is neither selected nor needed so far.
    pub(super) fn pass(&mut self, mut folder: Headers) {
        let Some(path) = name::confined(&folder.entry.member.path) else { return };
        folder.xattrs.retain(Xattr::is_acl);
        if self.passed_bytes > MOST_PASSED_BYTES {
            // In the usual order, only the folders above this one can still be needed.
            self.passed.retain(|kept, _| name::is_within(&path, kept));
            self.passed_bytes = self.passed.values().map(weight).sum();
            if self.passed_bytes > MOST_PASSED_BYTES / 2 {
                (self.passed, self.passed_bytes) = Default::default();
            }
            self.has_forgotten = true;
        }
        self.passed_bytes += weight(&folder);
        self.passed_bytes -= self.passed.insert(path, folder).as_ref().map_or(0, weight);
    }
}
