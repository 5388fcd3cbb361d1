//! Files on Unix.

use rustix::fs::OFlags;
use std::fs::{File, Metadata};
use std::os::unix::fs::{FileTypeExt, MetadataExt};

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

/// Whether every write goes to the end, wherever the position is. In doubt, yes.
pub fn appends(file: &File) -> bool {
    rustix::fs::fcntl_getfl(file).map_or(true, |flags| flags.contains(OFlags::APPEND))
}
