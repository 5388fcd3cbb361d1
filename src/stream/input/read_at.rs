//! The trait for a caller's own source of bytes, and a cache that spares such a source most small reads.

use crate::error::{Error, Result};
use crate::pipeline::lock;
use std::collections::VecDeque;
use std::io;
use std::sync::Mutex;

/// Tuning: a read shorter than this fetches this much more on both sides, since framing is read backward as well as
/// forward.
const MARGIN: u64 = 32 << 10;
/// Tuning: how many such fetches are kept. Opening visits both ends of each joined stream twice, so this spares the
/// second visit for some tens of streams.
const MAX_WINDOWS: usize = 64;
/// Tuning: a read of the last bytes fetches this fraction of the source, up to `MOST_TAIL`. That takes in the index too,
/// unless the blocks average under 13 KiB.
const TAIL_FRACTION: u64 = 1024;
const MOST_TAIL: u64 = 8 << 20;

/// Bytes that many threads can read at any position, such as an object in a remote store. See
/// [`Input::from_read_at`](crate::Input::from_read_at).
///
/// The bytes must not change while they are in use.
pub trait ReadAt: Send + Sync {
    /// How many bytes there are. It is asked once.
    fn size(&self) -> io::Result<u64>;

    /// Fills all of `out` with the bytes from `position`, or fails. No read goes past [`size`](Self::size).
    fn read_exact_at(&self, out: &mut [u8], position: u64) -> io::Result<()>;
}

/// A [`ReadAt`] with a cache of the bytes around its latest small reads, since each read may cost a round trip.
pub(super) struct Windowed {
    reader: Box<dyn ReadAt>,
    len: u64,
    /// The surroundings of the latest small reads, newest first, each with its position.
    windows: Mutex<VecDeque<(u64, Vec<u8>)>>,
    /// Stretches that were fetched ahead of their turn, each with its position, in order.
    pub(super) fetched: Mutex<Vec<(u64, Vec<u8>)>>,
}

impl Windowed {
    pub(super) fn new(reader: Box<dyn ReadAt>, len: u64) -> Self {
        Self { reader, len, windows: Mutex::default(), fetched: Mutex::default() }
    }

    /// Fills `out` from `position`. The range must lie within the source.
    pub(super) fn read_exact(&self, position: u64, out: &mut [u8]) -> Result<()> {
        if self.copy_from_cache(position, out) {
            return Ok(());
        }
        if (out.len() as u64) < MARGIN {
            let wanted_end = position + out.len() as u64;
            let tail = if wanted_end == self.len { (self.len / TAIL_FRACTION).min(MOST_TAIL) } else { 0 };
            let start = position.saturating_sub(MARGIN.max(tail));
            let end = self.len.min(wanted_end.saturating_add(MARGIN));
            let mut bytes = vec![0; (end - start) as usize];
            // This may fail on bytes that nobody asked for, so a failure falls through to the exact read below.
            if self.reader.read_exact_at(&mut bytes, start).is_ok() {
                copy_if_held(start, &bytes, position, out);
                let mut windows = lock(&self.windows);
                windows.push_front((start, bytes));
                windows.truncate(MAX_WINDOWS);
                return Ok(());
            }
        }
        self.read_only(position, out)
    }

    fn copy_from_cache(&self, position: u64, out: &mut [u8]) -> bool {
        let (windows, fetched) = (lock(&self.windows), lock(&self.fetched));
        let nearest = fetched[..fetched.partition_point(|&(start, _)| start <= position)].last();
        windows.iter().chain(nearest).any(|(start, bytes)| copy_if_held(*start, bytes, position, out))
    }

    /// As `read_exact`, but fetches nothing else and keeps nothing.
    pub(super) fn read_only(&self, position: u64, out: &mut [u8]) -> Result<()> {
        self.reader.read_exact_at(out, position).map_err(Error::read)
    }
}

/// Fills `out` from `position` and returns true, if `bytes`, which begin at `start`, hold all of it.
pub(super) fn copy_if_held(start: u64, bytes: &[u8], position: u64, out: &mut [u8]) -> bool {
    let skip = position.checked_sub(start).and_then(|skip| usize::try_from(skip).ok());
    let held = skip.and_then(|skip| bytes.get(skip..)?.get(..out.len()));
    held.map(|held| out.copy_from_slice(held)).is_some()
}
