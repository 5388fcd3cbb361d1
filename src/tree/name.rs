//! Member names: bytes, with `/` between their parts.

use crate::platform::os_str;
use std::cmp::Ordering;
use std::path::Path;

/// The name of the folder that holds all the others.
pub(super) const TOP: &[u8] = b".";

pub(super) fn as_path(name: &[u8]) -> &Path {
    Path::new(os_str(name))
}

/// The parts of `path`, without empty ones and `.`.
pub(super) fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|&part| !part.is_empty() && part != TOP)
}

/// The name under which tar stores `path`: what follows any leading `/` and the last `..`.
pub(super) fn relative(path: &[u8]) -> Vec<u8> {
    let mut name = Vec::with_capacity(path.len());
    for part in parts(path) {
        if part == b".." { name.clear() } else { push(&mut name, part) }
    }
    if name.is_empty() { TOP.to_vec() } else { name }
}

/// `path` in its plain form, unless it could lead out of the destination.
pub(super) fn confined(path: &[u8]) -> Option<Vec<u8>> {
    is_confined(path).then(|| relative(path))
}

fn is_confined(path: &[u8]) -> bool {
    !path.starts_with(b"/") && parts(path).all(|part| part != b"..")
}

/// `path` without its first `count` parts, or `None` if nothing is left. As in GNU tar, `.` counts as a part. A path
/// that is to be refused stays whole, so that stripping cannot make it acceptable.
pub(super) fn stripped(path: &[u8], count: usize) -> Option<&[u8]> {
    if count == 0 || !is_confined(path) {
        return Some(path);
    }
    let mut starts = (1..path.len()).filter(|&at| path[at - 1] == b'/' && path[at] != b'/');
    starts.nth(count - 1).map(|at| &path[at..])
}

/// The plain `path` and the folders above it, deepest first, without `.`.
pub(super) fn lineage(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::successors(Some(path), |path| Some(split(path).0)).take_while(|&path| !path.is_empty() && path != TOP)
}

/// Adds `part` to the end of `path`.
pub(super) fn push(path: &mut Vec<u8>, part: &[u8]) {
    if path == TOP {
        path.clear();
    } else if !path.is_empty() && !path.ends_with(b"/") {
        path.push(b'/');
    }
    path.extend(part);
}

/// Splits `path` into its folder and its last part. The folder is empty if there is only one part.
pub(super) fn split(path: &[u8]) -> (&[u8], &[u8]) {
    memchr::memrchr(b'/', path).map_or((&[], path), |at| (&path[..at], &path[at + 1..]))
}

/// The rest of `path`, if it is `folder` or lies within it.
pub(super) fn below<'a>(path: &'a [u8], folder: &[u8]) -> Option<&'a [u8]> {
    if folder == TOP {
        return Some(if path == TOP { &[] } else { path });
    }
    path.strip_prefix(folder).and_then(|rest| if rest.is_empty() { Some(rest) } else { rest.strip_prefix(b"/") })
}

/// Whether `path` lies within `folder`, and is not the folder itself.
pub(super) fn is_within(path: &[u8], folder: &[u8]) -> bool {
    below(path, folder).is_some_and(|rest| !rest.is_empty())
}

/// The length of the longest common prefix.
pub(super) fn shared_len(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The order of members: part by part, so that a folder comes just before all that it holds.
pub(super) fn order(a: &[u8], b: &[u8]) -> Ordering {
    let at = shared_len(a, b);
    // `.` comes first. Where two names first differ, the end of a name sorts before `/`, and `/` before any other byte.
    let rank = |path: &[u8]| (path != TOP, path.get(at).map(|&byte| (byte != b'/', byte)));
    rank(a).cmp(&rank(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_relative() {
        for (path, name) in [("a/", "a"), ("./a//b/.", "a/b"), ("/a", "a"), ("../a", "a"), ("a/../b", "b"), ("/", ".")]
        {
            assert_eq!(relative(path.as_bytes()), name.as_bytes(), "{path}");
        }
    }

    #[test]
    fn parts_are_stripped_as_in_gnu_tar() {
        for (path, count, rest) in [
            ("a/b/c", 2, Some("c")),
            ("./a/b", 1, Some("a/b")),
            ("a//b", 1, Some("b")),
            ("a/", 1, None),
            ("a/b", usize::MAX, None),
            ("../a", 1, Some("../a")),
        ] {
            assert_eq!(stripped(path.as_bytes(), count), rest.map(str::as_bytes), "{path}");
        }
    }

    #[test]
    fn a_folder_comes_just_before_what_it_holds() {
        let sorted = [".", "!", ".a", "a", "a/b", "a/b/c", "a/b!", "a!", "b"];
        for (i, a) in sorted.iter().enumerate() {
            for (j, b) in sorted.iter().enumerate() {
                assert_eq!(order(a.as_bytes(), b.as_bytes()), i.cmp(&j), "{a} {b}");
            }
        }
    }
}
