//! Long runs of zeros become holes.

use crate::platform;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;

const PAGE: usize = 4096;
/// Shorter holes would save little, and scatter the file.
const LEAST_HOLE: usize = 32 << 10;
static ZEROS: [u8; PAGE] = [0; PAGE];

#[derive(Default)]
pub struct Holes {
    /// Zeros that have been neither written nor skipped yet.
    owed: u64,
    /// Looked up at the first long run, which most files never have.
    allowed: Option<bool>,
}

impl Holes {
    pub fn write_all(&mut self, file: &File, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let hole = if self.allowed == Some(false) { None } else { find_hole(bytes) };
            let hole = hole.filter(|_| *self.allowed.get_or_insert_with(|| takes_holes(file)));
            let hole = hole.unwrap_or(bytes.len()..bytes.len());
            if hole.start > 0 {
                self.skip(file)?;
                platform::Blocking(file).write_all(&bytes[..hole.start])?;
            }
            self.owed += hole.len() as u64;
            bytes = &bytes[hole.end..];
        }
        Ok(())
    }

    /// Gives a file that ends in a hole its full length.
    pub fn settle(&mut self, file: &File) -> io::Result<()> {
        self.skip(file)?.map_or(Ok(()), |end| file.set_len(end))
    }

    /// Returns the new position, if it moved.
    fn skip(&mut self, mut file: &File) -> io::Result<Option<u64>> {
        match std::mem::take(&mut self.owed) {
            0 => Ok(None),
            owed => file.seek(SeekFrom::Current(owed as i64)).map(Some),
        }
    }
}

/// Skipping is the same as writing zeros only at the end of a regular file, and only if writes follow the position.
fn takes_holes(mut file: &File) -> bool {
    let (Ok(metadata), Ok(position)) = (file.metadata(), file.stream_position()) else { return false };
    metadata.is_file() && position >= metadata.len() && !platform::appends(file)
}

/// The first run of zero pages that is long, or is all of `bytes`. Other data costs one glance every `LEAST_HOLE`.
fn find_hole(bytes: &[u8]) -> Option<Range<usize>> {
    let is_zero = |page: &[u8]| page[0] == 0 && page == &ZEROS[..page.len()];
    let least = LEAST_HOLE.min(bytes.len()).max(PAGE);
    let mut probe = 0;
    while probe < bytes.len() {
        let after: usize = bytes[probe..].chunks(PAGE).take_while(|page| is_zero(page)).map(<[u8]>::len).sum();
        if after > 0 {
            let before = bytes[..probe].rchunks(PAGE).take_while(|page| is_zero(page)).count() * PAGE;
            if before + after >= least {
                return Some(probe - before..probe + after);
            }
        }
        probe += LEAST_HOLE;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Read;

    #[test]
    fn every_long_run_is_found_wherever_it_lies() {
        for start in (0..3 * LEAST_HOLE).step_by(PAGE) {
            let mut bytes = vec![1; 5 * LEAST_HOLE];
            bytes[start..start + LEAST_HOLE].fill(0);
            assert_eq!(find_hole(&bytes), Some(start..start + LEAST_HOLE));
            bytes[start + LEAST_HOLE - 1] = 1;
            assert_eq!(find_hole(&bytes), None);
        }
    }

    #[test]
    fn any_mix_of_writes_reads_back_the_same() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let runs = (0..6).flat_map(|_| vec![rng.u8(..2); rng.usize(..3 * LEAST_HOLE)]);
            let data: Vec<u8> = runs.collect();
            let (mut file, mut holes) = (tempfile::tempfile().unwrap(), Holes::default());
            for part in data.chunks(rng.usize(1000..4 * LEAST_HOLE)) {
                holes.write_all(&file, part).unwrap();
            }
            holes.settle(&file).unwrap();
            let mut back = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut back)).unwrap();
            assert!(back == data);
        }
    }
}
