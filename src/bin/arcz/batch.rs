//! Many files in one call. Those that cannot keep every core busy are coded side by side, one on each thread.

use crate::args::{Args, Mode};
use crate::message::{Failure, Outcome, capture, say};
use crate::output::Target;
use crate::platform::{self, Identity};
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{Archive, Content, Input, Options, Totals};
use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, RwLock};

/// No level cuts a file this small into enough blocks for more than two threads.
const SMALL: u64 = 2 << 20;
/// A larger file always gets all the threads, and a progress bar of its own.
const LARGE: u64 = 64 << 20;
/// From this size, an archive's index is worth reading to learn how much work it is.
const INDEX_FROM: u64 = 64 << 10;
/// For one job's input and output and their duplicates, and for the rest of the process.
const JOB_DESCRIPTORS: usize = 8;
const RESERVED_DESCRIPTORS: usize = 16;

/// The work on one input.
pub type Job = fn(&Source, &Args, &Options) -> Outcome;

/// Runs `job` on every path. The files that result and the messages are those of doing so one after another.
pub fn run(job: Job, args: &Args, options: &Options) -> Outcome {
    // Each file must have an output of its own, and most calls have no use for any planning.
    let is_batch = args.paths.len() > 1 && (args.mode() == Mode::Test || Target::asked(args).is_none());
    let is_plain = args.range.is_none() && args.only.is_empty() && !args.recover;
    let threads = if is_batch && is_plain { shares(options).len() } else { 0 };
    // Where memory allows only one share, a job that needs less than was assumed may still use several threads.
    let threads = if threads == 1 && args.memory.is_some() { 0 } else { threads };
    let (mut outcome, mut paths) = (Ok(()), &args.paths[..]);
    while !paths.is_empty() {
        // An earlier job may make a later path, so each stretch is looked at only in its turn.
        let files = if threads > 0 { independent_files(paths, args, options) } else { Vec::new() };
        paths = &paths[files.len()..];
        let total: u64 = files.iter().map(|file| file.size).sum();
        let suits = |file: &File| file.size <= (total / (2 * threads as u64)).max(SMALL);
        for group in files.chunk_by(|a, b| suits(a) && suits(b)) {
            let done = match group {
                [file] => alone(job, file.path, args, options).map_err(Failure::reported),
                _ => side_by_side(job, group, args, options),
            };
            outcome = done.and(outcome);
        }
        if let Some(path) = paths.split_off_first() {
            outcome = alone(job, path, args, options).map_err(Failure::reported).and(outcome);
        }
    }
    outcome
}

fn alone(job: Job, path: &Path, args: &Args, options: &Options) -> Outcome {
    job(&Source::open(path)?, args, options)
}

/// The options for each thread.
fn shares(options: &Options) -> Vec<Options> {
    let most = platform::descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / JOB_DESCRIPTORS;
    let mut shares = options.split();
    shares.truncate(most.max(1));
    shares
}

struct File<'a> {
    path: &'a Path,
    size: u64,
}

/// What two jobs must not share if they are to run at once.
#[derive(PartialEq, Eq, Hash)]
enum Claim {
    /// Removing one name of a file changes what the job on another name sees.
    File(Identity),
    /// A name in a folder, with any number of suffixes and in either case. It covers a job's input and its output.
    Name(Option<Identity>, OsString),
}

/// The leading paths that are regular files of moderate size, whose jobs cannot affect one another.
fn independent_files<'a>(paths: &'a [PathBuf], args: &Args, options: &Options) -> Vec<File<'a>> {
    let (mut claims, mut last_folder) = (HashSet::new(), None);
    let mut independent = |path: &'a PathBuf| {
        let metadata = fs::symlink_metadata(path).ok().filter(|it| it.is_file() && it.len() <= LARGE)?;
        // A tree may be extracted over anything.
        let is_tree = || Input::open(path).and_then(|mut input| input.content()).is_ok_and(|it| it != Content::File);
        if path.as_os_str() == "-" || args.mode() == Mode::Decompress && is_tree() {
            return None;
        }
        let folder = path.parent()?;
        // With -f a FIFO or device is written in place, which a second attempt could not take back.
        let output = || match args.mode() {
            Mode::Decompress => args.directory.as_deref().unwrap_or(folder).join(path.file_stem().unwrap_or_default()),
            _ => path.with_added_extension(args.format.suffix()),
        };
        if args.force && fs::symlink_metadata(output()).is_ok_and(|old| !old.is_file()) {
            return None;
        }
        let size = match metadata.len() {
            len @ INDEX_FROM.. if args.mode() != Mode::Compress => {
                Some(Archive::open(path, options).map_or(len, |it| it.original_size())).filter(|&size| size <= LARGE)?
            }
            len => len,
        };
        if last_folder.is_none_or(|(last, _)| last != folder) {
            last_folder = Some((folder, Identity::of(&fs::metadata(folder.join(".")).ok()?)));
        }
        // With -C, namesakes from different folders meet in one.
        let folder = last_folder.map(|(_, identity)| identity).filter(|_| args.directory.is_none());
        let mut stem = PathBuf::from(path.file_name()?.to_string_lossy().to_lowercase());
        while stem.extension().is_some_and(|suffix| suffix == args.format.suffix()) {
            stem.set_extension("");
        }
        let is_free =
            claims.insert(Claim::File(Identity::of(&metadata))) && claims.insert(Claim::Name(folder, stem.into()));
        is_free.then_some(File { path, size })
    };
    paths.iter().map_while(&mut independent).collect()
}

fn side_by_side(job: Job, files: &[File], args: &Args, options: &Options) -> Outcome {
    let (first_shares, next) = (shares(options), AtomicUsize::new(0));
    let (threads, shares) = (first_shares.len().min(files.len()), RwLock::new(first_shares));
    let name = format!("{} files", files.len());
    let progress = Progress::new(Path::new(&name), Some(files.iter().map(|file| file.size).sum()), None, args);
    let report = Mutex::new(Report { progress, reported: 0, bytes: 0, waiting: BTreeMap::new(), outcome: Ok(()) });
    let work = |thread: usize| {
        while let number = next.fetch_add(1, Relaxed)
            && let Some(file) = files.get(number)
        {
            let attempt = |options: &Options| capture(|| alone(job, file.path, args, options));
            let mut done = attempt(&shares.read().unwrap_or_else(PoisonError::into_inner)[thread]);
            if done.0.as_ref().is_err_and(Failure::is_at_limit) {
                // It may need more than its share of the memory. The others wait, and give up their buffers.
                let mut shares = shares.write().unwrap_or_else(PoisonError::into_inner);
                shares.iter_mut().zip(options.split()).for_each(|(share, fresh)| *share = fresh);
                done = attempt(options);
            }
            report.lock().unwrap_or_else(PoisonError::into_inner).add(number, file.size, done);
        }
    };
    std::thread::scope(|scope| {
        for thread in 1..threads {
            // If the system gives fewer threads, those do all the work.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || work(thread));
        }
        work(0);
    });
    report.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

/// Tells the user of finished jobs, in the order of their paths.
struct Report {
    progress: Progress,
    /// How many jobs have been told of.
    reported: usize,
    /// Of all the finished jobs' inputs.
    bytes: u64,
    /// The jobs that finished before an earlier one, with what they had to say.
    waiting: BTreeMap<usize, (Outcome, Vec<String>)>,
    outcome: Outcome,
}

impl Report {
    fn add(&mut self, number: usize, size: u64, done: (Outcome, Vec<String>)) {
        self.waiting.insert(number, done);
        while let Some((outcome, lines)) = self.waiting.remove(&self.reported) {
            self.reported += 1;
            if outcome.is_err() || !lines.is_empty() {
                self.progress.aside(|| {
                    lines.into_iter().for_each(say);
                    if let Err(failure) = outcome {
                        self.outcome = Err(failure.reported());
                    }
                });
            }
        }
        self.bytes += size;
        let mut totals = Totals::default();
        totals.original = self.bytes;
        self.progress.show(totals, Counting::Original);
    }
}
