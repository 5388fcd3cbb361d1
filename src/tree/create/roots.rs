//! The paths that the caller named: sorted, and each stored once.

use super::Archiver;
use crate::error::{Error, ErrorKind};
use crate::platform::{PASS_THROUGH, Status};
use crate::tree::descent::Descent;
use crate::tree::escape::escape;
use crate::tree::name;
use crate::tree::notice::{Log, reading};
use rustix::fs::{CWD, FileType, Mode, open};
use rustix::io::Errno;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;
use std::sync::Arc;

pub(super) struct Root {
    pub(super) source: Vec<u8>,
    pub(super) name: Vec<u8>,
    pub(super) kind: FileType,
}

/// A root that later ones may lie within.
struct Outer {
    number: usize,
    status: Status,
    descent: Option<Descent>,
}

/// Drops the paths that the walk of another reaches anyway, as in a list made by `find`. Any other that will not
/// give what it names is reported.
pub(super) fn arrange(
    archiver: &Archiver,
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
    log: &mut Log,
) -> Vec<Root> {
    let base = &archiver.base;
    let root = |path: &Path| Root {
        // An empty path, as from an unset variable, must not come to mean all of `base`.
        source: if path.as_os_str().is_empty() { Vec::new() } else { base.join(path).into_os_string().into_vec() },
        name: name::relative(path.as_os_str().as_bytes()),
        kind: FileType::Unknown,
    };
    let mut given: Vec<_> = paths.into_iter().map(|path| root(path.as_ref())).collect();
    given.sort_by(|a, b| name::order(&a.name, &b.name));
    let (mut kept, mut outers) = (Vec::<Root>::new(), Vec::<Outer>::new());
    let mut last_excluded = None::<Vec<u8>>;
    for root in given {
        // `.*` means the hidden files, not the folder `.` with all that it holds.
        if let Some(pattern) = archiver.excluded.iter().find(|it| root.name != name::TOP && it.matches(&root.name)) {
            if last_excluded.as_ref().is_none_or(|folder| name::below(&root.name, folder).is_none()) {
                let message = format!("left out, because the exclude pattern {} matches it", escape(&pattern.given));
                log.remark(&root.source, Error::new(ErrorKind::InvalidArgument, message));
                last_excluded = Some(root.name);
            }
            continue;
        }
        let status = match Status::at(CWD, &root.source) {
            Ok(status) => status,
            Err(cause) => {
                log.fail(&root.source, reading("cannot read")(cause));
                continue;
            }
        };
        while outers.pop_if(|outer| name::below(&root.name, &kept[outer.number].name).is_none()).is_some() {}
        let namesake =
            outers.iter_mut().find_map(|outer| Some((outer.find(&kept[outer.number], &root)?, outer.number)));
        let refusal = |why: String| Error::new(ErrorKind::InvalidArgument, format!("not archived: {why}"));
        match namesake {
            Some((Reached::File(id), _)) if id == status.id => {}
            Some((Reached::File(_), number)) => {
                let (name, other) = (escape(&root.name), escape(&kept[number].source));
                log.fail(&root.source, refusal(format!("its name, {name}, is taken by another file from {other}")));
            }
            Some((Reached::NoFolder, number)) => {
                let other = escape(&kept[number].source);
                log.fail(&root.source, refusal(format!("its path leads through a link or a file stored from {other}")));
            }
            None => {
                if status.kind == FileType::Symlink && Status::is_link_to_folder(CWD, &root.source) {
                    let message = "stored as a symbolic link; add a final / to archive what its folder holds";
                    log.remark(&root.source, Error::new(ErrorKind::InvalidArgument, message));
                }
                outers.push(Outer { number: kept.len(), status, descent: None });
                kept.push(Root { kind: status.kind, ..root });
            }
        }
    }
    kept
}

/// What the walk of one root stores where another wants to go.
enum Reached {
    /// This file has the other's name.
    File((u64, u64)),
    /// Something that is no folder has the name of one on the other's path, so that it could never be extracted.
    NoFolder,
}

impl Outer {
    /// What the walk of this root, `own`, stores on the way to the name of `inner`.
    fn find(&mut self, own: &Root, inner: &Root) -> Option<Reached> {
        let rest = name::below(&inner.name, &own.name)?;
        if rest.is_empty() {
            return Some(Reached::File(self.status.id));
        } else if self.status.kind != FileType::Directory {
            return Some(Reached::NoFolder);
        } else if self.descent.is_none() {
            self.descent = Some(Descent::new(Arc::new(open(&own.source[..], PASS_THROUGH, Mode::empty()).ok()?)));
        }
        let (folder, last) = name::split(rest);
        match self.descent.as_mut()?.enter(folder) {
            Err(Errno::NOTDIR | Errno::LOOP) => Some(Reached::NoFolder),
            folder => Some(Reached::File(Status::at(folder.ok()?, last).ok()?.id)),
        }
    }
}
