//! Finds the hard links whose contents have not been compared.
//!
//! A link is compared only for being the same file as its target. That says nothing if the target's member was left
//! out, or if a later member has taken the target's name.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, RandomState};

#[derive(Default)]
pub(super) struct Links {
    hasher: RandomState,
    /// How many members have had each name, by its hash.
    counts: HashMap<u64, u64>,
    /// For each link that is the last of its name, the hash of its target, and that name's count when the link came.
    links: BTreeMap<Vec<u8>, (u64, u64)>,
}

impl Links {
    /// Give it each member in turn, with its `target` if it is a hard link.
    pub(super) fn note(&mut self, path: &[u8], target: Option<&[u8]>) {
        *self.counts.entry(self.hasher.hash_one(path)).or_default() += 1;
        match target.map(|target| self.hasher.hash_one(target)) {
            Some(target) => self.links.insert(path.to_vec(), (target, self.count(target))),
            None => self.links.remove(path),
        };
    }

    /// Each such link, with the reason.
    pub(super) fn uncompared(&self) -> impl Iterator<Item = (&[u8], &'static str)> {
        self.links.iter().filter_map(|(path, &(target, count))| match count {
            0 => Some((&path[..], "not compared, because it is a hard link to a member that was left out")),
            _ if count < self.count(target) => {
                Some((&path[..], "not compared, because it is a hard link to a member that a later one replaces"))
            }
            _ => None,
        })
    }

    fn count(&self, name: u64) -> u64 {
        self.counts.get(&name).copied().unwrap_or(0)
    }
}
