//! The patterns that choose members. As in tar, `*` matches `/` too, and a folder stands for all that it holds.

use super::glob::{Glob, units};
use super::name;
use globset::{GlobBuilder, GlobMatcher};
use std::collections::HashMap;

/// Tuning: this many plain names are tried one by one, which is quicker than looking up the parts of a path.
const FEW_NAMES: usize = 16;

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

    /// Whether it matches only where a path spells it out. `.` does not count, since it matches every path.
    fn is_plain(&self) -> bool {
        self.globs.is_empty() && self.extended.is_empty() && self.literal != name::TOP
    }

    fn matches(&self, path: &[u8]) -> bool {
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

/// Patterns, numbered in the order in which they were added. A list may hold every name in a tree, so plain names are
/// looked up, and not tried one by one.
#[derive(Clone, Debug, Default)]
pub(super) struct Patterns {
    all: Vec<Pattern>,
    /// The numbers of the patterns that are tried on every path.
    tried: Vec<usize>,
    /// The numbers of the others, by their plain names.
    by_name: HashMap<Vec<u8>, Vec<usize>>,
    longest_name: usize,
}

impl Patterns {
    pub(super) fn push(&mut self, pattern: Pattern) {
        let number = self.all.len();
        if number >= FEW_NAMES && pattern.is_plain() {
            self.longest_name = self.longest_name.max(pattern.literal.len());
            self.by_name.entry(pattern.literal.clone()).or_default().push(number);
        } else {
            self.tried.push(number);
        }
        self.all.push(pattern);
    }

    pub(super) fn all(&self) -> &[Pattern] {
        &self.all
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(super) fn any_matches(&self, path: &[u8]) -> bool {
        !self.is_empty() && self.matching(path).next().is_some()
    }

    /// The numbers of the patterns that match `path`, in no order. One may come more than once.
    pub(super) fn matching(&self, path: &[u8]) -> impl Iterator<Item = usize> {
        let looked_up = (!self.by_name.is_empty()).then(|| self.named_within(path)).into_iter().flatten();
        looked_up.chain(&self.tried).copied().filter(move |&number| self.all[number].matches(path))
    }

    /// The numbers of the plain names that are a run of whole parts of `path`.
    fn named_within(&self, path: &[u8]) -> impl Iterator<Item = &usize> {
        let starts = std::iter::once(0).chain(memchr::memchr_iter(b'/', path).map(|at| at + 1));
        starts.map(move |start| &path[start..]).flat_map(move |rest| {
            let ends = memchr::memchr_iter(b'/', rest).chain([rest.len()]).take_while(|&end| end <= self.longest_name);
            ends.filter_map(move |end| self.by_name.get(&rest[..end])).flatten()
        })
    }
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
            (".", "a/b", true, true),
            ("b/c", "a/b/c", false, true),
        ] {
            assert_eq!(Pattern::anchored(pattern.as_bytes()).matches(path.as_bytes()), anchored, "{pattern} {path}");
            let mut many = Patterns::default();
            (0..FEW_NAMES).for_each(|number| many.push(Pattern::floating(format!("other{number}").as_bytes())));
            many.push(Pattern::anchored(pattern.as_bytes()));
            many.push(Pattern::floating(pattern.as_bytes()));
            let is_found = |number| many.matching(path.as_bytes()).any(|found| found == number);
            assert_eq!([FEW_NAMES, FEW_NAMES + 1].map(is_found), [anchored, floating], "{pattern} {path}");
            assert_eq!(Pattern::floating(pattern.as_bytes()).matches(path.as_bytes()), floating, "{pattern} {path}");
        }
    }
}
