//! Sets and maps of paths in little room.
//!
//! They keep only a digest of each path. The key is secret, so an archive cannot make two paths collide.

use crate::error::Result;
use crate::platform::out_of_memory;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

#[derive(Default)]
pub(super) struct PathMap<T> {
    values: HashMap<u64, T>,
    key: RandomState,
}

pub(super) type PathSet = PathMap<()>;

impl<T: Default> PathMap<T> {
    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub(super) fn get(&self, path: &[u8]) -> Option<&T> {
        if self.is_empty() { None } else { self.values.get(&self.key.hash_one(path)) }
    }

    pub(super) fn contains(&self, path: &[u8]) -> bool {
        self.get(path).is_some()
    }

    /// The value for `path`, which is added with the default value if it is missing.
    pub(super) fn entry(&mut self, path: &[u8]) -> Result<&mut T> {
        self.values.try_reserve(1).map_err(|_| out_of_memory(2 * size_of::<(u64, T)>() * self.values.len()))?;
        Ok(self.values.entry(self.key.hash_one(path)).or_default())
    }

    pub(super) fn insert(&mut self, path: &[u8]) -> Result<()> {
        self.entry(path).map(drop)
    }

    /// Returns whether `path` was there.
    pub(super) fn remove(&mut self, path: &[u8]) -> bool {
        !self.is_empty() && self.values.remove(&self.key.hash_one(path)).is_some()
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        self.values.retain(|_, value| keep(value));
    }

    pub(super) fn clear(&mut self) {
        self.values.clear();
    }
}
