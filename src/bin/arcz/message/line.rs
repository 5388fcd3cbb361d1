//! One message, and what makes it like another.

use arcz::tree::escape;
use std::fmt::Display;
use std::path::Path;

/// Messages are alike if they start with the same this many words. Later words may be names.
const TELLING_WORDS: usize = 4;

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

    pub(super) fn warning(name: &Path, text: impl Display) -> Self {
        Self::new(name, text.to_string(), true)
    }

    fn new(name: &Path, mut text: String, is_warning: bool) -> Self {
        let mut gist: String = text.split_inclusive(' ').take(TELLING_WORDS).collect();
        gist.retain(|character| !character.is_ascii_digit());
        // The standard library appends the error's number, which tells a user nothing more.
        while let Some(start) = text.find(" (os error ")
            && let Some(len) = text[start..].find(')')
        {
            gist.extend(text.drain(start..=start + len));
        }
        let label = if is_warning { "warning: " } else { "" };
        Self { text: format!("{}: {label}{text}", escape(name)), kind: Some(LineKind { is_warning, gist }) }
    }
}
