//! A job's progress, and the line that `-v` prints when it is done.

mod display;
mod meter;

pub use meter::Meter;

use crate::args::Args;
use crate::message::{STDIN, is_captured, tell};
use crate::output::Output;
use crate::units::{human_size, percent};
use arcz::{Options, Totals};
use display::{Display, Form};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;

/// Which bytes a job's total counts.
#[derive(Clone, Copy)]
pub enum Counting {
    Original,
    Compressed,
}

impl Counting {
    fn of(self, totals: Totals) -> u64 {
        match self {
            Self::Original => totals.original,
            Self::Compressed => totals.compressed,
        }
    }
}

/// One job's progress. Its bar goes away when this is dropped.
pub struct Progress {
    meter: Arc<Meter>,
    display: Option<Display>,
}

impl Progress {
    /// In a pipeline or under tar the terminal is another program's, so there only `-v` or `--progress` brings a bar.
    pub fn new(name: &Path, total: Option<u64>, output: Option<&Output>, args: &Args) -> Self {
        let fills_file = |output: &Output| total.is_some() && output.metadata().is_ok_and(|it| it.is_file());
        let owns_terminal = || output.is_none_or(|output| output.is_new_file() || fills_file(output));
        let is_being_typed = || name == STDIN && io::stdin().is_terminal();
        let form = if args.no_progress || is_captured() {
            None
        } else if args.progress {
            Some(if io::stderr().is_terminal() { Form::Bar } else { Form::Lines })
        } else {
            let is_wanted = !args.quiet && !args.names_members() && io::stderr().is_terminal();
            (is_wanted && !is_being_typed() && (args.is_verbose() || owns_terminal())).then_some(Form::LateBar)
        };
        let meter = Arc::new(Meter::new(name, total));
        Self { display: form.and_then(|form| Display::start(Arc::clone(&meter), form)), meter }
    }

    /// Corrects the total, for a job that learns it only after it has started.
    pub fn set_total(&self, total: u64) {
        self.meter.set_total(total);
    }

    /// The meter, for another thread that finds the total, if there is a display to show it.
    pub fn shown_meter(&self) -> Option<Arc<Meter>> {
        self.display.as_ref().map(|_| Arc::clone(&self.meter))
    }

    /// Returns a copy of `options` that reports the library's progress here.
    pub fn watch(&self, options: &Options, counting: Counting) -> Options {
        let meter = Arc::clone(&self.meter);
        options.clone().on_progress(move |totals| meter.set(counting.of(totals), totals.original))
    }

    /// Notes how many original bytes are done, for a job that counts its own instead of using `watch`.
    pub fn set_done(&self, bytes: u64) {
        self.meter.set(bytes, bytes);
    }

    /// Removes the bar and, with `-v`, sums up the job.
    pub fn finish(mut self, totals: Totals, args: &Args) {
        self.meter.complete(totals.original);
        self.display = None;
        if args.is_verbose() {
            let Totals { original, compressed, .. } = totals;
            let speed = self.meter.speed();
            let ratio = percent(compressed, original);
            let [original, compressed] = [original, compressed].map(human_size);
            tell(self.meter.name(), format_args!("{original} in {compressed} ({ratio}), {speed:.0} MB/s"));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.meter.stop();
    }
}
