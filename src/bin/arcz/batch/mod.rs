//! Many files in one call. Those that cannot keep every core busy are coded side by side, one on each thread.

mod independent;
mod reporter;

use crate::args::{Args, Mode};
use crate::failure::{Failure, Outcome};
use crate::message::capture;
use crate::output::Target;
use crate::platform;
use crate::progress::Progress;
use crate::source::Source;
use arcz::Options;
use independent::{BatchFile, independent_files};
use reporter::{Finished, Reporter};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, RwLock};

/// No level cuts a file this small into enough blocks for more than two threads, so it is always coded beside others.
const SMALL_FILE: u64 = 2 << 20;
/// A larger file is coded beside others only if each thread's part of the work is this many times its size. Otherwise
/// the other threads might finish long before it.
const FILES_PER_THREAD: u64 = 2;
/// The descriptors that one job may need, for its input, its output and their duplicates.
const JOB_DESCRIPTORS: usize = 8;
/// The descriptors that are left for the rest of the process.
const RESERVED_DESCRIPTORS: usize = 16;

/// The work on one input.
pub type Job = fn(&Source, &Args, &Options) -> Outcome;

/// Runs `job` on every path. The files that result and the messages are those of doing so one after another.
pub fn run(job: Job, args: &Args, options: &Options) -> Outcome {
    // Jobs can run at once only if there are several, and they do not all write to one output.
    let is_batch = args.paths.len() > 1 && (args.mode() == Mode::Test || Target::from_flags(args).is_none());
    let is_plain = args.range.is_none() && args.only.is_empty() && !args.recover;
    // Members' names go straight to standard output, where those of several jobs would mix.
    let threads = if is_batch && is_plain && !args.names_members() { shares(options).len() } else { 0 };
    // Zero threads means no batching: each job runs alone with the full options. That is better when -M allows only
    // one share, because a job that needs less memory than was assumed can then still use several threads.
    let threads = if threads == 1 && args.memory.is_some() { 0 } else { threads };
    let mut outcome = Ok(());
    let mut paths = &args.paths[..];
    while !paths.is_empty() {
        // An earlier job may make a later path, so each run of paths is examined only when its turn comes.
        let files = if threads > 0 { independent_files(paths, args, options) } else { Vec::new() };
        paths = &paths[files.len()..];
        let total: u64 = files.iter().map(|file| file.size).sum();
        let is_small = |file: &BatchFile| file.size <= (total / (FILES_PER_THREAD * threads as u64)).max(SMALL_FILE);
        for group in files.chunk_by(|a, b| is_small(a) && is_small(b)) {
            let done = match group {
                [file] => alone(job, file.path, args, options).map_err(Failure::reported),
                _ => side_by_side(job, group, args, options),
            };
            outcome = done.and(outcome);
        }
        // The path that ended the run may depend on the jobs before it, or affect those after it.
        if let Some(path) = paths.split_off_first() {
            outcome = alone(job, path, args, options).map_err(Failure::reported).and(outcome);
        }
    }
    outcome
}

fn alone(job: Job, path: &Path, args: &Args, options: &Options) -> Outcome {
    job(&Source::open(path)?, args, options)
}

/// Divides `options` into one share for each job that can run at once.
fn shares(options: &Options) -> Vec<Options> {
    let most = platform::descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / JOB_DESCRIPTORS;
    let mut shares = options.split();
    shares.truncate(most.max(1));
    shares
}

/// Runs `job` on all of `files`. Each thread takes the next file as soon as it is free.
fn side_by_side(job: Job, files: &[BatchFile], args: &Args, options: &Options) -> Outcome {
    let shares = shares(options);
    let threads = shares.len().min(files.len());
    // Every job holds this lock for reading, so a job that takes it for writing runs alone.
    let shares = RwLock::new(shares);
    let next = AtomicUsize::new(0);
    let name = format!("{} files", files.len());
    let progress = Progress::new(Path::new(&name), Some(files.iter().map(|file| file.size).sum()), None, args);
    let reporter = Mutex::new(Reporter::new(progress));
    let work = |thread: usize| {
        while let number = next.fetch_add(1, Relaxed)
            && let Some(file) = files.get(number)
        {
            let attempt = |options: &Options| {
                let (outcome, lines) = capture(|| alone(job, file.path, args, options));
                Finished { outcome, lines }
            };
            let mut done = attempt(&shares.read().unwrap_or_else(PoisonError::into_inner)[thread]);
            if done.outcome.as_ref().is_err_and(Failure::is_at_limit) {
                // The job may need more than its share of the memory, so it runs again with all of it. The others
                // wait meanwhile, and replacing their shares frees the buffers that those keep.
                let mut shares = shares.write().unwrap_or_else(PoisonError::into_inner);
                shares.iter_mut().zip(options.split()).for_each(|(share, fresh)| *share = fresh);
                done = attempt(options);
            }
            reporter.lock().unwrap_or_else(PoisonError::into_inner).add(number, file.size, done);
        }
    };
    std::thread::scope(|scope| {
        for thread in 1..threads {
            // If the system gives fewer threads, those do all the work.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || work(thread));
        }
        work(0);
    });
    reporter.into_inner().unwrap_or_else(PoisonError::into_inner).finish()
}
