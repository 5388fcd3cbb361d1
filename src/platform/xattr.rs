//! Extended attributes.

use rustix::fs::{self, XattrFlags};
use rustix::io::Errno;
use std::fs::File;
use std::io;

#[cfg(target_vendor = "apple")]
const NO_SUCH_ATTRIBUTE: Errno = Errno::NOATTR;
#[cfg(not(target_vendor = "apple"))]
const NO_SUCH_ATTRIBUTE: Errno = Errno::NODATA;
/// How often to start again when a value grows between asking its length and reading it.
const TRIES: usize = 64;
/// The longest value or list of names that Linux has.
const LONGEST: usize = 64 << 10;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Xattr {
    pub(crate) name: Vec<u8>,
    pub(crate) value: Vec<u8>,
}

/// The extended attributes of one file.
#[derive(Clone, Copy)]
pub(crate) enum Xattrs<'a> {
    Open(&'a File),
    /// The path of a symbolic link, FIFO or device, which is neither opened nor followed.
    AtPath(&'a [u8]),
}

impl Xattrs<'_> {
    /// Copies the names to `out`, each ended by a NUL. Returns their length, which is all that it does without `out`.
    fn list(self, out: Option<&mut [u8]>) -> Result<usize, Errno> {
        match (self, out) {
            (Self::Open(file), None) => fs::flistxattr_query(file),
            (Self::Open(file), Some(out)) => fs::flistxattr(file, out),
            (Self::AtPath(path), None) => fs::llistxattr_query(path),
            (Self::AtPath(path), Some(out)) => fs::llistxattr(path, out),
        }
    }

    /// Copies one value to `out`. Returns its length, which is all that it does without `out`.
    fn read(self, name: &[u8], out: Option<&mut [u8]>) -> Result<usize, Errno> {
        match (self, out) {
            (Self::Open(file), None) => fs::fgetxattr_query(file, name),
            (Self::Open(file), Some(out)) => fs::fgetxattr(file, name, out),
            (Self::AtPath(path), None) => fs::lgetxattr_query(path, name),
            (Self::AtPath(path), Some(out)) => fs::lgetxattr(path, name, out),
        }
    }

    /// All its attributes, sorted. It is an error if their names and values exceed `most` bytes.
    pub(crate) fn all(self, most: usize) -> io::Result<Vec<Xattr>> {
        let names = fetch(most, |out| self.list(out))?.unwrap_or_default();
        let mut all = Vec::new();
        let mut room = most - names.len();
        for name in names.split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
            if let Some(value) = fetch(room, |out| self.read(name, out))? {
                room -= value.len();
                all.push(Xattr { name: name.to_vec(), value });
            }
        }
        all.sort_unstable();
        Ok(all)
    }

    pub(crate) fn get(self, name: &[u8]) -> io::Result<Option<Xattr>> {
        Ok(fetch(usize::MAX, |out| self.read(name, out))?.map(|value| Xattr { name: name.to_vec(), value }))
    }

    pub(crate) fn set(self, Xattr { name, value }: &Xattr) -> io::Result<()> {
        Ok(match self {
            Self::Open(file) => fs::fsetxattr(file, &name[..], value, XattrFlags::empty()),
            Self::AtPath(path) => fs::lsetxattr(path, &name[..], value, XattrFlags::empty()),
        }?)
    }

    /// Removes the attribute if it exists. Asking first is much quicker than a removal that fails.
    pub(crate) fn remove(self, name: &[u8]) -> io::Result<()> {
        match (self.get(name)?, self) {
            (None, _) => Ok(()),
            (Some(_), Self::Open(file)) => Ok(fs::fremovexattr(file, name)?),
            (Some(_), Self::AtPath(path)) => Ok(fs::lremovexattr(path, name)?),
        }
    }
}

impl Xattr {
    /// Whether only root may set it, as with a program's capabilities.
    pub(crate) fn is_privileged(&self) -> bool {
        self.name.starts_with(b"security.") || self.name.starts_with(b"trusted.")
    }
}

/// Calls `get` with no room, to learn the length, and then with enough. `None` if there is nothing to get.
fn fetch(
    most: usize,
    mut get: impl FnMut(Option<&mut [u8]>) -> Result<usize, Errno>,
) -> Result<Option<Vec<u8>>, Errno> {
    for tried in 0..TRIES {
        let outcome = get(None).and_then(|len| {
            if len == 0 || len > most {
                return if len == 0 { Ok(Vec::new()) } else { Err(Errno::TOOBIG) };
            }
            // On a retry the value is changing, so it gets room for the longest that it could become.
            let mut bytes = vec![0; if tried == 0 { len } else { len.max(LONGEST.min(most)) }];
            let len = get(Some(&mut bytes))?;
            bytes.truncate(len);
            Ok(bytes)
        });
        match outcome {
            Err(Errno::RANGE) => {}
            Err(cause) if [NO_SUCH_ATTRIBUTE, Errno::NOTSUP, Errno::NOSYS].contains(&cause) => return Ok(None),
            outcome => return outcome.map(Some),
        }
    }
    Err(Errno::RANGE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_grows_between_calls_is_read_whole() {
        let mut len = 0;
        let growing = |out: Option<&mut [u8]>| {
            len += 10;
            if let Some(out) = out {
                out.get_mut(..len).ok_or(Errno::RANGE)?.fill(7);
            }
            Ok(len)
        };
        assert_eq!(fetch(1000, growing), Ok(Some(vec![7; 40])));
        assert_eq!(fetch(1000, |_| Ok(1001)), Err(Errno::TOOBIG));
    }
}
