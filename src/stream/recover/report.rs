//! What a recovery tells its caller.

use crate::error::{Error, Result};
use crate::stream::archive::TableMemory;
use std::ops::Range;

/// About how much memory an error and its message take.
const ERROR_SIZE: usize = 256;
/// Tuning: after this many losses, one that adjoins the last is merged with it, to keep the report small.
const SEPARATE_LOSSES: usize = 1000;

/// What [`recover`](crate::recover) found wrong.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Recovery {
    /// The original bytes that were replaced by zeros, in order.
    pub lost: Vec<Loss>,
    /// The offsets in the output where a stream breaks off, so that an unknown number of bytes may be missing.
    pub breaks: Vec<u64>,
    /// Damage to headers, indexes and other records that hold no original bytes, and bytes that could not be read.
    pub framing: Vec<Error>,
    /// The parts of the input, in order, whose blocks may be intact but were left out. They seem to belong to an
    /// archive that was stored in a damaged block, or they are repeated or out of order, or a newer arcz made them.
    pub passed_over: Vec<Range<u64>>,
}

impl Recovery {
    /// Whether the archive had no damage at all.
    pub fn is_intact(&self) -> bool {
        self.lost.is_empty() && self.breaks.is_empty() && self.framing.is_empty() && self.passed_over.is_empty()
    }

    pub(super) fn note_framing(&mut self, error: Error, memory: &mut TableMemory) -> Result<()> {
        memory.take(ERROR_SIZE).and_then(|()| memory.push(&mut self.framing, error))
    }

    pub(super) fn note_loss(&mut self, loss: Loss, memory: &mut TableMemory) -> Result<()> {
        if self.lost.len() >= SEPARATE_LOSSES
            && let Some(last) = self.lost.last_mut().filter(|last| last.bytes.end == loss.bytes.start)
        {
            last.bytes.end = loss.bytes.end;
            return Ok(());
        }
        memory.take(ERROR_SIZE).and_then(|()| memory.push(&mut self.lost, loss))
    }
}

/// Original bytes that could not be recovered.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loss {
    /// Which ones.
    pub bytes: Range<u64>,
    /// Why.
    pub cause: Error,
}
