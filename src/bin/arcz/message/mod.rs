//! Lines on standard error.

mod line;
mod repeats;

pub use line::Line;

use crate::platform::{Blocking, duplicate};
use indicatif::ProgressBar;
use repeats::Repeats;
use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What messages call the standard streams.
pub const STDIN: &str = "standard input";
pub const STDOUT: &str = "standard output";

/// What the threads that write to standard error share.
struct Screen {
    bar: Option<ProgressBar>,
    /// `None` while every line is shown.
    repeats: Option<Repeats>,
}

static SCREEN: Mutex<Screen> = Mutex::new(Screen { bar: None, repeats: None });

fn screen() -> MutexGuard<'static, Screen> {
    SCREEN.lock().unwrap_or_else(PoisonError::into_inner)
}

thread_local! {
    /// The lines that `capture` is holding back on this thread.
    static CAPTURED: RefCell<Option<Vec<Line>>> = const { RefCell::new(None) };
}

/// Says `text` about the file `name`, even with `-q`.
pub fn tell(name: impl AsRef<Path>, text: impl Display) {
    say(Line::about(name.as_ref(), text));
}

pub fn warn(name: &Path, text: impl Display) {
    say(Line::warning(name, text));
}

/// Warns about the command line, and not about any file.
pub fn warn_of_usage(text: impl Display) {
    say(Line::plain(format!("warning: {text}")));
}

/// Runs `job`, and returns the lines that it had for standard error instead of printing them.
pub fn capture<T>(job: impl FnOnce() -> T) -> (T, Vec<Line>) {
    CAPTURED.set(Some(Vec::new()));
    let result = job();
    (result, CAPTURED.take().unwrap_or_default())
}

/// Whether this thread is within `capture`, and so must leave the terminal alone.
pub fn is_captured() -> bool {
    CAPTURED.with_borrow(Option::is_some)
}

/// Prints `line`, unless enough like it have been printed.
pub fn say(line: Line) {
    CAPTURED.with_borrow_mut(|captured| match captured {
        Some(lines) => lines.push(line),
        None => {
            let mut screen = screen();
            if screen.repeats.as_mut().is_none_or(|repeats| repeats.admit(&line)) {
                screen.print(&line.text);
            }
        }
    });
}

/// From now on, only the first few lines of each kind are printed. `count_repeats` must follow.
pub fn limit_repeats() {
    screen().repeats = Some(Repeats::default());
}

/// Says how many lines of each kind were not printed, and starts counting afresh.
pub fn count_repeats() {
    let mut screen = screen();
    let counts = screen.repeats.as_mut().map(std::mem::take).map(Repeats::into_counts);
    counts.into_iter().flatten().for_each(|line| screen.print(&line));
}

/// Changes the progress bar that lines must keep clear of. No line is printed while `change` runs.
pub fn with_bar(change: impl FnOnce(&mut Option<ProgressBar>)) {
    change(&mut screen().bar);
}

/// Runs `print`, which writes whole lines to what may be the terminal, with the progress bar out of its way.
pub fn clear_of_bar<T>(print: impl FnOnce() -> T) -> T {
    screen().clear_of_bar(print)
}

/// Writes to standard error. If that fails, there is nobody to tell.
pub fn write_stderr(text: &str) {
    // If the process has run out of descriptors, the text must still get out, so it goes unduplicated.
    let _ = match duplicate(io::stderr()) {
        Ok(stderr) => Blocking(stderr).write_all(text.as_bytes()),
        Err(_) => io::stderr().write_all(text.as_bytes()),
    };
}

impl Screen {
    fn clear_of_bar<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    /// Prints a line in one write, so that the lines of parallel runs do not mix.
    fn print(&self, text: &str) {
        self.clear_of_bar(|| write_stderr(&format!("arcz: {text}\n")));
    }
}
