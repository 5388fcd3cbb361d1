//! Has helpers open and read the small files among the next visits, a batch at a time. The order stays the same.

use super::blocks::HAND_OVER_FROM;
use super::found::Found;
use super::traversal::{Opener, Traversal, Visit};
use crate::error::Result;
use crate::pipeline::{Helpers, Started};
use std::collections::VecDeque;
use std::sync::Arc;

const BATCH_VISITS: usize = 64;
/// A batch takes in no more once it holds this much.
const BATCH_BYTES: usize = BATCH_VISITS * HAND_OVER_FROM;
const BATCHES_PER_HELPER: usize = 2;
/// The most memory that one helper keeps busy.
pub(super) const HELPER_MEMORY: usize = BATCHES_PER_HELPER * BATCH_BYTES;
/// Its way down from the root, the node that it opens, and two roots for each of its batches.
pub(super) const HELPER_DESCRIPTORS: usize = crate::tree::descent::Descent::DESCRIPTORS + 2 + 2 * BATCHES_PER_HELPER;

pub(super) struct Prefetch<'a> {
    traversal: std::iter::Fuse<Traversal<'a>>,
    helpers: &'a Helpers,
    batches: VecDeque<Started<Vec<Visit>>>,
    ready: std::vec::IntoIter<Visit>,
}

impl<'a> Prefetch<'a> {
    pub(super) fn new(traversal: Traversal<'a>, helpers: &'a Helpers) -> Self {
        Self { traversal: traversal.fuse(), helpers, batches: VecDeque::new(), ready: Default::default() }
    }

    /// Fails only if a helper has.
    pub(super) fn next(&mut self) -> Result<Option<Visit>> {
        if self.helpers.count() == 0 {
            return Ok(self.traversal.next());
        }
        if self.ready.len() == 0 {
            while self.batches.len() < BATCHES_PER_HELPER * self.helpers.count()
                && let batch = self.next_batch()
                && !batch.is_empty()
            {
                self.batches.push_back(self.helpers.start(move || Ok(fetched(batch))));
            }
            self.ready = self.batches.pop_front().map_or(Ok(Vec::new()), Started::finish)?.into_iter();
        }
        Ok(self.ready.next())
    }

    fn next_batch(&mut self) -> Vec<Visit> {
        let (mut batch, mut bytes, mut first_top) = (Vec::new(), 0, None);
        for visit in self.traversal.by_ref() {
            // Each root folder is open for as long as a visit within it waits, so a second one ends the batch.
            let top = visit.location.top.as_ref().map(Arc::as_ptr);
            let is_second_root = top.is_some_and(|top| *first_top.get_or_insert(top) != top);
            bytes += weight(&visit);
            batch.push(visit);
            if batch.len() == BATCH_VISITS || bytes >= BATCH_BYTES || is_second_root {
                break;
            }
        }
        batch
    }
}

fn weight(visit: &Visit) -> usize {
    3 * visit.location.source.len() + visit.found.iter().flatten().map(Found::weight).sum::<usize>()
}

fn fetched(mut batch: Vec<Visit>) -> Vec<Visit> {
    let (mut opener, mut bytes) = (Opener::default(), 0);
    for visit in &mut batch {
        if visit.found.is_none() && bytes < BATCH_BYTES {
            visit.found = opener.find(&visit.location).ok().and_then(Found::closed).map(Ok);
        }
        bytes += weight(visit);
    }
    batch
}
