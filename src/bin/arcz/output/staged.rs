//! A file that is written out of sight, in the folder where it will appear.

use crate::platform::{self, RemoveOnSignal};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempPath;

pub struct Staged {
    path: PathBuf,
    replace: bool,
    /// `None` where the file needs no name, so that not even SIGKILL can leave it behind.
    temporary: Option<Temporary>,
}

/// A hidden name, removed on drop and on a fatal signal.
struct Temporary {
    path: TempPath,
    _promise: RemoveOnSignal,
}

impl Temporary {
    /// The name is short and not made from the final one, which may be at the length limit.
    fn make<T>(folder: &Path, mut create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let create = |path: &Path| RemoveOnSignal::create(path, || create(path));
        let ((made, _promise), path) =
            tempfile::Builder::new().prefix(".arcz-").rand_bytes(12).make_in(folder, create)?.into_parts();
        Ok((made, Self { path, _promise }))
    }
}

impl Staged {
    /// Without `replace`, a file that appears at `path` meanwhile is left alone.
    pub fn create(path: &Path, private: bool, replace: bool) -> io::Result<(File, Self)> {
        // `Path` overlooks a final slash, and the system would object only once all the work was done.
        if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let (file, temporary) = match platform::create_unnamed(folder_of(path), private) {
            Some(file) => (file, None),
            None => Temporary::make(folder_of(path), |path| platform::create_new(path, private))
                .map(|(file, temporary)| (file, Some(temporary)))?,
        };
        Ok((file, Self { path: path.to_owned(), replace, temporary }))
    }

    pub fn publish(self, file: &File, durable: bool) -> io::Result<()> {
        let (path, folder) = (&self.path, folder_of(&self.path));
        if durable {
            file.sync_all()?;
        }
        platform::check_close(file)?;
        match self.temporary {
            Some(temporary) if self.replace => temporary.path.persist(path)?,
            Some(temporary) => match temporary.path.persist_noclobber(path) {
                // Some file systems have neither hard links nor a rename that refuses. There, looking first must do.
                Err(failed) if is_vacant(path) => failed.path.persist(path)?,
                renamed => renamed?,
            },
            None => match platform::give_name(file, path) {
                // Only a rename replaces a file in one step, and that takes a name to start from.
                Err(cause) if self.replace && cause.kind() == io::ErrorKind::AlreadyExists => {
                    let ((), temporary) = Temporary::make(folder, |name| platform::give_name(file, name))?;
                    temporary.path.persist(path)?;
                }
                named => named?,
            },
        }
        if durable {
            // Once more, for the link count that a file without a name has only now.
            file.sync_all()?;
            let synced = File::open(folder).and_then(|folder| folder.sync_all());
            synced.map_err(|cause| io::Error::other(format!("its folder cannot be synced: {cause}")))?;
        }
        Ok(())
    }
}

fn is_vacant(path: &Path) -> bool {
    path.symlink_metadata().is_err_and(|cause| cause.kind() == io::ErrorKind::NotFound)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
