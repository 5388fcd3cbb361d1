//! Compression as a `Write` adapter.

use super::block_writer::BlockWriter;
use super::input::Chunk;
use super::options::Options;
use crate::container::Content;
use crate::error::{Error, Result};
use crate::pipeline::Bytes;
use std::fmt;
use std::io::{self, Write};

/// Tuning: the buffer starts at this size, so that a small archive never pays for a whole block's.
const FIRST_BUFFER: usize = 64 << 10;

/// Compresses what is written to it, on all cores, into another writer.
///
/// Call [`finish`](Self::finish) at the end. Without it the archive is truncated, and reads as such. After an error,
/// every later call fails too.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = arcz::Encoder::new(Vec::new(), &arcz::Options::new())?;
/// writeln!(encoder, "hello")?;
/// let archive = encoder.finish()?;
/// assert_eq!(arcz::decompress(&archive, &arcz::Options::new())?, b"hello\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Encoder<W: Write> {
    writer: BlockWriter<W>,
    block: Bytes,
    filled: usize,
    failure: Option<Error>,
}

impl<W: Write> Encoder<W> {
    /// Starts an archive in `output`.
    pub fn new(output: W, options: &Options) -> Result<Self> {
        let writer = BlockWriter::new(output, options, Content::File)?;
        Ok(Self { block: writer.buffer(), writer, filled: 0, failure: None })
    }

    /// The writer that the archive goes to.
    pub fn get_ref(&self) -> &W {
        &self.writer.records.out
    }

    /// Writes the last blocks and the index, flushes the writer and returns it.
    pub fn finish(mut self) -> Result<W> {
        self.unless_failed(Self::end_block)?;
        self.writer.finish().map(|(output, _)| output)
    }

    /// Runs `step`, unless an earlier one failed. Going on could leave out a block from an archive that then looks
    /// whole.
    fn unless_failed<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.duplicate()),
            None => step(self).inspect_err(|error| self.failure = Some(error.duplicate())),
        }
    }

    fn append(&mut self, data: &[u8]) -> Result<usize> {
        let block_size = self.writer.block_size();
        let count = data.len().min(block_size - self.filled);
        let end = self.filled + count;
        if end > self.block.len() {
            let head = self.block[..self.filled].to_vec();
            self.block.reset(if end <= FIRST_BUFFER { block_size.min(FIRST_BUFFER) } else { block_size })?;
            self.block[..self.filled].copy_from_slice(&head);
        }
        self.block[self.filled..end].copy_from_slice(&data[..count]);
        self.filled = end;
        if end == block_size {
            self.end_block()?;
        }
        Ok(count)
    }

    fn end_block(&mut self) -> Result<()> {
        let len = std::mem::take(&mut self.filled);
        if len == 0 {
            return Ok(());
        }
        let mut block = std::mem::replace(&mut self.block, self.writer.buffer());
        block.truncate(len);
        self.writer.push_chunk(Chunk::Read(block), len)
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        Ok(self.unless_failed(|encoder| encoder.append(data))?)
    }

    /// Ends the current block early, so that all written so far can be decoded. That costs some compression.
    fn flush(&mut self) -> io::Result<()> {
        Ok(self.unless_failed(|encoder| encoder.end_block().and_then(|()| encoder.writer.flush()))?)
    }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").field("failure", &self.failure).finish_non_exhaustive()
    }
}
