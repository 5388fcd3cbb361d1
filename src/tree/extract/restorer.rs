//! Gives members their attributes, for a caller that makes the files itself.

use super::policy::{Habits, RestorePolicy};
use crate::error::Result;
use crate::platform::Folder;
use crate::tree::internals::{XattrPairs, from_pairs};
use crate::tree::member::{Member, MemberKind};
use crate::tree::name::split;
use crate::tree::notice::{Notice, writing};
use std::path::Path;

/// Restores what an [`Extractor`](crate::tree::Extractor) does by default.
pub struct Restorer(RestorePolicy);

impl Default for Restorer {
    fn default() -> Self {
        Self(RestorePolicy::new(Habits::default()))
    }
}

impl Restorer {
    /// Applies the attributes of `member` to the new file, folder or link at the absolute `path`, which is not followed.
    pub fn apply(&mut self, member: &Member, xattrs: XattrPairs, path: &Path) -> Result<Vec<Notice>> {
        let attributes = self.0.attributes(member, from_pairs(xattrs));
        let cannot_open = |cause| writing("cannot open")(cause).in_file(path);
        let (parent, last) = split(path.as_os_str().as_encoded_bytes());
        let parent = Folder::open(parent).map_err(cannot_open)?;
        let name = &member.path;
        Ok(match member.kind {
            MemberKind::File => attributes.apply_to_file(&parent.open_file(last).map_err(cannot_open)?, name),
            MemberKind::Directory => {
                attributes.apply_to_folder(&parent.open_folder(last).map_err(cannot_open)?, true, name)
            }
            kind => attributes.apply_at(&parent, last, kind, name),
        })
    }
}
