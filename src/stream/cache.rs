//! The decoded blocks that were used last, shared by the threads that read an archive.

use crate::error::Result;
use crate::pipeline::lock;
use lru::LruCache;
use std::sync::{Arc, Mutex};

/// One value. It is locked while it is being made, so threads that miss together make it once.
type Slot<T> = Arc<Mutex<Option<Arc<T>>>>;

pub(super) struct Cache<T>(Mutex<Slots<T>>);

struct Slots<T> {
    /// Each slot with its weight, which is `None` while it is being made.
    by_key: LruCache<u64, (Slot<T>, Option<usize>)>,
    weight: usize,
}

impl<T> Cache<T> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Slots { by_key: LruCache::unbounded(), weight: 0 }))
    }

    /// Returns the value for `key`, calling `make` for it and its weight if it is not cached. The cache keeps the latest
    /// values that fit in `room`, and the latest `least` whatever they weigh.
    ///
    /// A failure is not remembered, since the next read may succeed.
    pub(super) fn get(
        &self,
        key: u64,
        room: usize,
        least: usize,
        make: impl FnOnce() -> Result<(T, usize)>,
    ) -> Result<Arc<T>> {
        let slot = Arc::clone(&lock(&self.0).by_key.get_or_insert(key, Default::default).0);
        let mut held = lock(&slot);
        if let Some(value) = &*held {
            return Ok(Arc::clone(value));
        }
        let made = make();
        let mut slots = lock(&self.0);
        slots.weight -= slots.by_key.pop(&key).and_then(|(_, weight)| weight).unwrap_or(0);
        let (value, weight) = made?;
        slots.by_key.put(key, (Arc::clone(&slot), Some(weight)));
        slots.weight += weight;
        let mut evicted = Vec::new();
        while slots.weight > room
            && slots.by_key.len() > least
            && let Some((&oldest, _)) = slots.by_key.iter().rev().find(|(_, (_, weight))| weight.is_some())
            && let Some((slot, weight)) = slots.by_key.pop(&oldest)
        {
            slots.weight -= weight.unwrap_or(0);
            evicted.push(slot);
        }
        // Freeing a large buffer is slow, so other threads do not wait for it.
        drop(slots);
        Ok(Arc::clone(held.insert(Arc::new(value))))
    }
}
