//! Folders get their modes and times last, deepest first, when nothing more will be written into them.

use super::path_set::PathSet;
use super::target::Target;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::is_not_a_folder;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::name;
use crate::tree::notice::{Notifier, writing};

/// Tuning: once the waiting folders take this much memory, those that are complete get their attributes early.
const MOST_BYTES: usize = 80 << 20;
/// If this much is still waiting after that, the next round would come too soon, so the extraction fails.
const MOST_BYTES_LEFT: usize = 70 << 20;

#[derive(Default)]
pub(super) struct Folders {
    waiting: Vec<Target>,
    bytes: usize,
    /// The folders that this extraction has made.
    pub(super) made: PathSet,
}

fn weight(folder: &Target) -> usize {
    2 * size_of::<Target>() + folder.path.len() + folder.attributes.weight()
}

impl Folders {
    pub(super) fn push(&mut self, folder: Target) {
        self.bytes += weight(&folder);
        self.waiting.push(folder);
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes > MOST_BYTES
    }

    /// Gives the waiting folders their attributes, except those above the path `current`, which may yet be written to.
    pub(super) fn apply(
        &mut self,
        current: Option<&[u8]>,
        cursor: &mut FolderCursor,
        notifier: &mut Notifier,
    ) -> Result<()> {
        // Of several members with one name the last counts. Reversing puts it first, where the stable sort leaves it.
        self.waiting.reverse();
        self.waiting.sort_by(|a, b| name::order(&b.path, &a.path));
        self.waiting.dedup_by(|a, b| a.path == b.path);
        let complete = |folder: &mut Target| current.is_none_or(|path| name::below(path, &folder.path).is_none());
        for folder in self.waiting.extract_if(.., complete) {
            let (parent, last) = name::split(&folder.path);
            match cursor.enter(parent).and_then(|parent| parent.open_folder(last)) {
                Ok(handle) => {
                    let is_new = self.made.contains(&folder.path);
                    let notices = folder.attributes.apply_to_folder(&handle, is_new, &folder.path);
                    notices.into_iter().for_each(|notice| notifier.tell(notice));
                }
                // A later member has taken its place.
                Err(cause) if is_not_a_folder(&cause) => {}
                Err(cause) => notifier.fail(&folder.path, writing("cannot set its mode and time")(cause)),
            }
        }
        self.bytes = self.waiting.iter().map(weight).sum();
        if self.bytes > MOST_BYTES_LEFT {
            return Err(Error::new(ErrorKind::Limit, "nested folders have over 70 MiB of names and attributes"));
        }
        Ok(())
    }
}
