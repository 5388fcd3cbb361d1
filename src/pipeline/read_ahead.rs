//! A thread that waits on slow input, so that coding and writing need not.

use crate::error::{Error, ErrorKind, Result};
use crossbeam_channel::{Receiver, bounded};

/// Calls `next` on its own thread, one item ahead of the receiver, until it gives `None` or an error. Both are sent,
/// so a closed channel means that the thread failed.
///
/// The thread is not joined: a failure elsewhere must not wait for a pipe that has nothing more to say.
pub(crate) fn read_ahead<T: Send + 'static>(
    mut next: impl FnMut() -> Result<Option<T>> + Send + 'static,
) -> Result<Receiver<Result<Option<T>>>> {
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
    Ok(receiver)
}
