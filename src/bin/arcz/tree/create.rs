//! Makes one tree archive of the named paths.

use super::lists::listed_paths;
use super::member_names::MemberNames;
use super::notices::{check_failures, show_notice};
use crate::args::{Args, Mode};
use crate::failure::{Failure, Outcome};
use crate::message::STDOUT;
use crate::output::{Output, Target};
use crate::platform::{Identity, duplicate, is_private, is_two_way};
use crate::progress::{Counting, Meter, Progress};
use crate::source::Source;
use arcz::Options;
use arcz::tree::{Archiver, escape};
use std::io::IsTerminal;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::{fs, io, thread};

/// Archives one folder, as for `arcz DIR`.
pub fn archive_folder(source: &Source, args: &Args, options: &Options) -> Outcome {
    let Some(path) = &source.path else { return Err(source.failure("is a directory")) };
    let target = Target::from_flags(args).map_or_else(|| named_after(path, args), Ok)?;
    // The final slash makes a symbolic link to a folder stand for the folder, as a link to a file does for the file.
    create(&[if path.is_symlink() { path.join("") } else { path.clone() }], &target, args, options)
}

/// Puts all the paths in one archive, as for `-a`, `--files-from`, `-C`, or `-o` with several paths.
pub fn archive_all(args: &Args, options: &Options) -> Outcome {
    let mut paths = args.paths.clone();
    // A lone `-` is only the default for no paths at all.
    if args.tree.files_from.is_some() && paths == [Path::new("-")] {
        paths.clear();
    } else if paths.iter().any(|path| path.as_os_str() == "-") {
        return Err(Failure::usage("a tree archive is made of named paths, and cannot hold standard input"));
    }
    let target = match (Target::from_flags(args), &paths[..], &args.tree.files_from) {
        (Some(target), ..) => target,
        (None, [path], None) => named_after(&base(args).join(path), args)?,
        _ => return Err(Failure::usage("name the archive with -o, or use -c")),
    };
    if let Some(list) = &args.tree.files_from {
        paths.extend(listed_paths(list, args.tree.null, base(args))?);
        if paths.is_empty() {
            args.warn(list, "it lists no paths");
        }
    }
    create(&paths, &target, args, options)
}

/// Catches `arcz -cf NEW.arcz DIR`, as typed for tar, before it fills the terminal with compressed data.
pub fn refuse_tar_habit(args: &Args) -> Outcome {
    match &args.paths[..] {
        [first, _, ..]
            if args.mode() == Mode::Compress
                && args.stdout
                && args.has_suffix(first)
                && !first.exists()
                && io::stdout().is_terminal() =>
        {
            Err(Failure::usage(format_args!("-c writes to standard output; to make {0}, use -o {0}", escape(first))))
        }
        _ => Ok(()),
    }
}

/// The folder from which the paths start.
fn base(args: &Args) -> &Path {
    args.tree.directory.as_deref().unwrap_or(Path::new(""))
}

/// Names the archive of `path`: `DIR/` becomes `DIR.arcz`. The archive of `.` or `..` takes the folder's real name, and
/// goes in the current folder.
fn named_after(path: &Path, args: &Args) -> Outcome<Target> {
    let name = match path.file_name() {
        Some(_) => Some(path.components().collect()),
        None => real_path(path).map_err(Failure::io(path, "cannot open"))?.file_name().map(PathBuf::from),
    };
    let name = name.ok_or_else(|| Failure::new(path, "has no name to give the archive; use -o"))?;
    Ok(Target::Derived(args.archive_name(&name)))
}

/// `fs::canonicalize` fails under a parent that cannot be searched, but the system can still name the current folder.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    if path.components().eq([Component::CurDir]) { std::env::current_dir() } else { fs::canonicalize(path) }
}

fn create(paths: &[PathBuf], target: &Target, args: &Args, options: &Options) -> Outcome {
    let epoch = args.tree.reproducible.then(source_date_epoch).transpose()?;
    let named = paths.iter().filter_map(|path| {
        let disk_path = base(args).join(path);
        let disk_path =
            if args.tree.dereference && disk_path.is_symlink() { real_path(&disk_path).ok()? } else { disk_path };
        Some((path, fs::symlink_metadata(&disk_path).ok()?, disk_path))
    });
    let (name, old) = match target {
        Target::Named(path) | Target::Derived(path) => (path.as_path(), fs::metadata(path)),
        Target::Stdout => (Path::new(STDOUT), duplicate(io::stdout()).and_then(|file| file.metadata())),
    };
    // What is at the output now must not be one of the inputs.
    let old = old.ok().filter(|old| !is_two_way(old));
    let mut private = false;
    let mut left_out = None;
    for (path, metadata, disk_path) in named {
        if old.as_ref().is_none_or(|old| Identity::of(old) != Identity::of(&metadata)) {
            private = private || is_private(&disk_path, &metadata);
        } else if paths.len() > 1 && args.has_suffix(path) {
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
    let options = &output.archive_options(options.clone(), args)?;
    // The output may lie inside the tree. Neither the new archive nor the one that it replaces is a member.
    let own = [Some(output.metadata()?), old];
    let make_archiver = |options: &Options| {
        own.iter().flatten().filter(|file| file.is_file()).fold(archiver(epoch, args, options), Archiver::skip)
    };
    if let Some(meter) = progress.shown_meter() {
        let watched = Arc::clone(&meter);
        find_total(make_archiver(&options.clone().cancel_if(move || watched.is_stopped())), paths.to_vec(), meter);
    }
    let names = MemberNames::new(Some(&output), args)?;
    let archiver = make_archiver(&progress.watch(options, Counting::Original)).on_member(names.observer());
    let notify = |notice| show_notice(&notice, &name, args);
    let report = archiver.create(paths, &mut output, notify).map_err(|error| Failure::blame(&error, &name, &name))?;
    progress.finish(report.totals, args);
    let is_all_left_out = report.members == 0 && !paths.is_empty();
    if is_all_left_out && output.is_new_file() {
        return Err(Failure::new(&name, "not written, because nothing could be archived"));
    }
    output.commit(false)?;
    if args.rm && !args.names_stdout() {
        args.warn(&name, "--rm does not remove the members of a tree");
    }
    check_failures(&report, &name)?;
    names.finish()?;
    if is_all_left_out { Err(Failure::new(&name, "nothing could be archived")) } else { Ok(()) }
}

/// An archiver that follows all the flags. With `--reproducible` there is an `epoch`.
fn archiver(epoch: Option<i64>, args: &Args, options: &Options) -> Archiver {
    let archiver = args.archiver(options).relative_to(base(args));
    let archiver = archiver.recursive(!args.tree.no_recursion).numeric_owner(args.tree.numeric_owner);
    epoch.into_iter().fold(archiver, Archiver::reproducible)
}

/// The latest time that a reproducible archive may hold. If none is set, no later time is sure to be the same for all.
pub fn source_date_epoch() -> Outcome<i64> {
    const VARIABLE: &str = "SOURCE_DATE_EPOCH";
    let Some(text) = std::env::var_os(VARIABLE).filter(|text| !text.is_empty()) else { return Ok(0) };
    let problem = || format!("expected a whole number of seconds since 1970, not {}", escape(&text));
    text.to_str().and_then(|text| text.parse().ok()).ok_or_else(|| Failure::new(VARIABLE, problem()))
}

/// Adds up the trees on another thread while they are being archived, so that the progress bar gets a percentage.
fn find_total(archiver: Archiver, paths: Vec<PathBuf>, meter: Arc<Meter>) {
    // Without a thread or after a failure, the bar only lacks its percentage. The archiving reports any trouble.
    let _ = thread::Builder::new().spawn(move || {
        if let Ok(report) = archiver.preview(paths, |_, _| {}, drop) {
            meter.set_total(report.totals.original);
        }
    });
}
