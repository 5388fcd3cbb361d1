//! Extended attributes of open files and folders.

use rustix::fs::{XattrFlags, fgetxattr, fgetxattr_query, flistxattr, flistxattr_query, fsetxattr};
use rustix::io::Errno;
use std::io;
use std::os::fd::BorrowedFd;

#[cfg(target_vendor = "apple")]
const NO_SUCH_ATTRIBUTE: Errno = Errno::NOATTR;
#[cfg(not(target_vendor = "apple"))]
const NO_SUCH_ATTRIBUTE: Errno = Errno::NODATA;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Xattr {
    pub(crate) name: Vec<u8>,
    pub(crate) value: Vec<u8>,
}

impl Xattr {
    /// All of `file`'s, sorted. It is an error if their names and values exceed `most` bytes.
    pub(crate) fn read_all(file: BorrowedFd, most: usize) -> io::Result<Vec<Self>> {
        let names = match flistxattr_query(file) {
            Ok(0) | Err(Errno::NOTSUP | Errno::NOSYS) => return Ok(Vec::new()),
            len => fetch(len?, most, |out| flistxattr(file, out))?,
        };
        let (mut all, mut room) = (Vec::new(), most - names.len());
        for name in names.split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
            match fgetxattr_query(file, name).and_then(|len| fetch(len, room, |out| fgetxattr(file, name, out))) {
                Err(NO_SUCH_ATTRIBUTE) => {}
                value => {
                    let value = value?;
                    room -= value.len();
                    all.push(Self { name: name.to_vec(), value });
                }
            }
        }
        all.sort_unstable();
        Ok(all)
    }

    pub(crate) fn set(&self, file: BorrowedFd) -> io::Result<()> {
        Ok(fsetxattr(file, &self.name[..], &self.value, XattrFlags::empty())?)
    }

    /// Whether only root may set it, as with a program's capabilities.
    pub(crate) fn is_privileged(&self) -> bool {
        self.name.starts_with(b"security.") || self.name.starts_with(b"trusted.")
    }
}

fn fetch(len: usize, most: usize, get: impl FnOnce(&mut [u8]) -> Result<usize, Errno>) -> Result<Vec<u8>, Errno> {
    if len > most {
        return Err(Errno::TOOBIG);
    }
    let mut bytes = vec![0; len];
    if len > 0 {
        let len = get(&mut bytes)?;
        bytes.truncate(len);
    }
    Ok(bytes)
}
