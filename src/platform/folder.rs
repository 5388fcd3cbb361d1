//! A handle on a folder, and the calls on the names in it. Working from a handle means that nobody can redirect a call
//! by renaming a folder above, and that paths may be of any length.

use super::file::{permissions, timestamps};
use super::nameless;
use super::status::{FileType, Status};
use rustix::fs::{self, AtFlags, CWD, Dir, Gid, Mode, OFlags, Uid};
use rustix::io::Errno;
use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

/// The flags for a folder that is only passed through. Linux needs no right to list it.
#[cfg(target_os = "linux")]
const PASS_THROUGH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
#[cfg(not(target_os = "linux"))]
const PASS_THROUGH: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
/// The flags for reading. If a FIFO or a terminal has replaced the file meanwhile, opening it must do no harm.
const READ: OFlags = OFlags::RDONLY.union(OFlags::NONBLOCK).union(OFlags::NOCTTY).union(OFlags::CLOEXEC);

/// An open folder. Unless a method says so, it does not follow a `name` that is a symbolic link.
pub(crate) struct Folder {
    /// `None` stands for the current folder.
    handle: Option<OwnedFd>,
    follows_links: bool,
}

impl From<File> for Folder {
    fn from(folder: File) -> Self {
        Self { handle: Some(folder.into()), follows_links: false }
    }
}

impl Folder {
    /// The process's current folder, in which a `name` may be any path.
    pub(crate) fn current() -> &'static Self {
        &Self { handle: None, follows_links: false }
    }

    /// Like `current`, but as after `following_links`.
    pub(crate) fn current_following_links() -> &'static Self {
        &Self { handle: None, follows_links: true }
    }

    /// Whether `enter`, `open_file`, `open_folder` and `status` follow symbolic links, here and in the folders that are
    /// entered from here. It is only for reading a tree, since it lets them lead anywhere.
    pub(crate) fn following_links(self, follows_links: bool) -> Self {
        Self { follows_links, ..self }
    }

    fn link_flag(&self) -> OFlags {
        if self.follows_links { OFlags::empty() } else { OFlags::NOFOLLOW }
    }

    /// Opens the folder at `path`, following symbolic links.
    pub(crate) fn open(path: &[u8]) -> io::Result<Self> {
        Ok(Self { handle: Some(fs::open(path, PASS_THROUGH, Mode::empty())?), follows_links: false })
    }

    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        self.handle.as_ref().map_or(CWD, AsFd::as_fd)
    }

    pub(crate) fn try_clone(&self) -> io::Result<Self> {
        Ok(Self { handle: self.handle.as_ref().map(OwnedFd::try_clone).transpose()?, ..*self })
    }

    /// Opens the subfolder `name`. It refuses `..`, so that it never leads outside this folder.
    pub(crate) fn enter(&self, name: &[u8]) -> io::Result<Self> {
        if name == b".." {
            return Err(Errno::INVAL.into());
        }
        let handle = fs::openat(self.fd(), name, PASS_THROUGH | self.link_flag(), Mode::empty())?;
        Ok(Self { handle: Some(handle), ..*self })
    }

    /// Opens `name` for reading.
    pub(crate) fn open_file(&self, name: &[u8]) -> io::Result<File> {
        self.open_to_read(name, READ)
    }

    /// Opens the subfolder `name` as a file, to list it or to reach its attributes.
    pub(crate) fn open_folder(&self, name: &[u8]) -> io::Result<File> {
        self.open_to_read(name, READ | OFlags::DIRECTORY)
    }

    /// Opens `name` so that reading leaves its access time alone. Only Linux allows that, and only to the owner or root.
    fn open_to_read(&self, name: &[u8], flags: OFlags) -> io::Result<File> {
        let open = |flags| fs::openat(self.fd(), name, flags | self.link_flag(), Mode::empty());
        #[cfg(target_os = "linux")]
        match open(flags | OFlags::NOATIME) {
            Err(Errno::PERM) => {}
            outcome => return Ok(outcome?.into()),
        }
        Ok(open(flags)?.into())
    }

    pub(crate) fn status(&self, name: &[u8]) -> io::Result<Status> {
        if self.follows_links {
            Ok(fs::statat(self.fd(), name, AtFlags::empty())?.into())
        } else {
            self.own_status(name)
        }
    }

    /// The status of `name` itself, even if it is a symbolic link and this handle follows those.
    pub(crate) fn own_status(&self, name: &[u8]) -> io::Result<Status> {
        Ok(fs::statat(self.fd(), name, AtFlags::SYMLINK_NOFOLLOW)?.into())
    }

    /// Whether `name` is a symbolic link that leads to a folder.
    pub(crate) fn is_link_to_folder(&self, name: &[u8]) -> bool {
        let followed = || fs::statat(self.fd(), name, AtFlags::empty()).map(Status::from);
        self.own_status(name).is_ok_and(|link| link.kind == FileType::Symlink)
            && followed().is_ok_and(|target| target.kind == FileType::Directory)
    }

    pub(crate) fn read_link(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        Ok(fs::readlinkat(self.fd(), name, Vec::new())?.into_bytes())
    }

    /// A path to `name` that leads through no other folder, for the calls that take no handle. Only Linux has one.
    pub(crate) fn path_to(&self, name: &[u8]) -> Option<Vec<u8>> {
        nameless::path_within(self.fd(), name)
    }

    /// Makes a subfolder that its owner can fill, whatever the umask or an inherited ACL would leave of `mode`.
    pub(crate) fn make_folder(&self, name: &[u8], mode: u32) -> io::Result<()> {
        fs::mkdirat(self.fd(), name, permissions(mode))?;
        self.grant_owner_access(name);
        Ok(())
    }

    /// Gives a subfolder's owner every right to it. A failure is ignored, because the call that needs those rights will
    /// fail too, and be reported.
    pub(crate) fn grant_owner_access(&self, name: &[u8]) {
        if let Ok(Status { kind: FileType::Directory, mode, .. }) = self.status(name)
            && mode & 0o700 != 0o700
        {
            let _ = self.set_mode(name, mode | 0o700);
        }
    }

    pub(crate) fn make_symlink(&self, name: &[u8], target: &[u8]) -> io::Result<()> {
        Ok(fs::symlinkat(target, self.fd(), name)?)
    }

    /// Makes `name` another name for `original` in the folder `from`.
    pub(crate) fn make_hard_link(&self, name: &[u8], from: &Self, original: &[u8]) -> io::Result<()> {
        Ok(fs::linkat(from.fd(), original, self.fd(), name, AtFlags::empty())?)
    }

    /// Makes a device of this `kind`, or for any other kind a FIFO. Only its owner may use it.
    pub(crate) fn make_special(&self, name: &[u8], kind: FileType, (major, minor): (u32, u32)) -> io::Result<()> {
        let (kind, device) = match kind {
            FileType::CharacterDevice => (fs::FileType::CharacterDevice, fs::makedev(major, minor)),
            FileType::BlockDevice => (fs::FileType::BlockDevice, fs::makedev(major, minor)),
            _ => (fs::FileType::Fifo, 0),
        };
        Ok(mknodat(self.fd(), name, kind, permissions(0o600), device)?)
    }

    /// Removes a name that is not a folder's.
    pub(crate) fn remove_file(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(self.fd(), name, AtFlags::empty())?)
    }

    pub(crate) fn set_owner(&self, name: &[u8], uid: u32, gid: u32) -> io::Result<()> {
        let (uid, gid) = (Uid::from_raw(uid), Gid::from_raw(gid));
        Ok(fs::chownat(self.fd(), name, Some(uid), Some(gid), AtFlags::SYMLINK_NOFOLLOW)?)
    }

    pub(crate) fn set_modified(&self, name: &[u8], modified: (i64, u32)) -> io::Result<()> {
        Ok(fs::utimensat(self.fd(), name, &timestamps(modified), AtFlags::SYMLINK_NOFOLLOW)?)
    }

    /// Sets the mode of `name` without opening it. On Linux, only the C library can do so without following a link.
    #[allow(unsafe_code)]
    pub(crate) fn set_mode(&self, name: &[u8], mode: u32) -> io::Result<()> {
        let c_name = CString::new(name)?;
        // SAFETY: `self` keeps the descriptor open, and `c_name` is a C string that outlives the call.
        if unsafe { libc::fchmodat(self.fd().as_raw_fd(), c_name.as_ptr(), mode as _, libc::AT_SYMLINK_NOFOLLOW) } == 0
        {
            return Ok(());
        }
        let error = io::Error::last_os_error();
        // Older C libraries refuse the flag whatever the name is.
        if Errno::from_io_error(&error) == Some(Errno::NOTSUP) && self.status(name)?.kind != FileType::Symlink {
            return Ok(fs::chmodat(self.fd(), name, permissions(mode), AtFlags::empty())?);
        }
        Err(error)
    }

    /// Waits until the folder's list of names is on the disk.
    pub(crate) fn sync(&self) -> io::Result<()> {
        // A handle that only passes through cannot be synced, so the folder is opened again.
        Ok(fs::fsync(fs::openat(self.fd(), ".", OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty())?)?)
    }
}

/// Calls `each` with every name in `folder` but `.` and `..`, and with the type that the listing gives it.
pub(crate) fn list_folder(folder: File, mut each: impl FnMut(&[u8], FileType)) -> io::Result<()> {
    for entry in Dir::new(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_bytes();
        if name != b"." && name != b".." {
            each(name, entry.file_type().into());
        }
    }
    Ok(())
}

#[cfg(not(target_vendor = "apple"))]
use fs::mknodat;

/// Stands in for rustix's function of this name, which Apple's systems lack.
#[cfg(target_vendor = "apple")]
#[allow(unsafe_code)]
fn mknodat(folder: BorrowedFd, name: &[u8], kind: fs::FileType, mode: Mode, device: fs::Dev) -> io::Result<()> {
    let name = CString::new(name)?;
    // SAFETY: the borrow keeps the descriptor open, and `name` is a C string that outlives the call.
    let status = unsafe {
        match kind {
            fs::FileType::Fifo => libc::mkfifoat(folder.as_raw_fd(), name.as_ptr(), mode.bits()),
            _ => libc::mknodat(folder.as_raw_fd(), name.as_ptr(), kind.as_raw_mode() | mode.bits(), device),
        }
    };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
