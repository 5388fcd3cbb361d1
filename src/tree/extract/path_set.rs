//! A set of paths in little room.

use crate::error::Result;
use crate::platform::out_of_memory;
use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

/// Keeps only a digest of each path. The key is secret, so an archive cannot make two paths collide.
#[derive(Default)]
pub(super) struct PathSet {
    digests: HashSet<u64>,
    key: RandomState,
}

impl PathSet {
    pub(super) fn contains(&self, path: &[u8]) -> bool {
        !self.digests.is_empty() && self.digests.contains(&self.key.hash_one(path))
    }

    pub(super) fn insert(&mut self, path: &[u8]) -> Result<()> {
        self.digests.try_reserve(1).map_err(|_| out_of_memory(2 * size_of::<u64>() * self.digests.len()))?;
        self.digests.insert(self.key.hash_one(path));
        Ok(())
    }
}
