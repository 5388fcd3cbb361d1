//! The patterns that choose members. As in tar, `*` matches `/` too, and a folder stands for all that it holds.

use super::glob::{Glob, units};
use super::name;
use globset::{GlobBuilder, GlobMatcher};

#[derive(Clone, Debug)]
pub(super) struct Pattern {
    /// The pattern as the caller spelt it, for messages.
    pub(super) given: Vec<u8>,
    /// The pattern read as a plain name, because a name always matches itself, whatever brackets it holds.
    literal: Vec<u8>,
    anchored: bool,
    globs: Vec<Glob>,
    /// Matchers for `{a,b}` and `**/`, which tar lacks. They only ever add to what the pattern matches.
    extended: Vec<GlobMatcher>,
}

impl Pattern {
    /// Matches from the start of a name.
    pub(super) fn anchored(given: &[u8]) -> Self {
        Self::new(given, true)
    }

    /// Matches from the start of any part of a name, unless the pattern begins with `/`, `./` or `../`.
    pub(super) fn floating(given: &[u8]) -> Self {
        Self::new(given, [&b"/"[..], b"./", b"../"].iter().any(|start| given.starts_with(start)))
    }

    fn new(given: &[u8], anchored: bool) -> Self {
        // An empty pattern, as from an unset variable, matches nothing.
        let literal = if given.is_empty() { Vec::new() } else { name::relative(given) };
        let starts = if anchored { &[""][..] } else { &["", "*/"] };
        let is_wild = literal.iter().any(|byte| b"*?[\\".contains(byte));
        let globs = starts.iter().filter(|_| is_wild).map(|start| Glob::new(&[start.as_bytes(), &literal].concat()));
        let globs = globs.collect();
        let wild = str::from_utf8(&literal).ok().filter(|text| text.contains('{') || text.contains("**/"));
        let forms = wild.into_iter().flat_map(|text| {
            starts.iter().flat_map(move |start| [format!("{start}{text}"), format!("{start}{text}/*")])
        });
        let extended = forms.filter_map(|form| Some(GlobBuilder::new(&form).build().ok()?.compile_matcher())).collect();
        Self { given: given.to_vec(), literal, anchored, globs, extended }
    }

    pub(super) fn matches(&self, path: &[u8]) -> bool {
        let starts_at = |at: usize| name::below(&path[at..], &self.literal).is_some();
        !self.literal.is_empty()
            && (starts_at(0)
                || !self.anchored && memchr::memchr_iter(b'/', path).any(|at| starts_at(at + 1))
                || !self.globs.is_empty() && self.any_glob_matches(&units(path))
                || self.extended.iter().any(|glob| glob.is_match(name::as_path(path))))
    }

    fn any_glob_matches(&self, path: &[u32]) -> bool {
        self.globs.iter().any(|glob| glob.matches(path))
    }
}

pub(super) fn any_matches(patterns: &[Pattern], path: &[u8]) -> bool {
    patterns.iter().any(|pattern| pattern.matches(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_as_in_tar() {
        for (pattern, path, anchored, floating) in [
            ("a", "a/b/c", true, true),
            ("a", "ab", false, false),
            ("b/", "a/b/c", false, true),
            ("./b", "a/b/c", false, false),
            ("*.c", "a/b\n.c", true, true),
            ("b?", "a/b1/c", false, true),
            ("a[1]", "a[1]", true, true),
            ("a[1]", "a1/x", true, true),
            ("a[", "a[", true, true),
            ("*.{c,h}", "a/b.h", true, true),
            ("a/**/b", "a/b", true, true),
            ("caf?", "a/café/b", false, true),
            ("", "a", false, false),
        ] {
            assert_eq!(Pattern::anchored(pattern.as_bytes()).matches(path.as_bytes()), anchored, "{pattern} {path}");
            assert_eq!(Pattern::floating(pattern.as_bytes()).matches(path.as_bytes()), floating, "{pattern} {path}");
        }
    }
}
