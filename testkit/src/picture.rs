//! A description of a tree, to compare with another's.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Everything under `root`, itself aside: type, mode, owner, time, link count, and contents or target.
pub fn picture(root: impl AsRef<Path>) -> BTreeMap<PathBuf, String> {
    let (root, mut all) = (root.as_ref(), BTreeMap::new());
    let mut folders = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let (it, mut contents) = (fs::symlink_metadata(&path).unwrap(), DefaultHasher::new());
            it.is_file().then(|| fs::read(&path).unwrap()).hash(&mut contents);
            let (owner, time, target) =
                ((it.uid(), it.gid()), (it.mtime(), it.mtime_nsec()), fs::read_link(&path).ok());
            let (mode, links, device, contents) = (it.mode(), it.nlink(), it.rdev(), contents.finish());
            let line = format!("{mode:o} {owner:?} {time:?} {links} {device} {target:?} {contents:x}");
            all.insert(path.strip_prefix(root).unwrap().to_owned(), line);
            folders.extend(it.is_dir().then_some(path));
        }
    }
    all
}
