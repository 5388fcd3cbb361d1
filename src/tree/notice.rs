//! What callers are told about single members, and about the whole job.

use super::escape::escape;
use super::name::as_path;
use crate::error::{Error, ErrorKind};
use crate::stream::Totals;
use std::{fmt, io};

/// Trouble that did not end the work. Its text starts with the member's name, escaped.
#[derive(Debug)]
pub struct Notice {
    error: Error,
    failure: bool,
}

impl Notice {
    pub(super) fn failure(error: Error) -> Self {
        Self { error, failure: true }
    }

    pub(super) fn remark(error: Error) -> Self {
        Self { error, failure: false }
    }

    /// Whether something is missing or wrong in the result. Otherwise it is a remark, such as on a skipped socket.
    pub fn is_failure(&self) -> bool {
        self.failure
    }

    /// The cause. Its path is the member's, where one is concerned.
    pub fn error(&self) -> &Error {
        &self.error
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.error.path() {
            Some(path) => write!(f, "{}: {}", escape(path.as_os_str().as_encoded_bytes()), self.error),
            None => self.error.fmt(f),
        }
    }
}

/// How the work on a tree went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "some members may have failed"]
pub struct Report {
    /// How many members were archived, or chosen from the archive.
    pub members: u64,
    /// How many of the notices were failures.
    pub failures: u64,
    /// How many differences a comparison found, other than files that are only on the disk.
    pub differences: u64,
    /// The bytes of the tar stream and of the archive that were handled.
    pub totals: Totals,
}

/// Hands notices to the caller, and keeps count.
pub(super) struct Notifier<'a> {
    notify: &'a mut dyn FnMut(Notice),
    pub(super) report: Report,
}

impl<'a> Notifier<'a> {
    pub(super) fn new(notify: &'a mut dyn FnMut(Notice)) -> Self {
        Self { notify, report: Report::default() }
    }

    pub(super) fn tell(&mut self, notice: Notice) {
        self.report.failures += u64::from(notice.failure);
        (self.notify)(notice);
    }

    pub(super) fn fail(&mut self, path: &[u8], error: Error) {
        self.tell(Notice::failure(error.in_file(as_path(path))));
    }

    pub(super) fn remark(&mut self, path: &[u8], error: Error) {
        self.tell(Notice::remark(error.in_file(as_path(path))));
    }
}

/// Makes a function for `map_err` that turns the failure of a call that reads the tree into an `Error`.
pub(super) fn reading<E: Into<io::Error>>(message: &'static str) -> impl Fn(E) -> Error {
    move |cause| Error::io(ErrorKind::Read, message, cause.into())
}

/// Makes a function for `map_err` that turns the failure of a call that writes the tree into an `Error`.
pub(super) fn writing<E: Into<io::Error>>(message: &'static str) -> impl Fn(E) -> Error {
    move |cause| Error::io(ErrorKind::Write, message, cause.into())
}
