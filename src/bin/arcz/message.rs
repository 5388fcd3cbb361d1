//! Lines on standard error.

use crate::platform::{Blocking, duplicate};
use arcz::tree::escape;
use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

/// What messages call the standard streams.
pub const STDIN: &str = "standard input";
pub const STDOUT: &str = "standard output";

/// Says `text` about the file `name`, even with `-q`.
pub fn tell(name: impl AsRef<Path>, text: impl Display) {
    say(about(name.as_ref(), text));
}

/// Returns `NAME: TEXT`, with the name made safe to print.
pub fn about(name: &Path, text: impl Display) -> String {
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
    let result = job();
    (result, CAPTURED.take().unwrap_or_default())
}

/// Whether this thread is within `capture`, and so must leave the terminal alone.
pub fn is_captured() -> bool {
    CAPTURED.with_borrow(Option::is_some)
}

/// Prints `line` in one write, so that the lines of parallel runs do not mix. If that fails, there is nobody to tell.
pub fn say(line: String) {
    CAPTURED.with_borrow_mut(|captured| match captured {
        Some(lines) => lines.push(line),
        None => {
            let line = format!("arcz: {line}\n");
            // If the process has run out of descriptors, the message must still get out, so it goes unduplicated.
            let _ = match duplicate(io::stderr()) {
                Ok(stderr) => Blocking(stderr).write_all(line.as_bytes()),
                Err(_) => io::stderr().write_all(line.as_bytes()),
            };
        }
    });
}
