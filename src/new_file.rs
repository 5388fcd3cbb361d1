//! Writing a file safely, as the command does.

use crate::platform::{ACCESS_ACL, Folder, UnpublishedFile, Xattr, Xattrs, copy_access, remove_temporaries};
use std::ffi::OsString;
use std::fs::{File, FileTimes, Metadata};
use std::path::Path;
use std::{fmt, io};

/// A file that appears under its name only once it is whole. Dropping it unpublished leaves nothing, and leaves any
/// older file of that name as it was.
///
/// ```
/// # let scratch = tempfile::tempdir()?;
/// # let path = scratch.path().join("greeting.arcz");
/// let output = arcz::NewFile::create(&path)?;
/// arcz::compress_into(b"hello", output.file(), &arcz::Options::new())?;
/// assert!(!path.exists());
/// output.durable(true).publish()?;
/// assert!(path.exists());
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the file appears only when it is published"]
pub struct NewFile {
    unpublished: UnpublishedFile<Folder>,
    name: OsString,
    replace: bool,
    durable: bool,
    /// The metadata and the access ACL of the file whose times and access this one is to take.
    template: Option<(Metadata, io::Result<Option<Xattr>>)>,
}

impl NewFile {
    /// Starts a file that is to be at `path`, with the usual permissions of a new file.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::with_mode(path.as_ref(), 0o666)
    }

    /// Like [`create`](Self::create), but closed to all but its owner from the start.
    pub fn create_private(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::with_mode(path.as_ref(), 0o600)
    }

    fn with_mode(path: &Path, mode: u32) -> io::Result<Self> {
        // `Path` overlooks a final `/` or `/.`, and the system would object only once all the work was done.
        let is_last = |name: &&std::ffi::OsStr| path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes());
        let name = path.file_name().filter(is_last).ok_or(io::ErrorKind::IsADirectory)?.to_owned();
        // A handle on the folder works where its absolute path would not, as under a parent that cannot be searched.
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let unpublished = UnpublishedFile::new(Folder::open(folder.as_os_str().as_encoded_bytes())?, mode)?;
        Ok(Self { unpublished, name, replace: false, durable: false, template: None })
    }

    /// The file to write to.
    pub fn file(&self) -> &File {
        self.unpublished.file()
    }

    /// Whether it takes the place of what has its name, in one step. If not, which is the default, a name that is taken
    /// when it is published is an error of the kind [`AlreadyExists`](io::ErrorKind::AlreadyExists).
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Whether the file and its name are on the disk when [`publish`](Self::publish) returns. The default is no.
    pub fn durable(self, durable: bool) -> Self {
        Self { durable, ..self }
    }

    /// The file is to get the times, group, permissions and, where allowed, owner in `metadata`, without set-id bits,
    /// and the access control list of `file`. Where any of that cannot be set, nobody gains access by it.
    pub fn taking_after(self, file: &File, metadata: &Metadata) -> Self {
        Self { template: Some((metadata.clone(), Xattrs::Open(file).get(ACCESS_ACL))), ..self }
    }

    /// Checks that every write has arrived, sets the attributes, and puts the file under its name.
    pub fn publish(self) -> io::Result<()> {
        self.unpublished.publish(self.name.as_encoded_bytes(), self.replace, |file| {
            // Failures are ignored because some file systems have no times or modes to set. The data is whole all the
            // same, and the file is no more open than it was.
            if let Some((metadata, acl)) = &self.template {
                let _ = copy_times(metadata, file);
                let _ = acl.as_ref().map(|acl| copy_access(metadata, acl.as_ref(), file));
            }
            if self.durable { file.sync_all() } else { Ok(()) }
        })?;
        if self.durable {
            // The file is synced again because its link count has changed now that it has a name.
            self.file().sync_all()?;
            self.unpublished
                .folder()
                .sync()
                .map_err(|cause| io::Error::other(format!("its folder cannot be synced: {cause}")))?;
        }
        Ok(())
    }

    /// Removes the hidden files of all that is unpublished in this process, extractions included, and makes later ones
    /// fail. It is for a process that is about to die, and may be called from a signal handler.
    ///
    /// Linux's usual file systems need no hidden file, except for a moment when another is replaced.
    pub fn remove_temporaries() {
        remove_temporaries();
    }
}

fn copy_times(template: &Metadata, file: &File) -> io::Result<()> {
    file.set_times(FileTimes::new().set_accessed(template.accessed()?).set_modified(template.modified()?))
}

impl fmt::Debug for NewFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewFile").field("name", &self.name).finish_non_exhaustive()
    }
}
