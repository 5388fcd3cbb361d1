//! Counts the memory of the tables that grow with an archive's number of records.

use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Cost, Resources};
use crate::platform::out_of_memory;

/// Tuning: tables up to this size count among the program's small allocations, and not against the limit.
const UNCOUNTED: usize = 1 << 20;

pub(in crate::stream) struct TableMemory {
    /// `None` if only the allocator sets a limit.
    resources: Option<Resources>,
    held: usize,
    refused: bool,
}

impl TableMemory {
    pub(in crate::stream) fn new(resources: Resources) -> Self {
        Self { resources: Some(resources), held: 0, refused: false }
    }

    pub(in crate::stream) fn unlimited() -> Self {
        Self { resources: None, held: 0, refused: false }
    }

    /// Counts `bytes` more, or fails if they do not fit.
    pub(in crate::stream) fn take(&mut self, bytes: usize) -> Result<()> {
        self.held = self.held.saturating_add(bytes);
        let cost = Cost { scratch: 0, buffers: self.held.saturating_sub(UNCOUNTED) };
        self.refused = self.resources.is_some_and(|resources| resources.admit(cost).is_err());
        if self.refused {
            let message = "listing the archive's records needs more memory than the limit allows";
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }

    pub(in crate::stream) fn release(&mut self, bytes: usize) {
        self.held -= bytes;
    }

    /// Counts `item` and appends it to `list`. A lack of memory is an error, not an abort.
    pub(in crate::stream) fn push<T>(&mut self, list: &mut Vec<T>, item: T) -> Result<()> {
        self.take(size_of::<T>())?;
        list.try_reserve(1).map_err(|_| self.exhausted(2 * size_of_val(&list[..])))?;
        list.push(item);
        Ok(())
    }

    /// Drops a list that was filled by `push`.
    pub(in crate::stream) fn free<T>(&mut self, list: Vec<T>) {
        self.release(size_of_val(&list[..]));
    }

    /// The error for an allocation of `bytes` that the system refused.
    pub(in crate::stream) fn exhausted(&mut self, bytes: usize) -> Error {
        self.refused = true;
        out_of_memory(bytes)
    }

    /// Whether the last request failed, which tells a lack of memory from a limit of the format.
    pub(in crate::stream) fn has_refused(&self) -> bool {
        self.refused
    }

    /// What the tables leave of `limit` for decoding blocks.
    pub(in crate::stream) fn rest_of(&self, limit: u64) -> u64 {
        limit.saturating_sub(self.held.saturating_sub(UNCOUNTED) as u64)
    }
}
