//! Finds the files whose jobs cannot affect one another, and so may run at once.

use crate::args::{Args, Mode};
use crate::platform::Identity;
use arcz::{Archive, Content, Input, Options};
use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

/// A larger file always gets all the threads, and a progress bar of its own.
const LARGE_FILE: u64 = 64 << 20;
/// From this size, an archive's index is worth reading to learn how much work it is.
const READ_INDEX_FROM: u64 = 64 << 10;

pub struct BatchFile<'a> {
    pub path: &'a Path,
    /// Its original size, as a measure of the work. For a small archive, the archive's own size stands in.
    pub size: u64,
}

/// What two jobs must not share if they are to run at once.
#[derive(PartialEq, Eq, Hash)]
enum Claim {
    /// An input file, under any name. Removing one of its names would change what the job on another name sees.
    File(Identity),
    /// A folder and a name in it, in lower case and without the format's suffixes, so that it covers both a job's input
    /// and its output. With `-C` there is no folder, because namesakes from all folders meet in the destination.
    Name(Option<Identity>, OsString),
}

/// Returns the leading `paths` that are regular files of moderate size, and whose jobs cannot affect one another.
pub fn independent_files<'a>(paths: &'a [PathBuf], args: &Args, options: &Options) -> Vec<BatchFile<'a>> {
    let mut claims = HashSet::new();
    // Neighbouring paths usually share a folder, so the last one's identity is kept.
    let mut last_folder = None;
    let independent = |path: &'a PathBuf| {
        let metadata = fs::symlink_metadata(path).ok().filter(|it| it.is_file() && it.len() <= LARGE_FILE)?;
        let folder = path.parent()?;
        if path == "-" || extracts_tree(path, args) || replaces_special_file(path, folder, args) {
            return None;
        }
        let size = match metadata.len() {
            len @ READ_INDEX_FROM.. if args.mode() != Mode::Compress => {
                Archive::open(path, options).map_or(len, |archive| archive.original_size())
            }
            len => len,
        };
        if last_folder.is_none_or(|(last, _)| last != folder) {
            last_folder = Some((folder, Identity::of(&fs::metadata(folder.join(".")).ok()?)));
        }
        let folder = last_folder.map(|(_, identity)| identity).filter(|_| args.directory.is_none());
        let is_independent = size <= LARGE_FILE
            && claims.insert(Claim::File(Identity::of(&metadata)))
            && claims.insert(Claim::Name(folder, bare_name(path, args)?));
        is_independent.then_some(BatchFile { path, size })
    };
    paths.iter().map_while(independent).collect()
}

/// A tree's members may replace any other job's input or output.
fn extracts_tree(path: &Path, args: &Args) -> bool {
    args.mode() == Mode::Decompress
        && Input::open(path).and_then(|mut input| input.content()).is_ok_and(|content| content != Content::File)
}

/// With `-f`, a FIFO or device is written in place. A job that had to run again would then write its bytes twice.
fn replaces_special_file(path: &Path, folder: &Path, args: &Args) -> bool {
    let output = || match args.mode() {
        Mode::Decompress => args.directory.as_deref().unwrap_or(folder).join(path.file_stem().unwrap_or_default()),
        _ => path.with_added_extension(args.format.suffix()),
    };
    args.force && fs::symlink_metadata(output()).is_ok_and(|old| !old.is_file())
}

/// The file's name without the format's suffixes. It is in lower case, because some file systems ignore case.
fn bare_name(path: &Path, args: &Args) -> Option<OsString> {
    let mut name = PathBuf::from(path.file_name()?.to_string_lossy().to_lowercase());
    while args.format.is_suffix_of(&name) {
        name.set_extension("");
    }
    Some(name.into())
}
