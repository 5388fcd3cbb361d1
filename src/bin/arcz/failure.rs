//! Why the exit status will not be 0.

use crate::message::{Line, say};
use arcz::ErrorKind;
use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

const FAILURE_STATUS: u8 = 1;
const USAGE_STATUS: u8 = 2;

pub type Outcome<T = ()> = Result<T, Failure>;

/// A message for the user, and the exit status that goes with it.
#[derive(Debug)]
pub struct Failure {
    /// `None` once the user has been told.
    message: Option<Line>,
    status: u8,
    at_limit: bool,
}

impl Failure {
    /// A failure of the file `name`. It is never lost in a count of like ones, unless it is an error of the system, so
    /// every archive that is damaged gets named.
    pub fn new(name: impl AsRef<Path>, cause: impl Display) -> Self {
        Self { message: Some(Line::about(name.as_ref(), cause).always_shown()), ..Self::told() }
    }

    /// Like `new`, for a slip that fails every file of a batch alike. Only the first few are named.
    pub fn routine(name: impl AsRef<Path>, cause: impl Display) -> Self {
        Self { message: Some(Line::about(name.as_ref(), cause)), ..Self::told() }
    }

    /// A failure of which the user has been told already.
    pub fn told() -> Self {
        Self { message: None, status: FAILURE_STATUS, at_limit: false }
    }

    /// A mistake on the command line.
    pub fn usage(problem: impl Display) -> Self {
        let message = format!("{problem}\nFor more information, try 'arcz --help'.");
        Self { message: Some(Line::plain(message)), status: USAGE_STATUS, at_limit: false }
    }

    /// Returns a function for `map_err` that says that `action`, such as "cannot open", failed on `name`.
    pub fn io<E: Display>(name: impl AsRef<Path>, action: &str) -> impl FnOnce(E) -> Self {
        move |cause| Self::new(name, format_args!("{action}: {cause}"))
    }

    /// Blames the file that `error` names. If it names none, blames `output` for a failed write and `input` otherwise.
    pub fn blame(error: &arcz::Error, input: &Path, output: &Path) -> Self {
        let side = if error.kind() == ErrorKind::Write { output } else { input };
        Self { at_limit: error.kind() == ErrorKind::Limit, ..Self::new(error.path().unwrap_or(side), error) }
    }

    /// Like `blame`, but points to `--recover` if the archive `input` is damaged.
    pub fn blame_with_hint(error: &arcz::Error, input: &Path, output: &Path) -> Self {
        match error.kind() {
            ErrorKind::Corrupt | ErrorKind::Truncated => {
                Self::new(input, format_args!("{error}; --recover can save what is intact"))
            }
            _ => Self::blame(error, input, output),
        }
    }

    /// Whether the library met a limit, so that more memory might help.
    pub fn is_at_limit(&self) -> bool {
        self.at_limit
    }

    /// Tells the user now, and keeps the status for later.
    pub fn reported(mut self) -> Self {
        if let Some(message) = self.message.take() {
            say(message);
        }
        self
    }

    /// Tells the user, unless that has been done, and returns the exit status.
    pub fn report(self) -> ExitCode {
        self.reported().status.into()
    }
}
