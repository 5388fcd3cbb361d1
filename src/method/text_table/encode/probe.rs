//! A quick look for tables in a block, which most other data fails. Every constant here is tuning.

use super::layout::Layout;
use super::rows::first_row_end;
use crate::backend::Backend;

/// A block is probed once in this many bytes, within these bounds.
const BYTES_A_PROBE: usize = 64 << 10;
const FEWEST_PROBES: usize = 2;
const MOST_PROBES: usize = 12;
/// A sample has this many lines, but at least this many bytes, and beyond that at most one part in this many of the block.
const SAMPLE_LINES: usize = 256;
const SHORTEST_SAMPLE: usize = 24 << 10;
const SAMPLE_SHARE: usize = 16;
/// A probe fails if no line begins within this many bytes.
const LONGEST_LINE: usize = 16 << 10;

/// If at least a quarter of `block` looks like tables, returns a small part of it that starts in one.
pub(crate) fn find_sample(backend: Backend, block: &[u8]) -> Option<&[u8]> {
    let probes = (block.len() / BYTES_A_PROBE).clamp(FEWEST_PROBES, MOST_PROBES);
    // They lie toward the front of their stretches, so that the last has enough rows after it.
    let starts = (0..probes).map(|probe| block.len() / (4 * probes) * (4 * probe + 1));
    let found: Vec<_> = backend.run(
        #[inline(always)]
        || {
            let mut found = Vec::new();
            for start in starts {
                found.extend(table_after(block, start));
            }
            found
        },
    );
    let start = *found.get(found.len() / 2).filter(|_| 4 * found.len() >= probes)?;
    let rest = &block[start..];
    let most = &rest[..rest.len().min(SHORTEST_SAMPLE.max(block.len() / SAMPLE_SHARE))];
    let len = memchr::memchr_iter(b'\n', most).nth(SAMPLE_LINES).map_or(most.len(), |end| end + 1);
    Some(&rest[..len.max(SHORTEST_SAMPLE).min(rest.len())])
}

/// The start of a table's row, among the first lines after `from`.
#[inline(always)]
fn table_after(block: &[u8], from: usize) -> Option<usize> {
    let window = &block[from..block.len().min(from + LONGEST_LINE)];
    let mut lines = memchr::memchr_iter(b'\n', window).map(|at| from + at + 1);
    let (row_end, first) = first_row_end(window).map(|(byte, end)| (byte, from + end))?;
    lines.next();
    // A FASTQ record begins at one of any four lines, two lines before a plus.
    let mut starts = [first; 6];
    starts[1..].iter_mut().zip(lines).for_each(|(start, line)| *start = line);
    let record =
        starts.windows(3).find(|lines| block.get(lines[0]) == Some(&b'@') && block.get(lines[2]) == Some(&b'+'));
    let start = record.filter(|_| row_end == b'\n').map_or(first, |lines| lines[0]);
    Layout::detect(block, start).map(|_| start)
}
