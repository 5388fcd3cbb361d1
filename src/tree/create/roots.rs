//! The paths that the caller named: sorted, and each stored once.

use crate::error::{Error, ErrorKind};
use crate::platform::{PASS_THROUGH, Status};
use crate::tree::descent::Descent;
use crate::tree::escape::escape;
use crate::tree::name;
use crate::tree::notice::{Log, reading};
use rustix::fs::{CWD, FileType, Mode, open};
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

/// Drops the paths that the walk of another reaches anyway, as in a list made by `find`.
pub(super) fn arrange(base: &Path, paths: impl IntoIterator<Item = impl AsRef<Path>>, log: &mut Log) -> Vec<Root> {
    let root = |path: &Path| Root {
        // An empty path, as from an unset variable, must not come to mean all of `base`.
        source: if path.as_os_str().is_empty() { Vec::new() } else { base.join(path).into_os_string().into_vec() },
        name: name::relative(path.as_os_str().as_bytes()),
        kind: FileType::Unknown,
    };
    let mut given: Vec<_> = paths.into_iter().map(|path| root(path.as_ref())).collect();
    given.sort_by(|a, b| name::order(&a.name, &b.name));
    let (mut kept, mut outers) = (Vec::<Root>::new(), Vec::<Outer>::new());
    for root in given {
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
        match namesake {
            Some((id, _)) if id == status.id => {}
            Some((_, number)) => {
                let (name, other) = (escape(&root.name), escape(&kept[number].source));
                let message = format!("not archived: its name, {name}, is taken by another file from {other}");
                log.fail(&root.source, Error::new(ErrorKind::InvalidArgument, message));
            }
            None => {
                outers.push(Outer { number: kept.len(), status, descent: None });
                kept.push(Root { kind: status.kind, ..root });
            }
        }
    }
    kept
}

impl Outer {
    /// The file that the walk of this root, `own`, stores under the name of `inner`.
    fn find(&mut self, own: &Root, inner: &Root) -> Option<(u64, u64)> {
        let rest = name::below(&inner.name, &own.name)?;
        if rest.is_empty() {
            return Some(self.status.id);
        }
        if self.descent.is_none() && self.status.kind == FileType::Directory {
            self.descent = Some(Descent::new(Arc::new(open(&own.source[..], PASS_THROUGH, Mode::empty()).ok()?)));
        }
        let (folder, last) = name::split(rest);
        Some(Status::at(self.descent.as_mut()?.enter(folder).ok()?, last).ok()?.id)
    }
}
