//! Makes one tree archive of the named paths.

use super::notices::{check_failures, show_notice};
use super::path_list;
use crate::args::{Args, Format};
use crate::failure::{Failure, Outcome};
use crate::message::STDOUT;
use crate::output::{Output, Target};
use crate::platform::{Identity, duplicate, is_private, is_two_way};
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::Options;
use arcz::tree::Archiver;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

/// Archives one folder, as for `arcz DIR`.
pub fn archive_folder(source: &Source, args: &Args, options: &Options) -> Outcome {
    let Some(path) = &source.path else { return Err(source.failure("is a directory")) };
    let target = Target::from_flags(args).map_or_else(|| named_after(path), Ok)?;
    // The final slash makes a symbolic link to a folder stand for the folder, as a link to a file does for the file.
    create(&[if path.is_symlink() { path.join("") } else { path.clone() }], &target, args, options)
}

/// Puts all the paths in one archive, as for `-a`, `--files-from`, `-C`, or `-o` with several paths.
pub fn archive_all(args: &Args, options: &Options) -> Outcome {
    let mut paths = args.paths.clone();
    // A lone `-` is only the default for no paths at all.
    if args.files_from.is_some() && paths == [Path::new("-")] {
        paths.clear();
    } else if paths.iter().any(|path| path.as_os_str() == "-") {
        return Err(Failure::usage("a tree archive is made of named paths, and cannot hold standard input"));
    }
    let target = match (Target::from_flags(args), &paths[..], &args.files_from) {
        (Some(target), ..) => target,
        (None, [path], None) => named_after(&base(args).join(path))?,
        _ => return Err(Failure::usage("name the archive with -o, or use -c")),
    };
    if let Some(list) = &args.files_from {
        paths.extend(path_list::read(list, args.null, base(args))?);
        if paths.is_empty() {
            args.warn(list, "it lists no paths");
        }
    }
    create(&paths, &target, args, options)
}

/// The folder from which the paths start.
fn base(args: &Args) -> &Path {
    args.directory.as_deref().unwrap_or(Path::new(""))
}

/// Names the archive of `path`: `DIR/` becomes `DIR.arcz`. The archive of `.` or `..` takes the folder's real name, and
/// goes in the current folder.
fn named_after(path: &Path) -> Outcome<Target> {
    let name = match path.file_name() {
        Some(_) => Some(path.components().collect()),
        None => real_path(path).map_err(Failure::io(path, "cannot open"))?.file_name().map(PathBuf::from),
    };
    let name = name.ok_or_else(|| Failure::new(path, "has no name to give the archive; use -o"))?;
    Ok(Target::Derived(name.with_added_extension(Format::Arcz.suffix())))
}

/// `fs::canonicalize` fails under a parent that cannot be searched, but the system can still name the current folder.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    if path.components().eq([Component::CurDir]) { std::env::current_dir() } else { fs::canonicalize(path) }
}

fn create(paths: &[PathBuf], target: &Target, args: &Args, options: &Options) -> Outcome {
    let named = paths.iter().filter_map(|path| Some((path, fs::symlink_metadata(base(args).join(path)).ok()?)));
    let (name, old) = match target {
        Target::Named(path) | Target::Derived(path) => (path.as_path(), fs::metadata(path)),
        Target::Stdout => (Path::new(STDOUT), duplicate(io::stdout()).and_then(|file| file.metadata())),
    };
    // What is at the output now must not be one of the inputs.
    let old = old.ok().filter(|old| !is_two_way(old));
    let mut private = false;
    let mut left_out = None;
    for (path, metadata) in named {
        if old.as_ref().is_none_or(|old| Identity::of(old) != Identity::of(&metadata)) {
            private = private || is_private(&base(args).join(path), &metadata);
        } else if paths.len() > 1 && path.extension().is_some_and(|suffix| suffix == Format::Arcz.suffix()) {
            // A second `arcz -f -o all.arcz *` names the old archive, which may be replaced. No other input may.
            left_out = Some(path);
        } else {
            return Err(Failure::new(name, "is the same file as the input"));
        }
    }
    let mut output = Output::for_tree(target, private, args)?;
    if let Some(path) = left_out {
        args.warn(path, "left out, because the new archive takes its place");
    }
    let name = output.name().to_owned();
    let progress = Progress::new(&name, None, Some(&output), args);
    let options = output.archive_options(progress.watch(options, Counting::Original), args)?;
    let mut archiver = Archiver::new(&options).relative_to(base(args));
    archiver = args.exclude.iter().fold(archiver, Archiver::exclude);
    // The output may lie inside the tree. Neither the new archive nor the one that it replaces is a member.
    let own = [Some(output.metadata()?), old];
    archiver = own.iter().flatten().filter(|file| file.is_file()).fold(archiver, Archiver::skip);
    let notify = |notice| progress.suspend(|| show_notice(&notice, &name, args));
    let report = archiver.create(paths, &mut output, notify).map_err(|error| Failure::blame(&error, &name, &name))?;
    progress.finish(report.totals, args);
    let is_all_left_out = report.members == 0 && !paths.is_empty();
    if is_all_left_out && output.is_new_file() {
        return Err(Failure::new(&name, "not written, because nothing could be archived"));
    }
    output.commit(false)?;
    if args.rm {
        args.warn(&name, "--rm does not remove the members of a tree");
    }
    check_failures(&report, &name)?;
    if is_all_left_out { Err(Failure::new(&name, "nothing could be archived")) } else { Ok(()) }
}
