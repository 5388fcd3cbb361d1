//! Names the format of a file that is not an arcz archive.

use crate::error::{Error, ErrorKind};

/// How each format starts, its name, and the command that reads it.
const SIGNATURES: [(&[u8], &str, &str); 10] = [
    (b"\x1f\x8b", "gzip", "gzip -d"),
    (b"\x28\xb5\x2f\xfd", "zstd", "zstd -d"),
    (b"\x50\x2a\x4d\x18", "zstd", "zstd -d"),
    (b"\xfd7zXZ\0", "xz", "xz -d"),
    (b"PK\x03\x04", "zip", "unzip"),
    (b"PK\x05\x06", "zip", "unzip"),
    (b"BZh", "bzip2", "bzip2 -d"),
    (b"BZ3v1", "bzip3", "bzip3 -d"),
    (b"\x04\x22\x4d\x18", "lz4", "lz4 -d"),
    (b"7z\xbc\xaf\x27\x1c", "7-Zip", "7z x"),
];

/// Whether a file that starts with these bytes is in another known format. It may hold an archive, but is not one.
pub(crate) fn is_foreign(start: &[u8]) -> bool {
    /// Where a tar header has its magic.
    const TAR_MAGIC_AT: usize = 257;
    let is_tar = start.get(TAR_MAGIC_AT..).is_some_and(|rest| rest.starts_with(b"ustar"));
    is_tar || SIGNATURES.iter().any(|(signature, ..)| start.starts_with(signature))
}

pub(super) fn not_an_archive(start: &[u8]) -> Error {
    let message = match SIGNATURES.iter().find(|(signature, ..)| start.starts_with(signature)) {
        Some((_, format, tool)) => format!("not an arcz archive: it is in {format} format (try `{tool}`)"),
        None if start.is_empty() => "not an arcz archive: it is empty".to_owned(),
        None => "not an arcz archive".to_owned(),
    };
    Error::new(ErrorKind::NotAnArchive, message)
}
