//! File names as bytes. `OsStr::as_encoded_bytes` is the way back.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

pub(crate) fn os_str(bytes: &[u8]) -> &OsStr {
    OsStr::from_bytes(bytes)
}
