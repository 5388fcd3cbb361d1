//! Has helpers work on the next visits, a batch at a time, as by opening and reading the small files among them. The
//! order stays the same.

use super::node::Node;
use super::opener::Opener;
use super::tar_writer::HAND_OVER_FROM;
use super::traversal::Visit;
use crate::error::Result;
use crate::pipeline::{Helpers, Started};
use std::collections::VecDeque;
use std::sync::Arc;

/// Tuning: a batch ends at this many visits, or once it holds `BATCH_BYTES`.
const BATCH_VISITS: usize = 64;
const BATCH_BYTES: usize = BATCH_VISITS * HAND_OVER_FROM;
/// Tuning: with a second batch queued, a helper need not wait for the calling thread.
const BATCHES_PER_HELPER: usize = 2;
/// The most memory that one helper keeps busy.
pub(super) const HELPER_MEMORY: usize = BATCHES_PER_HELPER * BATCH_BYTES;
/// The most descriptors that one helper keeps open: its cursor, the node that it opens with a duplicate, and two root
/// folders for each of its batches.
pub(super) const HELPER_DESCRIPTORS: usize =
    crate::tree::folder_cursor::FolderCursor::DESCRIPTORS + 2 + 2 * BATCHES_PER_HELPER;

pub(super) struct Prefetch<'a, V, W, T> {
    visits: std::iter::Fuse<V>,
    helpers: &'a Helpers,
    /// What is done to each batch.
    work: W,
    batches: VecDeque<Started<Vec<T>>>,
    ready: std::vec::IntoIter<T>,
}

impl<'a, V, W, T> Prefetch<'a, V, W, T>
where
    V: Iterator<Item = Visit>,
    W: FnOnce(Vec<Visit>) -> Vec<T> + Copy + Send + 'static,
    T: Send + 'static,
{
    pub(super) fn new(visits: V, helpers: &'a Helpers, work: W) -> Self {
        Self { visits: visits.fuse(), helpers, work, batches: VecDeque::new(), ready: Default::default() }
    }

    /// The next result. A file that cannot be read is no error here: it fails only if a helper thread has.
    pub(super) fn next(&mut self) -> Result<Option<T>> {
        if self.ready.len() == 0 {
            // Without helpers, the calling thread does each batch as it comes.
            while self.batches.len() < (BATCHES_PER_HELPER * self.helpers.count()).max(1)
                && let batch = self.next_batch()
                && !batch.is_empty()
            {
                let work = self.work;
                self.batches.push_back(self.helpers.start(move || Ok(work(batch))));
            }
            self.ready = self.batches.pop_front().map_or(Ok(Vec::new()), Started::finish)?.into_iter();
        }
        Ok(self.ready.next())
    }

    fn next_batch(&mut self) -> Vec<Visit> {
        let mut batch = Vec::new();
        let mut bytes = 0;
        let mut first_top = None;
        for visit in self.visits.by_ref() {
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

/// About how much memory `visit` holds. Its three paths are of much the same length.
fn weight(visit: &Visit) -> usize {
    3 * visit.location.disk_path.len() + visit.node.iter().flatten().map(Node::weight).sum::<usize>()
}

/// Reads the small files of `batch`, until it holds `BATCH_BYTES`.
pub(super) fn fetch_batch(mut batch: Vec<Visit>) -> Vec<Visit> {
    let mut opener = Opener::default();
    let mut bytes = 0;
    for visit in &mut batch {
        if visit.node.is_none() && bytes < BATCH_BYTES {
            visit.node = opener.open(&visit.location).ok().and_then(Node::closed).map(Ok);
        }
        bytes += weight(visit);
    }
    batch
}
