//! Tells damage, which recovery goes on past, from the failures that end it.

use crate::error::{Error, ErrorKind};
use crate::platform::is_bad_sector;
use std::io;

/// Whether `error` says that stored bytes are bad, because a checksum failed or the disk reported it. Any other failure
/// to read, such as a lost connection, says nothing about the bytes.
pub(crate) fn is_damage(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::Corrupt | ErrorKind::Truncated => true,
        ErrorKind::Read => error.io_error().and_then(io::Error::raw_os_error).is_some_and(is_bad_sector),
        _ => false,
    }
}
