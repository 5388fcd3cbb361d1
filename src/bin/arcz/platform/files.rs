//! Files on Unix.

use super::linux_only::{name_file, nameless_file};
use rustix::fs::{CWD, OFlags};
use rustix::process::{Resource, getrlimit};
use std::fs::{File, FileTimes, Metadata, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

/// What makes two names one file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity {
    pub device: u64,
    pub inode: u64,
}

impl Identity {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

/// Unlike the modification time, no program can set it back.
pub fn change_time(metadata: &Metadata) -> (i64, i64) {
    (metadata.ctime(), metadata.ctime_nsec())
}

pub fn is_block_device(metadata: &Metadata) -> bool {
    metadata.file_type().is_block_device()
}

/// Whether what is written to it is not what is read from it, as with a terminal, a socket or `/dev/null`.
pub fn is_two_way(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device() || metadata.file_type().is_socket()
}

/// A standard stream as a plain file, without the standard library's buffering.
pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// Whether every write goes to the end, wherever the position is. In doubt, yes.
pub fn appends(file: &File) -> bool {
    rustix::fs::fcntl_getfl(file).map_or(true, |flags| flags.contains(OFlags::APPEND))
}

/// How many files the process may have open.
pub fn descriptor_limit() -> usize {
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize)
}

fn new_mode(private: bool) -> u32 {
    if private { 0o600 } else { 0o666 }
}

pub fn create_new(path: &Path, private: bool) -> io::Result<File> {
    File::options().write(true).mode(new_mode(private)).create_new(true).open(path)
}

/// A file in `folder` that has no name until `give_name`, where the system and the file system have such files.
pub fn create_unnamed(folder: &Path, private: bool) -> Option<File> {
    nameless_file(CWD, folder, new_mode(private))
}

/// Fails if `path` exists.
pub fn give_name(unnamed: &File, path: &Path) -> io::Result<()> {
    name_file(unnamed, CWD, path)
}

/// Network file systems report a failed write only when the file is closed, and dropping a `File` ignores that.
#[allow(unsafe_code)]
pub fn check_close(file: &File) -> io::Result<()> {
    let copy = std::os::fd::IntoRawFd::into_raw_fd(file.try_clone()?);
    // SAFETY: the descriptor is open, and nothing else owns it.
    if unsafe { libc::close(copy) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Gives `file` the group, permissions and, for root, the owner of `model`. Nobody gains access if part of that fails.
pub fn copy_access(model: &Metadata, file: &File) -> io::Result<()> {
    let (ours, mut mode) = (file.metadata()?, model.mode() & 0o777);
    if ours.gid() != model.gid() && fchown(file, None, Some(model.gid())).is_err() {
        // With another group, anyone may move between "group" and "others", so both get only what both had.
        let common = mode >> 3 & mode & 0o7;
        mode = mode & 0o700 | common << 3 | common;
    }
    file.set_permissions(Permissions::from_mode(mode))?;
    if ours.uid() != model.uid() {
        let _ = fchown(file, Some(model.uid()), None);
    }
    Ok(())
}

pub fn copy_times(model: &Metadata, file: &File) -> io::Result<()> {
    file.set_times(FileTimes::new().set_accessed(model.accessed()?).set_modified(model.modified()?))
}
