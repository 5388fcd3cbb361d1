//! Long runs of zeros become holes.

use crate::platform;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;

const PAGE: usize = 4096;
/// Shorter holes would save little, and scatter the file.
const MIN_HOLE: usize = 32 << 10;
static ZEROS: [u8; PAGE] = [0; PAGE];

/// Writes to a file, and seeks over long runs of zeros instead of writing them.
#[derive(Default)]
pub struct SparseWriter {
    /// Zeros that have been neither written nor skipped yet.
    pending_zeros: u64,
    /// Whether the file can have holes. It is looked up only at the first long run, since most files have none.
    allowed: Option<bool>,
}

impl SparseWriter {
    pub fn write_all(&mut self, file: &File, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let hole = if self.allowed == Some(false) { None } else { find_hole(bytes) };
            let hole = hole.filter(|_| *self.allowed.get_or_insert_with(|| takes_holes(file)));
            let hole = hole.unwrap_or(bytes.len()..bytes.len());
            if hole.start > 0 {
                self.skip(file)?;
                platform::Blocking(file).write_all(&bytes[..hole.start])?;
            }
            self.pending_zeros += hole.len() as u64;
            bytes = &bytes[hole.end..];
        }
        Ok(())
    }

    /// Gives a file that ends in a hole its full length.
    pub fn flush(&mut self, file: &File) -> io::Result<()> {
        self.skip(file)?.map_or(Ok(()), |end| file.set_len(end))
    }

    /// Seeks over the pending zeros. Returns the new offset in the file, or `None` if there were none.
    fn skip(&mut self, mut file: &File) -> io::Result<Option<u64>> {
        match std::mem::take(&mut self.pending_zeros) {
            0 => Ok(None),
            pending_zeros => file.seek(SeekFrom::Current(pending_zeros as i64)).map(Some),
        }
    }
}

/// Whether a seek has the effect of writing zeros. It has only at the end of a regular file, and not in append mode.
fn takes_holes(mut file: &File) -> bool {
    let (Ok(metadata), Ok(offset)) = (file.metadata(), file.stream_position()) else { return false };
    metadata.is_file() && offset >= metadata.len() && !platform::appends(file)
}

/// Finds the first run of zero pages that is at least `MIN_HOLE` long, or is all of `bytes`.
///
/// Any such run covers a multiple of `MIN_HOLE`, so only the pages there are probed, and other data costs very little.
fn find_hole(bytes: &[u8]) -> Option<Range<usize>> {
    let is_zero = |page: &[u8]| page[0] == 0 && page == &ZEROS[..page.len()];
    let least = MIN_HOLE.min(bytes.len()).max(PAGE);
    let mut probe = 0;
    while probe < bytes.len() {
        let after: usize = bytes[probe..].chunks(PAGE).take_while(|page| is_zero(page)).map(<[u8]>::len).sum();
        if after > 0 {
            let before = bytes[..probe].rchunks(PAGE).take_while(|page| is_zero(page)).count() * PAGE;
            if before + after >= least {
                return Some(probe - before..probe + after);
            }
        }
        probe += MIN_HOLE;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Read;

    #[test]
    fn every_long_run_is_found_wherever_it_lies() {
        for start in (0..3 * MIN_HOLE).step_by(PAGE) {
            let mut bytes = vec![1; 5 * MIN_HOLE];
            bytes[start..start + MIN_HOLE].fill(0);
            assert_eq!(find_hole(&bytes), Some(start..start + MIN_HOLE));
            bytes[start + MIN_HOLE - 1] = 1;
            assert_eq!(find_hole(&bytes), None);
        }
    }

    #[test]
    fn any_mix_of_writes_reads_back_the_same() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let runs = (0..6).flat_map(|_| vec![rng.u8(..2); rng.usize(..3 * MIN_HOLE)]);
            let data: Vec<u8> = runs.collect();
            let mut file = tempfile::tempfile().unwrap();
            let mut sparse = SparseWriter::default();
            for part in data.chunks(rng.usize(1000..4 * MIN_HOLE)) {
                sparse.write_all(&file, part).unwrap();
            }
            sparse.flush(&file).unwrap();
            let mut back = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut back)).unwrap();
            assert!(back == data);
        }
    }
}
