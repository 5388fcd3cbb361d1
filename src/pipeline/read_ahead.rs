//! A thread that waits on slow input, so that coding and writing need not.

use crate::error::{Error, ErrorKind, Result};
use crossbeam_channel::{Receiver, Select, bounded};
use std::time::Duration;

/// The items of a reading thread.
pub(crate) struct ReadAhead<T>(pub(super) Receiver<Result<Option<T>>>);

impl<T> ReadAhead<T> {
    /// Waits for the next item. Do not call it again after `None` or an error.
    pub(crate) fn next(&self) -> Result<Option<T>> {
        self.0.recv().unwrap_or_else(|_| Err(Error::new(ErrorKind::Internal, "the reading thread failed")))
    }

    /// Waits up to `timeout` for `next` to have an answer ready. Returns false if the time ran out.
    pub(crate) fn is_ready_within(&self, timeout: Duration) -> bool {
        let mut select = Select::new();
        select.recv(&self.0);
        select.ready_timeout(timeout).is_ok()
    }
}

/// Calls `next` on its own thread, one item ahead of the receiver, until it gives `None` or an error. Both are sent,
/// so a closed channel means that the thread failed.
///
/// The thread is not joined, because a failure elsewhere must not wait for a read from a silent pipe.
pub(crate) fn read_ahead<T: Send + 'static>(
    mut next: impl FnMut() -> Result<Option<T>> + Send + 'static,
) -> Result<ReadAhead<T>> {
    let (sender, receiver) = bounded(0);
    let reader = move || {
        loop {
            let item = next();
            let more = matches!(item, Ok(Some(_)));
            if sender.send(item).is_err() || !more {
                break;
            }
        }
    };
    std::thread::Builder::new()
        .spawn(reader)
        .map_err(|cause| Error::io(ErrorKind::Limit, "cannot start a thread", cause))?;
    Ok(ReadAhead(receiver))
}
