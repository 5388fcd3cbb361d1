//! Random access: decodes only the blocks that are asked for.

mod blocks;
mod catalog;
mod table_memory;

pub(crate) use blocks::Part;
pub(crate) use catalog::Located;
pub(super) use catalog::{Catalog, StreamInfo, read_payload};
pub(super) use table_memory::TableMemory;

use super::input::{Input, Source};
use super::long::Assembled;
use super::options::{Options, Totals};
use super::parity::Fallback;
use crate::container::Content;
use crate::error::{Error, Result};
use crate::pipeline::{Ordered, Width};
use crate::platform::Buffer;
use blocks::Blocks;
use std::collections::VecDeque;
use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// An archive opened for reading at any offset, through `Read` and `Seek` or from many threads at once.
///
/// Opening reads only the indexes. Joined archives read as one. Clones share the file and the last few decoded blocks,
/// and each has its own position.
///
/// ```
/// let options = arcz::Options::new();
/// let archive = arcz::Archive::from_bytes(arcz::compress(b"a needle in a haystack", &options)?, &options)?;
/// let mut word = [0; 6];
/// archive.read_at(&mut word, 2)?;
/// assert_eq!(&word, b"needle");
/// # Ok::<(), arcz::Error>(())
/// ```
#[derive(Clone)]
pub struct Archive {
    shared: Arc<Blocks>,
    /// Where `Read` goes on from.
    offset: u64,
}

/// What the index says of one block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockInfo {
    /// The original bytes that it holds.
    pub original: Range<u64>,
    /// Where it lies in the archive, with its header.
    pub compressed: Range<u64>,
    /// How it is coded, for people to read: the method, then any filter, as in `lz+x86`. It ends in `+long` if
    /// the block copies from others.
    pub coding: String,
}

impl Archive {
    /// Opens the archive at `path`.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let file = File::open(&path).map_err(Error::read);
        file.and_then(|file| Self::from_file(file, options)).map_err(|error| error.in_file(path.as_ref()))
    }

    /// Opens the archive that runs from the current position of `file` to its end. The file must be seekable.
    pub fn from_file(file: File, options: &Options) -> Result<Self> {
        Self::indexed(Arc::new(Source::file(file, false)?), options)
    }

    /// Opens an archive that is in memory.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static, options: &Options) -> Result<Self> {
        Self::indexed(Arc::new(Source::memory(bytes)), options)
    }

    /// Opens the archive that is the rest of `input`. What cannot seek, such as a pipe, is first copied to a temporary
    /// file in [`std::env::temp_dir`]. For a source of your own, see [`Input::from_read_at`].
    pub fn from_input(mut input: Input, options: &Options) -> Result<Self> {
        input.obey(&options.cancel)?;
        // Foreign data may never end, so it is refused before it is copied.
        if input.may_stall() {
            input.content()?;
        }
        Self::indexed(input.into_damaged_source()?, options)
    }

    fn indexed(source: Arc<Source>, options: &Options) -> Result<Self> {
        let open = |source: Arc<Source>| {
            Catalog::read(&source, &mut TableMemory::unlimited()).map(|catalog| Self::new(source, catalog, options))
        };
        open(Arc::clone(&source)).or_else(|error| Fallback::default().retry(error, &source, options, open))
    }

    pub(super) fn new(source: Arc<Source>, catalog: Catalog, options: &Options) -> Self {
        Self { shared: Arc::new(Blocks::new(source, catalog, options)), offset: 0 }
    }

    /// The number of original bytes.
    pub fn original_size(&self) -> u64 {
        self.catalog().len()
    }

    /// The number of bytes in the archive.
    pub fn compressed_size(&self) -> u64 {
        self.shared.source.len()
    }

    /// What the archive holds. Of joined archives, the first one decides.
    pub fn content(&self) -> Content {
        self.catalog().streams.first().map_or(Content::File, |stream| stream.content)
    }

    /// The blocks, in order.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = BlockInfo> + '_ {
        self.catalog().blocks.iter().map(|block| BlockInfo {
            original: block.offset..block.end(),
            compressed: block.positions(),
            coding: block.entry.coding.to_string(),
        })
    }

    /// Fills `out` with the original bytes from `offset`, and returns the count, which is short only at the end.
    pub fn read_at(&self, out: &mut [u8], offset: u64) -> Result<usize> {
        let mut filled = 0;
        for ((number, _), source) in self.shared.plan_reads(self.parts(offset..offset.saturating_add(out.len() as u64)))
        {
            let block = &self.catalog().blocks[number];
            let skip = (offset + filled as u64).checked_sub(block.offset).ok_or_else(|| lost_at(offset))?;
            self.options().cancel.check()?;
            let len = (out.len() - filled).min(block.entry.size as usize - skip as usize);
            self.shared.read(number, source, skip as usize, &mut out[filled..][..len])?;
            filled += len;
        }
        Ok(filled)
    }

    /// Writes the original bytes in `range`, clamped at the end, decoding on all cores. Returns the count.
    pub fn copy_range(&self, range: Range<u64>, mut output: impl Write) -> Result<u64> {
        let mut totals = Totals::default();
        for (block, decoded) in self.decode_each(self.parts(range.clone())) {
            let decoded = decoded?;
            let part = block.part(&range);
            // As at a damaged block, the bytes before a gap are still written.
            let sound = decoded.gaps.first().map_or(part.clone(), |gap| part.start..gap.range.start);
            output.write_all(&decoded.bytes[sound]).map_err(Error::write)?;
            decoded.require(part.clone())?;
            totals.original += part.len() as u64;
            totals.compressed += block.entry.record_len();
            self.shared.options.report(totals)?;
        }
        output.flush().map_err(Error::write)?;
        Ok(totals.original)
    }

    pub(crate) fn options(&self) -> &Options {
        &self.shared.options
    }

    #[cfg(feature = "internals")]
    pub(crate) fn source(&self) -> &Source {
        &self.shared.source
    }

    #[cfg(feature = "internals")]
    pub(crate) fn unshared(&self) -> Self {
        Self::new(Arc::clone(&self.shared.source), self.catalog().clone(), self.options())
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        &self.shared.catalog
    }

    /// The numbers of the blocks that hold any of `range`.
    pub(crate) fn covering(&self, range: Range<u64>) -> Range<usize> {
        let blocks = &self.catalog().blocks;
        let first = blocks.partition_point(|block| block.end() <= range.start);
        first..if range.is_empty() { first } else { blocks.partition_point(|block| block.offset < range.end) }
    }

    /// The numbers of those blocks, each with the indexes in it that `range` covers.
    pub(crate) fn parts(&self, range: Range<u64>) -> impl Iterator<Item = Part> + use<> {
        let shared = Arc::clone(&self.shared);
        self.covering(range.clone()).map(move |number| (number, shared.catalog.blocks[number].part(&range)))
    }

    /// The verified payload of a skippable record.
    pub(crate) fn skippable_payload(&self, record: &Located) -> Result<Buffer> {
        self.shared.repairing(Arc::clone(&self.shared.source), |source| {
            let fits = TableMemory::new(self.options().resources).take(record.entry.payload_len as usize);
            let header = fits.and_then(|()| record.header(&source));
            let payload = header.and_then(|header| read_payload(&source, record.position, &header));
            payload.map_err(|error| record.blame(error))
        })
    }

    /// Decodes these parts of blocks on the workers, a few ahead of the caller. One that fails stops no other.
    pub(crate) fn decode_each<P: Iterator<Item = Part>>(
        &self,
        parts: P,
    ) -> impl Iterator<Item = (Located, Result<Assembled>)> + use<P> {
        let shared = Arc::clone(&self.shared);
        let mut reads = shared.plan_reads(parts).peekable();
        let mut queue = Ordered::default();
        let mut queued = VecDeque::new();
        std::iter::from_fn(move || {
            while !queue.is_full()
                && let Some(((number, wanted), source)) = reads.next()
            {
                let alone = queued.is_empty() && reads.peek().is_none();
                let width = if alone { Width::INLINE } else { shared.width(number) };
                queued.push_back(shared.catalog.blocks[number]);
                let shared = Arc::clone(&shared);
                queue.push(width, move || shared.decode(number, source, wanted));
            }
            queued.pop_front().zip(queue.pop())
        })
    }
}

fn lost_at(offset: u64) -> Error {
    Error::corrupt(format!("bytes after {offset} are lost"))
}

impl Read for Archive {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // One block at a time, so that the good bytes before a damaged block are not lost with its error.
        let block = self.covering(self.offset..self.offset.saturating_add(1)).next();
        // Parts of a block with copies are under their own hashes. A reader of all of it gets the block's hash too.
        if let Some(number) = block
            && let located = self.catalog().blocks[number]
            && located.offset == self.offset
            && located.entry.coding.has_copies()
        {
            self.decode_each(self.parts(located.offset..located.end()))
                .try_for_each(|(_, decoded)| decoded.map(drop))?;
        }
        let left = block.map_or(0, |number| self.catalog().blocks[number].end() - self.offset);
        let len = out.len().min(left as usize);
        let count = self.read_at(&mut out[..len], self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}

impl Seek for Archive {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let offset = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(change) => self.original_size().checked_add_signed(change),
            SeekFrom::Current(change) => self.offset.checked_add_signed(change),
        };
        self.offset = offset.ok_or_else(|| Error::invalid("cannot seek before the start or past 2^64"))?;
        Ok(self.offset)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("original_size", &self.original_size())
            .field("compressed_size", &self.compressed_size())
            .field("position", &self.offset)
            .finish_non_exhaustive()
    }
}
