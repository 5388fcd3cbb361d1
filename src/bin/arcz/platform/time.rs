//! The local time, which only the C library knows.

/// Shows `seconds` since 1970 in the form `2024-02-29 23:59`, or as a bare number if it is beyond the calendar.
#[allow(unsafe_code)]
pub fn local_minute(seconds: i64) -> String {
    let mut time = std::mem::MaybeUninit::uninit();
    // SAFETY: both pointers come from live references. The call returns null, or else fills `time` and returns its
    // address, so the reference made here is to an initialised value.
    let Some(time) = (unsafe { libc::localtime_r(&(seconds as _), time.as_mut_ptr()).as_ref() }) else {
        return seconds.to_string();
    };
    let (year, month) = (i64::from(time.tm_year) + 1900, time.tm_mon + 1);
    format!("{year:04}-{month:02}-{:02} {:02}:{:02}", time.tm_mday, time.tm_hour, time.tm_min)
}
