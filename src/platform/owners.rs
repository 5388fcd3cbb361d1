//! The names of users and groups.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int};
use std::mem::MaybeUninit;

/// Calls one of the `get*_r` functions with growing room for its strings, and reads the record that it finds.
///
/// # Safety
/// `call` must return 0 with a result that is not null only after filling the record.
unsafe fn look_up<R, T>(
    call: impl Fn(*mut R, *mut c_char, usize, *mut *mut R) -> c_int,
    read: impl FnOnce(&R) -> T,
) -> Option<T> {
    for room in [1 << 12, 1 << 16, 1 << 22] {
        let (mut record, mut strings, mut found) = (MaybeUninit::uninit(), vec![0; room], std::ptr::null_mut());
        match call(record.as_mut_ptr(), strings.as_mut_ptr(), room, &mut found) {
            libc::ERANGE => {}
            // SAFETY: the call succeeded, so the record is filled, and the strings that it points to are still alive.
            0 if !found.is_null() => return Some(read(unsafe { record.assume_init_ref() })),
            _ => break,
        }
    }
    None
}

pub(crate) fn user_name(id: u32) -> Option<Vec<u8>> {
    // SAFETY: `look_up` passes valid pointers, and the name of a record that was found is a C string.
    unsafe { look_up(|r, s, n, f| libc::getpwuid_r(id, r, s, n, f), |r| CStr::from_ptr(r.pw_name).to_bytes().to_vec()) }
}

pub(crate) fn group_name(id: u32) -> Option<Vec<u8>> {
    // SAFETY: as in `user_name`.
    unsafe { look_up(|r, s, n, f| libc::getgrgid_r(id, r, s, n, f), |r| CStr::from_ptr(r.gr_name).to_bytes().to_vec()) }
}

pub(crate) fn user_id(name: &[u8]) -> Option<u32> {
    let name = CString::new(name).ok()?;
    // SAFETY: `look_up` passes valid pointers, and `name` is a C string.
    unsafe { look_up(|r, s, n, f| libc::getpwnam_r(name.as_ptr(), r, s, n, f), |r| r.pw_uid) }
}

pub(crate) fn group_id(name: &[u8]) -> Option<u32> {
    let name = CString::new(name).ok()?;
    // SAFETY: as in `user_id`.
    unsafe { look_up(|r, s, n, f| libc::getgrnam_r(name.as_ptr(), r, s, n, f), |r| r.gr_gid) }
}
