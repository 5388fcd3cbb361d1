//! Finds the files whose jobs cannot affect one another, and so may run at once.

use crate::args::{Args, Mode};
use crate::platform::{Identity, open_to_read};
use arcz::{Archive, Content, Input, Options};
use std::collections::HashSet;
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
    /// A folder and the name in it of an input or an output, in lower case because some file systems ignore case. With
    /// `-C` there is no folder, because namesakes from all folders meet in the destination.
    Name(Option<Identity>, String),
}

/// Returns the leading `paths` that are regular files of moderate size, and whose jobs cannot affect one another.
pub fn independent_files<'a>(paths: &'a [PathBuf], args: &Args, options: &Options) -> Vec<BatchFile<'a>> {
    let mut claims = HashSet::new();
    // Neighbouring paths usually share a folder, so the last one's identity is kept.
    let mut last_folder = None;
    let independent = |path: &'a PathBuf| {
        let metadata = fs::symlink_metadata(path).ok().filter(|it| it.is_file() && it.len() <= LARGE_FILE)?;
        let folder = path.parent()?;
        let output = output_of(path, args);
        if path == "-"
            || may_extract_tree(path, args)
            || output.as_ref().is_some_and(|it| is_written_in_place(it, args))
        {
            return None;
        }
        let size = match metadata.len() {
            len @ READ_INDEX_FROM.. if args.mode() != Mode::Compress => open_to_read(path)
                .map_err(Into::into)
                .and_then(|file| Archive::from_file(file, options))
                .map_or(len, |archive| archive.original_size()),
            len => len,
        };
        if last_folder.is_none_or(|(last, _)| last != folder) {
            last_folder = Some((folder, Identity::of(&fs::metadata(folder.join(".")).ok()?)));
        }
        let folder = last_folder.map(|(_, identity)| identity).filter(|_| args.tree.directory.is_none());
        let mut names = [Some(path), output.as_ref()].into_iter().flatten().filter_map(|path| path.file_name());
        let is_independent = size <= LARGE_FILE
            && claims.insert(Claim::File(Identity::of(&metadata)))
            && names.all(|name| claims.insert(Claim::Name(folder, name.to_string_lossy().to_lowercase())));
        is_independent.then_some(BatchFile { path, size })
    };
    paths.iter().map_while(independent).collect()
}

/// A tree's members may replace any other job's input or output. Parity may reveal a tree behind a damaged header.
fn may_extract_tree(path: &Path, args: &Args) -> bool {
    args.mode() == Mode::Decompress
        && open_to_read(path).is_ok_and(|file| !matches!(Input::from_reader(file).content(), Ok(Content::File)))
}

/// The file that the job on `path` writes, if any.
fn output_of(path: &Path, args: &Args) -> Option<PathBuf> {
    match args.mode() {
        Mode::Compress => Some(args.archive_name(path)),
        Mode::Decompress => args.original_path(path),
        _ => None,
    }
}

/// With `-f`, a FIFO or device is written in place. A job that had to run again would then write its bytes twice.
fn is_written_in_place(output: &Path, args: &Args) -> bool {
    args.force && fs::symlink_metadata(output).is_ok_and(|old| !old.is_file())
}
