//! Gives a new file the access rights of another.

use super::acl::{ACCESS_ACL, mode_without_acl};
use super::xattr::{Xattr, Xattrs};
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

/// Gives `file` the group, mode, owner and `acl` of `template`, without set-id bits. Whichever of these cannot be set,
/// nobody gains access by it.
pub(crate) fn copy_access(template: &Metadata, acl: Option<&Xattr>, file: &File) -> io::Result<()> {
    let ours = file.metadata()?;
    let xattrs = Xattrs::Open(file);
    let mut mode = template.mode() & 0o777;
    let same_group = ours.gid() == template.gid() || fchown(file, None, Some(template.gid())).is_ok();
    if !acl.is_some_and(|acl| same_group && xattrs.set(acl).is_ok()) {
        // An ACL inherited from the folder would come into force once the mode raised its mask.
        xattrs.remove(ACCESS_ACL)?;
        mode = acl.map_or(mode, |acl| mode_without_acl(mode, &acl.value));
    }
    if !same_group {
        // With another group, anyone may move between "group" and "others", so both get only what both had.
        let common = mode >> 3 & mode & 0o7;
        mode = mode & 0o700 | common << 3 | common;
    }
    file.set_permissions(Permissions::from_mode(mode))?;
    if ours.uid() != template.uid() {
        let _ = fchown(file, Some(template.uid()), None);
    }
    Ok(())
}
