//! The last few decoded blocks of an archive, shared by the threads that read it.

use crate::error::Result;
use crate::pipeline::{Bytes, lock};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

/// One block's bytes. It is locked while they are being decoded, so threads that miss together decode them once.
type BlockSlot = Arc<Mutex<Option<Arc<Bytes>>>>;

/// Slots by block number, the most recently used first.
#[derive(Default)]
pub(super) struct Cache(Mutex<VecDeque<(usize, BlockSlot)>>);

impl Cache {
    /// Returns the block with this `number`, calling `decode` if it is not cached. The cache keeps the latest `room`
    /// blocks, and any that another thread is still fetching.
    ///
    /// A failure is not remembered, since the next read may succeed.
    pub(super) fn get(&self, number: usize, room: usize, decode: impl FnOnce() -> Result<Bytes>) -> Result<Arc<Bytes>> {
        let slot = self.slot(number, room);
        let mut bytes = lock(&slot);
        match &*bytes {
            Some(bytes) => Ok(Arc::clone(bytes)),
            None => Ok(Arc::clone(bytes.insert(Arc::new(decode()?)))),
        }
    }

    fn slot(&self, number: usize, room: usize) -> BlockSlot {
        let mut slots = lock(&self.0);
        let found = slots.iter().position(|&(held, _)| held == number).and_then(|rank| slots.remove(rank));
        let slot = found.map(|(_, slot)| slot).unwrap_or_default();
        slots.push_front((number, Arc::clone(&slot)));
        let mut rank = 0;
        slots.retain(|(_, slot)| {
            rank += 1;
            rank <= room || Arc::strong_count(slot) > 1
        });
        slot
    }
}
