//! Turns sightings in one source into copies. Bytes are taken as equal only once they have been compared.
//!
//! All of it is tuning.

use super::copies::{FarCopy, MIN_COPY};
use super::worth::Worth;
use std::ops::Range;

/// After a difference, the same displacement is tried for this many bytes. A changed field, such as the time in a tar
/// header, then costs only itself.
const RESUME_WITHIN: usize = 640;
/// Bytes are compared this many at a time.
const STRIDE: usize = 32;

/// An anchor at index `at` in the block, whose key was seen at index `from` in a source.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub(super) block: u32,
    pub(super) at: u32,
    pub(super) from: u32,
    pub(super) is_new: bool,
}

impl Hit {
    pub(super) fn displacement(self) -> u32 {
        self.from.wrapping_sub(self.at)
    }
}

/// A block, and the own bytes of its source with this number.
pub(super) struct Matcher<'a> {
    pub(super) block: &'a [u8],
    pub(super) source: &'a [u8],
    pub(super) number: u8,
    pub(super) worth: &'a Worth<'a>,
}

impl Matcher<'_> {
    /// Appends, in order, the copies within `stretch` of the block to which `hits` lead.
    pub(super) fn find(&self, stretch: Range<usize>, hits: &[Hit], copies: &mut Vec<FarCopy>) {
        let mut free = stretch.clone();
        // Where the last run that was not worth taking ends. In generated text, runs of short copies go on for megabytes
        // at many displacements, so following one from each hit would take quadratic time.
        let mut refused_end = stretch.start;
        let first = hits.partition_point(|hit| (hit.at as usize) < stretch.start);
        for hit in hits[first..].iter().take_while(|hit| (hit.at as usize) < stretch.end) {
            let Some(found) = self.around(hit.at as usize, hit.from as usize, &free) else { continue };
            let start = copies.len();
            if (hit.at as usize) < refused_end {
                copies.push(found);
            } else {
                let floor = free.start.max(refused_end);
                copies.extend(std::iter::successors(Some(found), |&copy| self.before(copy, floor)));
                copies[start..].reverse();
                copies.extend(std::iter::successors(self.after(found, free.end), |&copy| self.after(copy, free.end)));
            }
            let end = copies[copies.len() - 1].range().end;
            if self.worth.is_worth(&copies[start..]) {
                free.start = end;
            } else {
                refused_end = refused_end.max(end);
                copies.truncate(start);
            }
        }
    }

    /// The longest copy within `free` that pairs index `at` with `from`, if it is long enough.
    fn around(&self, at: usize, from: usize, free: &Range<usize>) -> Option<FarCopy> {
        if !free.contains(&at) {
            return None;
        }
        let ahead = common_prefix(&self.block[at..free.end], self.source.get(from..)?);
        let behind = common_suffix(&self.block[free.start..at], &self.source[..from]);
        let [at, from, len] = [at - behind, from - behind, behind + ahead].map(|number| number as u32);
        (len as usize >= MIN_COPY).then_some(FarCopy { at, from, len, source: self.number })
    }

    /// The next copy with the displacement of `copy`, up to index `end`.
    fn after(&self, copy: FarCopy, end: usize) -> Option<FarCopy> {
        let free = copy.range().end..end;
        let from = (copy.from + copy.len) as usize;
        probes().find_map(|skip| self.probe(free.start + skip, from + skip, &free))
    }

    /// The previous copy with the displacement of `copy`, from index `start`.
    fn before(&self, copy: FarCopy, start: usize) -> Option<FarCopy> {
        let free = start..copy.at as usize;
        probes()
            .find_map(|skip| self.probe(free.end.checked_sub(skip)?, (copy.from as usize).checked_sub(skip)?, &free))
    }

    /// As `around`, if the words there are equal and not zeros. Padding is equal by chance, and costs a block nothing.
    fn probe(&self, at: usize, from: usize, free: &Range<usize>) -> Option<FarCopy> {
        let word = self.block.get(at..)?.first_chunk::<8>()?;
        if word == self.source.get(from..)?.first_chunk()? && *word != [0; 8] {
            self.around(at, from, free)
        } else {
            None
        }
    }
}

/// The distances from a copy's edge at which words are compared.
fn probes() -> impl Iterator<Item = usize> {
    (MIN_COPY / 2..RESUME_WITHIN).step_by(MIN_COPY / 2)
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let pairs = a.as_chunks::<STRIDE>().0.iter().zip(b.as_chunks::<STRIDE>().0);
    let whole = STRIDE * pairs.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}

fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let pairs = a.as_rchunks::<STRIDE>().1.iter().rev().zip(b.as_rchunks::<STRIDE>().1.iter().rev());
    let whole = STRIDE * pairs.take_while(|(a, b)| a == b).count();
    let rest = a[..a.len() - whole].iter().rev().zip(b[..b.len() - whole].iter().rev());
    whole + rest.take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn copies(block: &[u8], source: &[u8], at: u32, from: u32) -> Vec<(Range<usize>, u32)> {
        let mut copies = Vec::new();
        let hits = [Hit { block: 0, at, from, is_new: true }];
        Matcher { block, source, number: 0, worth: &Worth::new(block, 3) }.find(0..block.len(), &hits, &mut copies);
        copies.iter().map(|copy| (copy.range(), copy.from)).collect()
    }

    #[test]
    fn one_hit_leads_past_changed_bytes_on_both_sides() {
        let source = testkit::samples::random(3000, 1);
        let mut block = source[500..].to_vec();
        [200, 1900].into_iter().for_each(|at| block[at] ^= 1);
        assert_eq!(copies(&block, &source, 1000, 1500), [(0..200, 500), (201..1900, 701), (1901..2500, 2401)]);
    }

    #[test]
    fn a_refused_run_hides_no_long_copy_within_it() {
        let source: Vec<u8> = b"#define FIELD_MASK 0x00".iter().copied().cycle().take(200_000).collect();
        let mut block = source.clone();
        (0..block.len()).step_by(50).filter(|at| !(100_001..120_000).contains(at)).for_each(|at| block[at] = b'!');
        let hits: Vec<_> =
            (10..block.len() as u32).step_by(250).map(|at| Hit { block: 0, at, from: at, is_new: true }).collect();
        let mut copies = Vec::new();
        let matcher = Matcher { block: &block, source: &source, number: 0, worth: &Worth::new(&block, 3) };
        matcher.find(0..block.len(), &hits, &mut copies);
        assert_eq!(copies, [FarCopy { at: 100_001, len: 19_999, from: 100_001, source: 0 }]);
    }

    #[test]
    fn a_hit_between_different_bytes_gives_nothing() {
        let [block, source] = [1, 2].map(|seed| testkit::samples::random(3000, seed));
        assert_eq!(copies(&block, &source, 1000, 1000), []);
        assert_eq!(copies(&block, &source, 1000, 9000), []);
    }
}
