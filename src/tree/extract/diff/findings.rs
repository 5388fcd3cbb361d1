//! Holds differences back, because a later member of the same name makes them void.

use super::difference::{Difference, DifferenceKind};
use crate::tree::notice::Report;
use std::collections::{BTreeMap, HashMap};

/// Tuning: beyond this much memory, the oldest differences are told at once.
const MOST_BYTES: usize = 32 << 20;
/// About what one difference costs beyond its texts.
const OVERHEAD: usize = 256;

pub(super) struct Findings<'a> {
    each: &'a mut dyn FnMut(Difference),
    /// Each member's differences, in the order of the members.
    held: BTreeMap<u64, Vec<Difference>>,
    /// The key in `held` for each path.
    keys: HashMap<Vec<u8>, u64>,
    next_key: u64,
    bytes: usize,
}

fn weight(difference: &Difference) -> usize {
    2 * difference.path.len() + difference.detail().len() + OVERHEAD
}

impl<'a> Findings<'a> {
    pub(super) fn new(each: &'a mut dyn FnMut(Difference)) -> Self {
        Self { each, held: BTreeMap::new(), keys: HashMap::new(), next_key: 0, bytes: 0 }
    }

    /// Removes and returns the differences held for `path`.
    pub(super) fn withdraw(&mut self, path: &[u8]) -> Vec<Difference> {
        let differences = self.keys.remove(path).and_then(|key| self.held.remove(&key)).unwrap_or_default();
        self.bytes -= differences.iter().map(weight).sum::<usize>();
        differences
    }

    pub(super) fn add(&mut self, difference: Difference, report: &mut Report) {
        self.next_key += 1;
        self.bytes += weight(&difference);
        let key = *self.keys.entry(difference.path.clone()).or_insert(self.next_key);
        self.held.entry(key).or_default().push(difference);
        self.tell_beyond(MOST_BYTES, report);
    }

    /// Tells the oldest differences until the rest take no more than `bytes`.
    pub(super) fn tell_beyond(&mut self, bytes: usize, report: &mut Report) {
        while self.bytes > bytes
            && let Some((_, oldest)) = self.held.first_key_value()
        {
            for difference in self.withdraw(&oldest[0].path.clone()) {
                report.differences += u64::from(difference.kind() != DifferenceKind::Extra);
                (self.each)(difference);
            }
        }
    }
}
