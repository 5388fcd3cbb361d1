//! The names of archives, and of what they restore.

use super::flags::Args;
use crate::platform::path_from_bytes;
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

/// What follows the last `..` in `path`, without a leading `/` or `./`. It may be empty.
pub fn confined(path: &Path) -> PathBuf {
    let mut name = PathBuf::new();
    for part in path.components() {
        match part {
            Component::Normal(part) => name.push(part),
            Component::ParentDir => name.clear(),
            _ => {}
        }
    }
    name
}

impl Args {
    /// The suffix that new archives get.
    pub fn suffix(&self) -> &OsStr {
        self.suffix.as_deref().unwrap_or(self.format.suffix().as_ref())
    }

    /// The name for the archive of `path`.
    pub fn archive_name(&self, path: &Path) -> PathBuf {
        let mut name = path.file_name().unwrap_or_default().to_owned();
        name.push(self.suffix());
        path.with_file_name(name)
    }

    /// The last part of `path` without the suffix of `-S` or of the format, which may be in upper or lower case.
    /// Returns `None` if it has neither, or if what is left could not name a file.
    pub fn original_name<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        let name = path.file_name()?.as_encoded_bytes();
        let stem = [self.suffix(), self.format.suffix().as_ref()].into_iter().find_map(|suffix| {
            let (stem, end) = name.split_at(name.len().checked_sub(suffix.len())?);
            end.eq_ignore_ascii_case(suffix.as_encoded_bytes()).then_some(stem)
        })?;
        (!matches!(stem, b"" | b"." | b"..")).then(|| path_from_bytes(stem))
    }

    /// Where the file in the archive at `path` is restored: beside it, or in the folder of `-C`. With `-r` it keeps its
    /// own folders there, as a tree's member would, so that namesakes from different folders do not meet.
    pub fn original_path(&self, path: &Path) -> Option<PathBuf> {
        let folder = match &self.tree.directory {
            Some(top) if self.recursive => top.join(confined(path.parent()?)),
            Some(top) => top.clone(),
            None => path.parent()?.to_owned(),
        };
        Some(folder.join(self.original_name(path)?))
    }

    /// Whether `path` is named as an archive is.
    pub fn has_suffix(&self, path: &Path) -> bool {
        self.original_name(path).is_some()
    }
}
