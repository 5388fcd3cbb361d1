//! What the tests of trees share: a picture of a tree to compare, and a way to run without root's rights.
#![allow(dead_code)] // Each test file uses a part.

pub mod forge;

use crate::common::{ARCZ, Ran, Sandbox};
use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::{fs::MetadataExt, process::CommandExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const NOBODY: u32 = 65534;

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

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

impl Sandbox {
    /// One in which `script` has run.
    #[track_caller]
    pub fn after(script: &str) -> Self {
        let sandbox = Self::new();
        sandbox.shell(script).succeeds();
        sandbox
    }

    /// The paths under `folder`.
    pub fn paths(&self, folder: &str) -> Vec<String> {
        picture(self.path(folder)).into_keys().map(|path| path.to_string_lossy().into()).collect()
    }

    /// The paths in `archive`, as its listing has them.
    #[track_caller]
    pub fn members(&self, archive: &str) -> Vec<String> {
        let listing = self.run(&format!("-l --json {archive}")).json();
        listing["members"].as_array().unwrap().iter().map(|member| member["path"].as_str().unwrap().into()).collect()
    }

    /// Runs `script` as a user other than root, with the command as `./arcz`.
    pub fn unprivileged(&self, script: &str) -> Ran {
        self.shell(&format!("chmod 777 .; test -e arcz || ln '{ARCZ}' arcz 2>/dev/null || cp '{ARCZ}' arcz"))
            .succeeds();
        let mut command = Command::new("bash");
        command.args(["-e", "-c", script]).current_dir(self.path("")).stdout(Stdio::piped()).stderr(Stdio::piped());
        if is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        Ran::of(&mut command)
    }
}
