//! Shows a meter on standard error. It runs on a timer, since a block can take seconds at the higher levels.

use super::meter::Meter;
use crate::message::{Line, say, with_bar};
use crate::platform;
use crate::units::human_size;
use arcz::tree::escape;
use indicatif::{FormattedDuration, ProgressBar, ProgressStyle};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// A job that ends sooner never flashes a bar.
const DELAY: Duration = Duration::from_millis(250);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(1);
const WITH_TOTAL: &str = "{prefix:.bold} {wide_bar} {percent:>3}% {msg}";
const WITHOUT_TOTAL: &str = "{prefix:.bold} {binary_bytes} {msg}";
const NAME_WIDTH: usize = 24;

#[derive(Clone, Copy)]
pub(super) enum Form {
    Bar,
    /// A bar that appears only once the job has run for `DELAY`.
    LateBar,
    /// A line now and then and one at the end, for a log.
    Lines,
}

/// The thread that shows a meter. Dropping this ends it, and waits until it has cleared the bar.
pub(super) struct Display(Option<(Sender<()>, JoinHandle<()>)>);

impl Display {
    /// Returns `None` if the system has no thread to spare. The job matters more than its display.
    pub(super) fn start(meter: Arc<Meter>, form: Form) -> Option<Self> {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().spawn(move || match form {
            Form::Bar => show_bar(&meter, Duration::ZERO, &stopped),
            Form::LateBar => show_bar(&meter, DELAY, &stopped),
            Form::Lines => show_lines(&meter, &stopped),
        });
        Some(Self(Some((stop, thread.ok()?))))
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// Waits for `time`, and returns whether the job is still running.
fn runs_after(time: Duration, stopped: &Receiver<()>) -> bool {
    time.is_zero() || stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout)
}

fn show_bar(meter: &Meter, delay: Duration, stopped: &Receiver<()>) {
    let mut wait = delay;
    while runs_after(wait, stopped) {
        // A job in the background must leave the terminal to the shell.
        if platform::in_foreground() {
            with_bar(|bar| draw(bar, meter));
        }
        wait = BAR_INTERVAL;
    }
    with_bar(|bar| bar.take().iter().for_each(ProgressBar::finish_and_clear));
}

fn draw(shown: &mut Option<ProgressBar>, meter: &Meter) {
    let total = meter.total();
    // A tree's total may become known at any time, and then the bar needs another style.
    if let Some(old) = shown.take_if(|bar| bar.length() != total) {
        old.finish_and_clear();
    }
    let bar = shown.get_or_insert_with(|| {
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), WITH_TOTAL),
            None => (ProgressBar::no_length(), WITHOUT_TOTAL),
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let name: String = escape(meter.name().file_name().unwrap_or_default()).chars().take(NAME_WIDTH).collect();
        bar.with_style(style).with_prefix(name)
    });
    bar.update(|state| state.set_pos(meter.done()));
    bar.set_message(times_and_speed(meter));
}

fn show_lines(meter: &Meter, stopped: &Receiver<()>) {
    let mut is_running = true;
    while is_running {
        is_running = runs_after(LINE_INTERVAL, stopped);
        let amount = match meter.total() {
            Some(total) => format!("{}%", 100 * u128::from(meter.done().min(total)) / u128::from(total)),
            None => human_size(meter.done()),
        };
        say(Line::plain(format!("{}: {amount} {}", escape(meter.name()), times_and_speed(meter))));
    }
}

/// indicatif's own estimates would take the bytes from before the bar appeared for a burst of speed.
fn times_and_speed(meter: &Meter) -> String {
    let left = meter.time_left().map(|left| format!(", {} left", FormattedDuration(left))).unwrap_or_default();
    format!("in {}, {:.0} MB/s{left}", FormattedDuration(meter.elapsed()), meter.speed())
}
