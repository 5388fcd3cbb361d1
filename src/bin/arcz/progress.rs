//! The progress bar, and the line that `-v` prints when a job is done.

use crate::args::Args;
use crate::message::{is_captured, tell};
use crate::output::Output;
use crate::platform;
use crate::units::{human_size, percent};
use arcz::tree::escape;
use arcz::{Options, Totals};
use indicatif::{FormattedDuration, ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// A job that ends sooner never pays for a bar, and never flashes one.
const DELAY: Duration = Duration::from_millis(250);
const WITH_TOTAL: &str = "{prefix:.bold} {wide_bar} {percent:>3}% {msg}";
const WITHOUT_TOTAL: &str = "{prefix:.bold} {binary_bytes} {msg}";
const NAME_WIDTH: usize = 24;

/// Which bytes a job's total counts.
#[derive(Clone, Copy)]
pub enum Counting {
    Original,
    Compressed,
}

/// One job's progress. Its bar goes away when this is dropped.
pub struct Progress(Arc<ProgressState>);

struct ProgressState {
    name: PathBuf,
    /// The bytes that the whole job will count, or zero if that is unknown.
    total: AtomicU64,
    started: Instant,
    wanted: bool,
    /// Set once `DELAY` has passed. It then holds `None` if there is no terminal to draw on.
    bar: OnceLock<Option<ProgressBar>>,
}

impl Progress {
    /// In a pipeline or under tar the terminal is another program's, so there only `-v` brings a bar.
    pub fn new(name: &Path, total: Option<u64>, output: Option<&Output>, args: &Args) -> Self {
        let fills_file = |output: &Output| total.is_some() && output.metadata().is_ok_and(|it| it.is_file());
        let owns_terminal = output.is_none_or(|output| output.is_new_file() || fills_file(output));
        let wanted = !args.quiet && !is_captured() && (owns_terminal || args.verbose);
        let started = Instant::now();
        let total = total.unwrap_or(0).into();
        Self(Arc::new(ProgressState { name: name.to_owned(), total, started, wanted, bar: OnceLock::new() }))
    }

    /// Corrects the total, for a job that learns it only after it has started.
    pub fn set_total(&self, total: u64) {
        self.0.total.store(total, Relaxed);
    }

    /// Returns a copy of `options` that reports the library's progress to this bar.
    pub fn watch(&self, options: &Options, counting: Counting) -> Options {
        let state = Arc::clone(&self.0);
        options.clone().on_progress(move |totals| state.show(totals, counting))
    }

    /// Moves the bar, for a job that counts its own bytes instead of using `watch`.
    pub fn show(&self, totals: Totals, counting: Counting) {
        self.0.show(totals, counting);
    }

    /// Runs `print` with the bar out of its way.
    pub fn suspend(&self, print: impl FnOnce()) {
        match self.0.bar.get() {
            Some(Some(bar)) => bar.suspend(print),
            _ => print(),
        }
    }

    /// Removes the bar and, with `-v`, sums up the job.
    pub fn finish(self, totals: Totals, args: &Args) {
        self.clear();
        if args.verbose {
            let Totals { original, compressed, .. } = totals;
            let speed = self.0.speed(totals);
            let ratio = percent(compressed, original);
            let [original, compressed] = [original, compressed].map(human_size);
            tell(&self.0.name, format_args!("{original} in {compressed} ({ratio}), {speed:.0} MB/s"));
        }
    }

    fn clear(&self) {
        if let Some(Some(bar)) = self.0.bar.get() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

impl ProgressState {
    fn show(&self, totals: Totals, counting: Counting) {
        if !self.wanted || self.started.elapsed() < DELAY {
            return;
        }
        let done = match counting {
            Counting::Original => totals.original,
            Counting::Compressed => totals.compressed,
        };
        let Some(bar) = self.bar.get_or_init(|| self.new_bar(done)) else { return };
        // indicatif's own estimates would take the bytes from before the bar appeared for a burst of speed.
        let mut estimate = format!("{:5.0} MB/s", self.speed(totals));
        if let Some(total) = bar.length() {
            let left = self.started.elapsed().as_secs_f64() * total.saturating_sub(done) as f64 / done.max(1) as f64;
            estimate += &format!(", {} left", FormattedDuration(Duration::from_secs(left.ceil() as u64)));
        }
        bar.set_message(estimate);
        bar.set_position(done);
    }

    /// The speed so far in millions of original bytes a second, whether compressing or decompressing.
    fn speed(&self, totals: Totals) -> f64 {
        totals.original as f64 / self.started.elapsed().as_secs_f64() / 1e6
    }

    fn new_bar(&self, done: u64) -> Option<ProgressBar> {
        if !io::stderr().is_terminal() || !platform::in_foreground() {
            return None;
        }
        let (bar, template) = match self.total.load(Relaxed) {
            0 => (ProgressBar::no_length(), WITHOUT_TOTAL),
            total => (ProgressBar::new(total), WITH_TOTAL),
        };
        let name: String = escape(self.name.file_name().unwrap_or_default()).chars().take(NAME_WIDTH).collect();
        Some(bar.with_style(ProgressStyle::with_template(template).ok()?).with_prefix(name).with_position(done))
    }
}
