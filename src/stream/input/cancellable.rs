//! Lets a job be cancelled while it waits for a reader that has nothing to give.

use super::sequential::read_once;
use crate::error::Result;
use crate::pipeline::{Cancel, ReadAhead, read_ahead};
use std::io::{self, BufRead, Read};
use std::time::Duration;

/// How long a wait lasts before the caller is asked again whether to cancel.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// Tuning: the most that the thread reads at once.
const READ_LEN: usize = 256 << 10;

/// Reads on a thread of its own, because a blocked read cannot be interrupted.
pub(super) struct Cancellable {
    reads: ReadAhead<Vec<u8>>,
    last_read: io::Cursor<Vec<u8>>,
    has_ended: bool,
    cancel: Cancel,
}

impl Cancellable {
    pub(super) fn new(mut reader: impl Read + Send + 'static, cancel: &Cancel) -> Result<Self> {
        let mut room = vec![0; READ_LEN];
        let reads =
            read_ahead(move || read_once(&mut reader, &mut room).map(|len| (len > 0).then(|| room[..len].into())))?;
        Ok(Self { reads, last_read: io::Cursor::default(), has_ended: false, cancel: cancel.clone() })
    }

    /// Waits for the thread's next read, or for the job to be cancelled. Returns `None` at the end of the input.
    fn wait(&self) -> Result<Option<Vec<u8>>> {
        loop {
            self.cancel.check()?;
            if self.reads.is_ready_within(POLL_INTERVAL) {
                return self.reads.next();
            }
        }
    }
}

impl Read for Cancellable {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.last_read.fill_buf()?.is_empty() && !self.has_ended {
            let bytes = self.wait()?;
            self.has_ended = bytes.is_none();
            self.last_read = io::Cursor::new(bytes.unwrap_or_default());
        }
        self.last_read.read(out)
    }
}
