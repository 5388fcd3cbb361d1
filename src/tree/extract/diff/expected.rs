//! Compares one member with what has its name on the disk. Only regular files and folders are opened, and a symbolic
//! link is followed only if the cursor's folders follow them.

use super::contents::{Comparer, Piece};
use super::difference::{Difference, DifferenceKind};
use crate::error::Result;
use crate::platform::{FileType, Folder, Status, Xattr, Xattrs, is_not_a_folder, stale_name};
use crate::tree::escape::escape;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::format::Dialect;
use crate::tree::member::{Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::reading;
use crate::tree::tar::{MAX_XATTR_BYTES, time_text};
use std::fs::File;
use std::io::{self, ErrorKind::NotFound};

/// The system gives every file this attribute where SELinux runs, whatever the archive has.
const SELINUX_LABEL: &[u8] = b"security.selinux";

/// A member as extraction would leave it.
pub(super) struct Expected {
    /// Its path is in the plain form.
    pub(super) member: Member,
    pub(super) dialect: Dialect,
    /// It is `None` if owners are not compared.
    pub(super) owner: Option<(u32, u32)>,
    /// A later time on the disk counts as this one.
    pub(super) epoch: Option<i64>,
    /// The bits of the mode that are compared.
    pub(super) mode_bits: u32,
    pub(super) xattrs: Vec<Xattr>,
    /// Which extended attributes are compared.
    pub(super) compares_privileged: bool,
    pub(super) compares_acls: bool,
}

pub(super) fn kind_name(kind: Option<MemberKind>) -> &'static str {
    match kind {
        Some(MemberKind::File | MemberKind::HardLink) => "a file",
        Some(MemberKind::Symlink) => "a symbolic link",
        Some(MemberKind::CharDevice) => "a character device",
        Some(MemberKind::BlockDevice) => "a block device",
        Some(MemberKind::Directory) => "a folder",
        Some(MemberKind::Fifo) => "a FIFO",
        None => "a socket",
    }
}

/// Opens the regular file `last`, unless something else has taken its name since it had this `status`.
pub(super) fn open_same(folder: &Folder, last: &[u8], status: &Status) -> Result<File> {
    let is_same = |now: Status| now.id == status.id && now.kind == FileType::RegularFile;
    let opened =
        folder.open_file(last).and_then(|file| is_same(Status::of(&file)?).then_some(file).ok_or_else(stale_name));
    opened.map_err(reading("cannot open"))
}

/// Finds `path` on the disk. A member that `is_link` was not followed when it was stored, so it never is here.
fn look_up<'a>(cursor: &'a mut FolderCursor, path: &[u8], is_link: bool) -> io::Result<(&'a Folder, Status)> {
    let (above, last) = name::split(path);
    let folder = cursor.enter(above)?;
    let status =
        if is_link { folder.own_status(last) } else { folder.status(last).or_else(|_| folder.own_status(last)) };
    Ok((folder, status?))
}

impl Expected {
    /// Adds to `found` how the disk differs from the `pieces` of the contents, and `with_attributes` from those too.
    pub(super) fn compare(
        &self,
        (cursor, comparer): (&mut FolderCursor, &mut Comparer),
        pieces: &[Piece],
        with_attributes: bool,
        found: &mut Vec<Difference>,
    ) -> Result<()> {
        let Member { ref path, kind, size, ref target, .. } = self.member;
        let (folder, status) = match look_up(cursor, path, kind == MemberKind::Symlink) {
            Ok(file) => file,
            Err(cause) => {
                found.push(match cause.kind() {
                    NotFound => Difference::missing(path),
                    _ if is_not_a_folder(&cause) => Difference::new(
                        path,
                        DifferenceKind::Missing,
                        "its path leads through a symbolic link or a file",
                    ),
                    _ => return Err(reading("cannot look at it")(cause)),
                });
                return Ok(());
            }
        };
        if kind == MemberKind::HardLink {
            let original = name::confined(target).and_then(|target| Some(look_up(cursor, &target, false).ok()?.1.id));
            let unlinked = || Difference::new(path, DifferenceKind::Link, format!("not linked to {}", escape(target)));
            found.extend((original != Some(status.id)).then(unlinked));
            return Ok(());
        } else if MemberKind::of(status.kind) != Some(kind) {
            let kinds = [Some(kind), MemberKind::of(status.kind)].map(kind_name);
            found.push(Difference::between(path, DifferenceKind::Kind, "type", kinds));
            return Ok(());
        }
        let last = name::split(path).1;
        if kind == MemberKind::File && status.size != size {
            found.push(Difference::between(path, DifferenceKind::Size, "size", [size, status.size]));
        }
        if with_attributes {
            self.compare_status(&status, found);
        }
        let mut file = None;
        if kind == MemberKind::File && status.size == size && size > 0 {
            let file = file.insert(open_same(folder, last, &status)?);
            let offset = comparer.first_difference(file, size, pieces).map_err(reading("cannot read"))?;
            found.extend(offset.map(|offset| Difference::at_byte(path, offset)));
        } else if kind == MemberKind::Symlink {
            let link = folder.read_link(last).map_err(reading("cannot read the link"))?;
            let differs = || Difference::between(path, DifferenceKind::Link, "target", [escape(target), escape(&link)]);
            found.extend((link != *target).then(differs));
        } else if kind == MemberKind::Directory {
            file = folder.open_folder(last).ok();
        }
        if with_attributes && (self.dialect == Dialect::Own || !self.xattrs.is_empty()) {
            let within = if file.is_none() { folder.path_to(last) } else { None };
            // Such a path names a link itself, whose attributes are not those of what it was followed to.
            let within = within.filter(|_| kind == MemberKind::Symlink || folder.read_link(last).is_err());
            if let Some(xattrs) = file.as_ref().map(Xattrs::Open).or(within.as_deref().map(Xattrs::AtPath)) {
                self.compare_xattrs(
                    &xattrs.all(MAX_XATTR_BYTES).map_err(reading("cannot read its attributes"))?,
                    found,
                );
            }
        }
        Ok(())
    }

    fn compare_status(&self, status: &Status, found: &mut Vec<Difference>) {
        let Member { ref path, kind, mode, modified, device, .. } = self.member;
        let mut note = |kind, what, values| found.push(Difference::between(path, kind, what, values));
        if kind.is_device() && status.device != device {
            note(
                DifferenceKind::Device,
                "device",
                [device, status.device].map(|(major, minor)| format!("{major},{minor}")),
            );
        }
        if kind != MemberKind::Symlink && (status.mode ^ mode) & self.mode_bits != 0 {
            note(DifferenceKind::Mode, "mode", [mode, status.mode].map(|mode| format!("{mode:o}")));
        }
        if let Some(owner) = self.owner.filter(|&owner| owner != (status.uid, status.gid)) {
            note(
                DifferenceKind::Owner,
                "owner",
                [owner, (status.uid, status.gid)].map(|(uid, gid)| format!("{uid}:{gid}")),
            );
        }
        // As in GNU tar, a folder's time is not compared: it tells only that a name in it came or went.
        if kind != MemberKind::Directory && !self.has_time(status.modified) {
            note(DifferenceKind::Modified, "modification time", [modified, status.modified].map(time_text));
        }
    }

    /// Whether `time` is the member's, as finely as its tar could tell. Some keep whole seconds, and some microseconds.
    fn has_time(&self, time: (i64, u32)) -> bool {
        let (seconds, nanoseconds) = self.member.modified;
        let time = self.epoch.map_or(time, |epoch| time.min((epoch, 0)));
        match self.dialect {
            Dialect::Own => time == (seconds, nanoseconds),
            Dialect::Foreign => time.0 == seconds && (nanoseconds == 0 || time.1.abs_diff(nanoseconds) < 1000),
        }
    }

    fn compare_xattrs(&self, on_disk: &[Xattr], found: &mut Vec<Difference>) {
        // Other tars store attributes only when asked to, so the lack of one says nothing.
        let is_unexpected = |xattr: &&Xattr| {
            self.dialect == Dialect::Own
                && xattr.name != SELINUX_LABEL
                && self.xattrs.iter().all(|archived| archived.name != xattr.name)
        };
        let changed = self.xattrs.iter().filter(|xattr| on_disk.binary_search(xattr).is_err());
        let differing = changed.chain(on_disk.iter().filter(is_unexpected)).filter(|xattr| {
            (self.compares_privileged || !xattr.is_privileged()) && (self.compares_acls || !xattr.is_acl())
        });
        found.extend(differing.map(|xattr| {
            let detail = format!("the extended attribute {} differs", escape(&xattr.name));
            Difference::new(&self.member.path, DifferenceKind::Xattrs, detail)
        }));
    }
}
