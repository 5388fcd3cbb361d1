//! One message, and what makes it like another.

use arcz::tree::escape;
use std::fmt::Display;
use std::path::Path;

/// Messages are alike if they start with the same this many words. Later words may be names.
const TELLING_WORDS: usize = 4;
/// How the standard library starts the number of a system error.
const SYSTEM_ERROR: &str = " (os error ";

#[derive(Debug)]
pub struct Line {
    pub(super) text: String,
    /// `None` for a line that is always printed.
    pub(super) kind: Option<LineKind>,
}

/// What messages that differ only in their names and numbers have in common.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct LineKind {
    pub(super) is_warning: bool,
    /// The first words without their digits, and then the system's error number if there is one.
    pub(super) gist: String,
}

impl Line {
    pub fn plain(text: String) -> Self {
        Self { text, kind: None }
    }

    /// Reads `NAME: TEXT`, with the name made safe to print.
    pub fn about(name: &Path, text: impl Display) -> Self {
        Self::new(name, text.to_string(), false)
    }

    /// Has the line printed however many like it there are, unless it only passes on an error of the system.
    pub fn always_shown(self) -> Self {
        Self { kind: self.kind.filter(|kind| kind.gist.contains(SYSTEM_ERROR)), ..self }
    }

    pub(super) fn warning(name: &Path, text: impl Display) -> Self {
        Self::new(name, text.to_string(), true)
    }

    fn new(name: &Path, mut text: String, is_warning: bool) -> Self {
        let mut gist: String = text.split_inclusive(' ').take(TELLING_WORDS).collect();
        gist.retain(|character| !character.is_ascii_digit());
        // The standard library appends the error's number, which tells a user nothing more.
        while let Some(start) = text.find(SYSTEM_ERROR)
            && let Some(len) = text[start..].find(')')
        {
            gist.extend(text.drain(start..=start + len));
        }
        let label = if is_warning { "warning: " } else { "" };
        Self { text: format!("{}: {label}{text}", escape(name)), kind: Some(LineKind { is_warning, gist }) }
    }
}
