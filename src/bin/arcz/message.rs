//! What the user reads: failures, warnings and reports, with names made safe to print.

#[path = "../../tree/escape.rs"]
mod escaping;

use crate::args::Args;
use crate::platform::{Blocking, check_close, duplicate};
use std::cell::RefCell;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

pub const STDIN: &str = "standard input";
pub const STDOUT: &str = "standard output";

pub type Outcome<T = ()> = Result<T, Failure>;

/// Why the exit status will not be 0.
#[derive(Debug)]
pub struct Failure {
    /// `None` once the user has been told.
    message: Option<String>,
    status: u8,
    at_limit: bool,
}

impl Failure {
    pub fn new(name: impl AsRef<Path>, cause: impl Display) -> Self {
        Self { message: Some(about(name.as_ref(), cause)), status: 1, at_limit: false }
    }

    pub fn usage(problem: impl Display) -> Self {
        Self {
            message: Some(format!("{problem}\nFor more information, try 'arcz --help'.")),
            status: 2,
            at_limit: false,
        }
    }

    /// For `map_err`: says that `action`, such as "cannot open", failed on `name`.
    pub fn io<E: Display>(name: impl AsRef<Path>, action: &str) -> impl FnOnce(E) -> Self {
        move |cause| Self::new(name, format_args!("{action}: {cause}"))
    }

    /// Blames the file that `error` names, or else `output` for a failed write and `input` for all the rest.
    pub fn blame(error: &arcz::Error, input: &Path, output: &Path) -> Self {
        let side = if error.kind() == arcz::ErrorKind::Write { output } else { input };
        Self { at_limit: error.kind() == arcz::ErrorKind::Limit, ..Self::new(error.path().unwrap_or(side), error) }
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

    pub fn report(self) -> ExitCode {
        self.reported().status.into()
    }
}

/// Something is amiss, but the output is sound. `-q` hides it.
pub fn warn(args: &Args, name: impl AsRef<Path>, text: impl Display) {
    if !args.quiet {
        say(about(name.as_ref(), format_args!("warning: {text}")));
    }
}

/// A line on standard error about `name`, whatever the flags.
pub fn tell(name: impl AsRef<Path>, text: impl Display) {
    say(about(name.as_ref(), text));
}

/// Writes a report on standard output, in one piece.
pub fn print(text: impl AsRef<[u8]>) -> Outcome {
    let mut stdout = stdout()?;
    stdout.write_all(text.as_ref()).and_then(|()| check_close(&stdout.0)).map_err(Failure::io(STDOUT, "cannot write"))
}

/// Prints the text of `--help` or `--version`, which clap hands over as an error. Its own `exit` hides a failed write.
pub fn print_help(help: &clap::Error) -> Outcome {
    let stdout = stdout()?;
    let printed = help.print().and_then(|()| io::stdout().flush());
    printed.and_then(|()| check_close(&stdout.0)).map_err(Failure::io(STDOUT, "cannot write"))
}

/// Unbuffered. Whoever writes to it checks the close afterwards.
pub fn stdout() -> Outcome<Blocking<File>> {
    duplicate(io::stdout()).map(Blocking).map_err(Failure::io(STDOUT, "cannot write"))
}

fn about(name: &Path, text: impl Display) -> String {
    let mut text = text.to_string();
    // The standard library appends the error's number, which tells a user nothing more.
    while let Some(start) = text.find(" (os error ")
        && let Some(len) = text[start..].find(')')
    {
        text.replace_range(start..=start + len, "");
    }
    format!("{}: {text}", escape(name))
}

thread_local! {
    /// The lines that `capture` is holding back on this thread.
    static CAPTURED: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Runs `job`, and returns the lines that it had for standard error instead of printing them.
pub fn capture<T>(job: impl FnOnce() -> T) -> (T, Vec<String>) {
    CAPTURED.set(Some(Vec::new()));
    (job(), CAPTURED.take().unwrap_or_default())
}

/// Whether this thread is within `capture`, and so must leave the terminal alone.
pub fn is_captured() -> bool {
    CAPTURED.with_borrow(Option::is_some)
}

/// One write, so that the lines of parallel runs do not mix. If it fails, there is nobody to tell.
pub fn say(line: String) {
    CAPTURED.with_borrow_mut(|captured| match captured {
        Some(lines) => lines.push(line),
        None => {
            let line = format!("arcz: {line}\n");
            // With no descriptor to spare, there is still the stream itself.
            let _ = match duplicate(io::stderr()) {
                Ok(stderr) => Blocking(stderr).write_all(line.as_bytes()),
                Err(_) => io::stderr().write_all(line.as_bytes()),
            };
        }
    });
}

/// `name`, safe to print.
pub fn escape(name: impl AsRef<Path>) -> String {
    escaping::escape(name.as_ref().as_os_str().as_encoded_bytes())
}
