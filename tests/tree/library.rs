//! Helpers for the tests that go through the library.

use arcz::tree::{Extractor, Report, compress_indexed};
use arcz::{Archive, Input, Options};
use std::io::Cursor;
use testkit::{BLOCK, Sandbox};

/// Small blocks, so that headers and files straddle them.
pub fn options() -> Options {
    Options::new().block_size(BLOCK).threads(3)
}

pub fn extractor() -> Extractor {
    Extractor::new(&options())
}

pub fn pipe(bytes: &[u8]) -> Input {
    Input::from_reader(Cursor::new(bytes.to_vec()))
}

pub fn file(sandbox: &Sandbox, bytes: &[u8]) -> Input {
    let _ = std::fs::remove_file(sandbox.path("input"));
    sandbox.write("input", bytes);
    Input::open(sandbox.path("input")).unwrap()
}

pub fn indexed(tar: &[u8]) -> Vec<u8> {
    let mut archive = Vec::new();
    compress_indexed(pipe(tar), &mut archive, &options()).unwrap();
    archive
}

pub fn unindexed(tar: &[u8]) -> Vec<u8> {
    arcz::compress(tar, &options()).unwrap()
}

pub fn open(archive: &[u8]) -> Archive {
    Archive::from_bytes(archive.to_vec(), &options()).unwrap()
}

pub fn names(extractor: &Extractor, archive: &[u8]) -> Vec<String> {
    let mut names = Vec::new();
    let keep = |member: &arcz::tree::Member| {
        names.push(member.path().to_string_lossy().into_owned());
        Ok(())
    };
    assert_eq!(extractor.list(&open(archive), keep, drop).unwrap().failures, 0);
    names
}

/// Extracts into the sandbox's `folder`. Returns the outcome, and the notices as lines.
pub fn attempt(extractor: &Extractor, input: Input, sandbox: &Sandbox, folder: &str) -> (arcz::Result<Report>, String) {
    let mut said = String::new();
    let outcome = extractor.extract(input, sandbox.path(folder), |notice| said += &format!("{notice}\n"));
    (outcome, said)
}

/// Extracts, and asserts that there was no trouble.
#[track_caller]
pub fn extract(extractor: &Extractor, input: Input, sandbox: &Sandbox, folder: &str) {
    let (outcome, said) = attempt(extractor, input, sandbox, folder);
    assert_eq!((outcome.unwrap().failures, &said[..]), (0, ""));
}

#[track_caller]
pub fn contents(extractor: &Extractor, archive: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    assert_eq!(extractor.concatenate(pipe(archive), &mut bytes, |notice| panic!("{notice}")).unwrap().failures, 0);
    bytes
}

/// The differences between `archive` and the sandbox's `folder`, each as its path and its kind.
#[track_caller]
pub fn differences(extractor: &Extractor, archive: &[u8], sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let mut found = Vec::new();
    let each = |it: arcz::tree::Difference| found.push(format!("{} {:?}", it.path().display(), it.kind()));
    let report = extractor.diff(pipe(archive), sandbox.path(folder), each, |notice| panic!("{notice}")).unwrap();
    assert_eq!(report.differences, found.iter().filter(|line| !line.ends_with(" Extra")).count() as u64);
    found
}

/// Whether `tar` is GNU tar, whose flags the tests use.
#[track_caller]
pub fn has_gnu_tar() -> bool {
    testkit::require(Sandbox::new().shell("tar --version | grep GNU").status.success(), "GNU tar")
}

#[cfg(target_os = "linux")]
pub mod xattr {
    use testkit::Sandbox;

    pub fn set(sandbox: &Sandbox, path: &str, name: &str, value: &[u8]) {
        rustix::fs::lsetxattr(sandbox.path(path), name, value, rustix::fs::XattrFlags::empty()).unwrap();
    }

    pub fn get(sandbox: &Sandbox, path: &str, name: &str) -> Option<Vec<u8>> {
        let mut value = [0; 256];
        rustix::fs::lgetxattr(sandbox.path(path), name, &mut value).ok().map(|len| value[..len].to_vec())
    }
}
