//! Reads an archive at any offset, and on all cores where the reads are long or follow one another.

use crate::error::Result;
use crate::stream::{Archive, Assembled, Located};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

type Decoded = (Located, Result<Assembled>);

/// Like [`Archive::read_at`], but the blocks between the first and the last are decoded side by side. Those two go
/// through the cache, since the neighbouring reads need them too.
pub fn read_in_parallel(archive: &Archive, out: &mut [u8], offset: u64) -> Result<usize> {
    let range = offset..offset.saturating_add(out.len() as u64);
    let [first, _, _, .., last] = &archive.catalog().blocks[archive.covering(range)] else {
        return archive.read_at(out, offset);
    };
    let (head, rest) = out.split_at_mut((first.end() - offset) as usize);
    let (middle, tail) = rest.split_at_mut((last.offset - first.end()) as usize);
    let count = archive.read_at(head, offset)? + archive.copy_range(first.end()..last.offset, middle)? as usize;
    Ok(count + archive.read_at(tail, last.offset)?)
}

/// A copy of `archive` that shares its file, but none of its decoded blocks or their locks.
pub fn unshared(archive: &Archive) -> Archive {
    archive.unshared()
}

/// A reader that decodes ahead once a whole block has been read from end to end, and until a read is elsewhere.
pub struct Cursor {
    archive: Archive,
    /// The offsets that the latest reads have covered without a gap.
    run: Range<u64>,
    /// The block that is being read, and the later ones.
    ahead: Option<(Decoded, Box<dyn Iterator<Item = Decoded> + Send>)>,
}

impl Cursor {
    /// Reads `archive`.
    pub fn new(archive: Archive) -> Self {
        Self { archive, run: 0..0, ahead: None }
    }

    /// Reads from `offset` into `out`, no further than the end of a block. Returns the count.
    pub fn read(&mut self, out: &mut [u8], offset: u64) -> Result<usize> {
        self.archive.options().cancel.check()?;
        let Some(number) = self.archive.covering(offset..offset.saturating_add(1)).next() else { return Ok(0) };
        if offset != self.run.end {
            self.run = offset..offset;
        }
        self.move_to(number);
        // After a failure the block is decoded afresh, since a read may succeed the next time.
        let count = match self.ahead.take() {
            Some(((block, decoded), later)) => {
                let decoded = decoded?;
                let part = block.part(&(offset..offset.saturating_add(out.len() as u64)));
                decoded.require(part.clone())?;
                out[..part.len()].copy_from_slice(&decoded.bytes[part.clone()]);
                self.ahead = Some(((block, Ok(decoded)), later));
                part.len()
            }
            None => {
                self.archive.seek(SeekFrom::Start(offset))?;
                self.archive.read(out)?
            }
        };
        self.run.end += count as u64;
        Ok(count)
    }

    /// Has `ahead` stand at the block with this `number`, or else empties it.
    fn move_to(&mut self, number: usize) {
        let blocks = &self.archive.catalog().blocks;
        let start = blocks[number].offset;
        let is_sequential = number > 0 && self.run.start <= blocks[number - 1].offset && self.run.end == start;
        let later = match self.ahead.take() {
            Some((current, later)) if current.0.offset == start => return self.ahead = Some((current, later)),
            Some((current, later)) if current.0.end() == start => Some(later),
            _ if is_sequential => Some(Box::new(self.archive.decode_each(self.archive.parts(start..u64::MAX))) as _),
            _ => None,
        };
        self.ahead = later.and_then(|mut later| Some((later.next()?, later)));
    }
}
