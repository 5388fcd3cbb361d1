//! The folders that wait for their modes and times, within a bound on memory.

use super::attributes::Attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{set_mode, set_modified};
use crate::tree::name;
use crate::tree::notice::{Notice, writing};
use std::fs::File;

/// Tuning: once the waiting folders take this much memory, most of them get their attributes early.
const MOST_BYTES: usize = 80 << 20;
/// If this much is still waiting after that, the next round would come too soon, so the extraction fails.
const MOST_BYTES_LEFT: usize = 70 << 20;

/// What is done to a folder when nothing more will be written into it.
pub(super) enum Finish {
    Apply(Attributes),
    /// It was opened for writing, and gets back this mode and perhaps this time.
    Restore(u32, Option<(i64, u32)>),
}

impl Finish {
    pub(super) fn apply(&self, folder: &File, is_new: bool, path: &[u8]) -> Vec<Notice> {
        match *self {
            Self::Apply(ref attributes) => attributes.apply_to_folder(folder, is_new, path),
            Self::Restore(mode, modified) => {
                let outcome = set_mode(folder, mode).and(modified.map_or(Ok(()), |time| set_modified(folder, time)));
                let error = outcome.map_err(writing("cannot set its mode and time")).err();
                error.map(|error| Notice::failure(error.in_file(name::as_path(path)))).into_iter().collect()
            }
        }
    }
}

type Folder = (Vec<u8>, Finish);

fn weight((path, finish): &Folder) -> usize {
    let attributes = if let Finish::Apply(attributes) = finish { attributes.weight() } else { 0 };
    2 * size_of::<Folder>() + path.len() + attributes
}

#[derive(Default)]
pub(super) struct Waiting {
    folders: Vec<Folder>,
    bytes: usize,
}

impl Waiting {
    pub(super) fn push(&mut self, path: Vec<u8>, finish: Finish) {
        let folder = (path, finish);
        self.bytes += weight(&folder);
        self.folders.push(folder);
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes > MOST_BYTES
    }

    /// Removes and returns the folders, deepest first, but for those above the path `current`.
    pub(super) fn take_except_above(&mut self, current: Option<&[u8]>) -> Vec<Folder> {
        // Of several members with one name the last counts. Reversing puts it first, where the stable sort leaves it.
        self.folders.reverse();
        self.folders.sort_by(|a, b| name::order(&b.0, &a.0));
        self.folders.dedup_by(|a, b| a.0 == b.0);
        let is_above = |(path, _): &mut Folder| current.is_some_and(|current| name::below(current, path).is_some());
        let kept: Vec<_> = self.folders.extract_if(.., is_above).collect();
        self.bytes = kept.iter().map(weight).sum();
        std::mem::replace(&mut self.folders, kept)
    }

    pub(super) fn check_room(&self) -> Result<()> {
        if self.bytes > MOST_BYTES_LEFT {
            return Err(Error::new(ErrorKind::Limit, "nested folders have over 70 MiB of names and attributes"));
        }
        Ok(())
    }
}
