//! The golden files and their manifest.

use std::fs;
use std::path::Path;

pub struct Case {
    /// From the golden folder, such as `accept/empty.arcz`.
    pub name: String,
    pub bytes: Vec<u8>,
    /// The original's size and SHA-256, or the error's kind and message.
    pub expected: String,
}

pub fn folder() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/formats/golden"))
}

/// The manifest's entries whose names start and end like this.
pub fn cases(start: &str, end: &str) -> Vec<Case> {
    let manifest = fs::read_to_string(folder().join("manifest.txt")).unwrap();
    let entries = manifest.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(' '));
    let cases: Vec<_> = (entries.filter(|(name, _)| name.starts_with(start) && name.ends_with(end)))
        .map(|(name, expected)| Case {
            name: name.into(),
            bytes: fs::read(folder().join(name)).unwrap(),
            expected: expected.trim().into(),
        })
        .collect();
    assert!(!cases.is_empty(), "the manifest has no {start}*{end}");
    cases
}
