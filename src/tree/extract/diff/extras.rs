//! Finds what lies in the archived folders on the disk, but is no member.

use super::difference::{Difference, DifferenceKind};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Cancel, Width, for_each_ordered};
use crate::platform::{Folder, is_not_a_folder, list_folder};
use crate::tree::extract::path_set::PathSet;
use crate::tree::extract::selection::Choice;
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::name;
use crate::tree::notice::reading;
use std::io::ErrorKind::NotFound;
use std::sync::Arc;

/// Tuning: the most memory for the paths of the folders, and how many folders one job lists.
const MOST_BYTES: usize = 96 << 20;
const FOLDERS_PER_JOB: usize = 64;

#[derive(Default)]
pub(super) struct Extras {
    /// The members, and the folders above them.
    known: PathSet,
    folders: Vec<Vec<u8>>,
    bytes: usize,
}

impl Extras {
    /// Returns `None` if the `choice` leaves it unknown which names on the disk belong in the archive. Excludes match
    /// whole names, which stripped ones do not reveal. A chosen folder stands for all that it holds, so `only` is no
    /// obstacle.
    pub(super) fn new(choice: &Choice) -> Option<Self> {
        (choice.excluded.is_empty() || choice.strip == 0).then(Self::default)
    }

    pub(super) fn note_member(&mut self, path: &[u8], is_folder: bool) -> Result<()> {
        for path in name::lineage(path) {
            if self.known.contains(path) {
                break;
            }
            self.known.insert(path)?;
        }
        if is_folder {
            self.bytes += path.len() + 2 * size_of::<Vec<u8>>();
            self.folders.extend((self.bytes <= MOST_BYTES).then(|| path.to_vec()));
        }
        Ok(())
    }

    /// Calls `each` with what is found, in order. Returns remarks on the folders that were not searched.
    pub(super) fn find(
        mut self,
        root: &Arc<Folder>,
        choice: &Choice,
        (width, cancel): (Width, &Cancel),
        mut each: impl FnMut(Difference),
    ) -> Result<Vec<Error>> {
        self.folders.sort_unstable_by(|a, b| name::order(a, b));
        self.folders.dedup();
        let search = &|folders: &[Vec<u8>]| {
            cancel.check()?;
            let mut cursor = FolderCursor::new(Arc::clone(root));
            Ok(folders.iter().map(|folder| self.strangers(&mut cursor, folder)).collect::<Vec<_>>())
        };
        let jobs = self.folders.chunks(FOLDERS_PER_JOB).map(|folders| move || search(folders));
        let width = if jobs.len() > 1 { width } else { Width::INLINE };
        let mut remarks = Vec::new();
        for_each_ordered(width, jobs, |listings| {
            let paths = listings.into_iter().flat_map(|paths| paths.map_err(|error| remarks.push(error))).flatten();
            let wanted = paths.filter(|path| choice.excluded.is_empty() || choice.includes(path));
            wanted.for_each(|path| each(Difference::new(&path, DifferenceKind::Extra, "not in the archive")));
            Ok(())
        })?;
        let message = "there are too many folders to search them all for files that are not in the archive";
        remarks.extend((self.bytes > MOST_BYTES).then(|| Error::new(ErrorKind::Limit, message)));
        Ok(remarks)
    }

    /// The paths in `folder` that are not known.
    fn strangers(&self, cursor: &mut FolderCursor, folder: &[u8]) -> Result<Vec<Vec<u8>>> {
        let (above, last) = name::split(folder);
        let mut paths = Vec::new();
        let listed = cursor.enter(above).and_then(|above| above.open_folder(last)).and_then(|listing| {
            list_folder(listing, |last, _| {
                let mut path = folder.to_vec();
                name::push(&mut path, last);
                paths.extend((!self.known.contains(&path)).then_some(path));
            })
        });
        paths.sort_unstable();
        match listed {
            // A folder that is missing, or is something else now, has been named as a difference already.
            Err(cause) if cause.kind() != NotFound && !is_not_a_folder(&cause) => {
                Err(reading("cannot search it for files that are not in the archive")(cause)
                    .in_file(name::as_path(folder)))
            }
            _ => Ok(paths),
        }
    }
}
