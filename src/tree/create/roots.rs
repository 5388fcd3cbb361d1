//! The paths that the caller named: sorted, and each stored once.

use super::scope::{Scope, current_folder};
use crate::error::{Error, ErrorKind};
use crate::platform::{FileId, FileType, Folder, Status, is_not_a_folder};
use crate::tree::escape::escape;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::name;
use crate::tree::notice::{Notifier, reading};
use std::path::Path;
use std::sync::Arc;

/// A path that the caller named.
#[derive(Clone)]
pub(super) struct Root {
    pub(super) disk_path: Vec<u8>,
    /// Its name in the archive.
    pub(super) name: Vec<u8>,
    pub(super) kind: FileType,
}

/// A root that later ones may lie within.
struct EnclosingRoot {
    /// Its index among the roots that are kept.
    number: usize,
    status: Status,
    cursor: Option<FolderCursor>,
}

/// Sorts `paths` by their names in the archive. A path that the traversal of another reaches anyway is dropped, as most
/// are in a list made by `find`. But where a traversal may stop short, such a path stays a root, and the other's
/// traversal passes over it. A path that is excluded, unreadable or in conflict with another is reported.
pub(super) fn arrange(
    scope: &Scope,
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
    notifier: &mut Notifier,
) -> Vec<Root> {
    let base = &scope.base;
    let root = |path: &Path| Root {
        // An empty path, as from an unset variable, must not come to mean all of `base`.
        disk_path: if path.as_os_str().is_empty() {
            Vec::new()
        } else {
            base.join(path).into_os_string().into_encoded_bytes()
        },
        name: name::relative(path.as_os_str().as_encoded_bytes()),
        kind: FileType::Unknown,
    };
    let mut given: Vec<_> = paths.into_iter().map(|path| root(path.as_ref())).collect();
    given.sort_by(|a, b| name::order(&a.name, &b.name));
    let mut kept = Vec::<Root>::new();
    let mut outers = Vec::<EnclosingRoot>::new();
    let mut last_excluded = None::<Vec<u8>>;
    for root in given {
        // The root `.` is never excluded, because the pattern `.*` is meant for hidden files and not for the whole
        // tree.
        if let Some(number) = scope.excluded.matching(&root.name).min().filter(|_| root.name != name::TOP) {
            let pattern = &scope.excluded.all()[number];
            if last_excluded.as_ref().is_none_or(|folder| name::below(&root.name, folder).is_none()) {
                let message = format!("left out, because the exclude pattern {} matches it", escape(&pattern.given));
                notifier.remark(&root.disk_path, Error::new(ErrorKind::InvalidArgument, message));
                last_excluded = Some(root.name);
            }
            continue;
        }
        // A link that cannot be followed is kept, to be reported and stored when it is visited.
        let current = current_folder(scope.follows_links);
        let status = match current.status(&root.disk_path).or_else(|_| current.own_status(&root.disk_path)) {
            Ok(status) => status,
            Err(cause) => {
                notifier.fail(&root.disk_path, reading("cannot read")(cause));
                continue;
            }
        };
        while outers.pop_if(|outer| name::below(&root.name, &kept[outer.number].name).is_none()).is_some() {}
        let namesake =
            outers.iter_mut().find_map(|outer| Some((outer.overlap(&kept[outer.number], &root, scope)?, outer.number)));
        let refusal = |why: String| Error::new(ErrorKind::InvalidArgument, format!("not archived: {why}"));
        match namesake {
            Some((Overlap::File(id), _)) if id == status.id => {
                if scope.may_stop_short() && kept.last().is_none_or(|last| last.name != root.name) {
                    kept.push(Root { kind: status.kind, ..root });
                }
            }
            Some((Overlap::File(_), number)) => {
                let name = escape(&root.name);
                let other = escape(&kept[number].disk_path);
                notifier
                    .fail(&root.disk_path, refusal(format!("its name, {name}, is taken by another file from {other}")));
            }
            Some((Overlap::NoFolder, number)) => {
                let other = escape(&kept[number].disk_path);
                notifier.fail(
                    &root.disk_path,
                    refusal(format!("its path leads through a link or a file stored from {other}")),
                );
            }
            None => {
                if status.kind == FileType::Symlink && !scope.no_recursion && current.is_link_to_folder(&root.disk_path)
                {
                    let message = "stored as a symbolic link; add a final / to archive what its folder holds";
                    notifier.remark(&root.disk_path, Error::new(ErrorKind::InvalidArgument, message));
                }
                outers.push(EnclosingRoot { number: kept.len(), status, cursor: None });
                kept.push(Root { kind: status.kind, ..root });
            }
        }
    }
    kept
}

/// What the traversal of one root stores under the name of a later root, or on the way to that name.
enum Overlap {
    /// This file gets the later root's name.
    File(FileId),
    /// A file or link gets the name of one of the later root's folders, so the later root could never be extracted.
    NoFolder,
}

impl EnclosingRoot {
    /// How the traversal of this root, which is `own`, overlaps with the later root `inner`, if it does.
    fn overlap(&mut self, own: &Root, inner: &Root, scope: &Scope) -> Option<Overlap> {
        let rest = name::below(&inner.name, &own.name)?;
        if rest.is_empty() {
            return Some(Overlap::File(self.status.id));
        } else if self.status.kind != FileType::Directory {
            return Some(Overlap::NoFolder);
        } else if scope.no_recursion {
            return None;
        } else if self.cursor.is_none() {
            let top = Folder::open(&own.disk_path).ok()?.following_links(scope.follows_links);
            self.cursor = Some(FolderCursor::new(Arc::new(top)));
        }
        let (folder, last) = name::split(rest);
        match self.cursor.as_mut()?.enter(folder) {
            Err(cause) if is_not_a_folder(&cause) => Some(Overlap::NoFolder),
            Err(_) => None,
            Ok(folder) => Some(Overlap::File(folder.status(last).or_else(|_| folder.own_status(last)).ok()?.id)),
        }
    }
}
