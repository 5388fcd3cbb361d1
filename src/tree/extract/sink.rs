//! The trait for what receives members, and the two receivers that make no files.

use crate::error::{Error, Result};
use crate::pipeline::Bytes;
use crate::tree::member::Headers;
use crate::tree::notice::Notifier;
use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::sync::Arc;

/// Tuning: the buffer that gathers small files into one write.
const OUTPUT_BUFFER: usize = 64 << 10;

/// Part of a verified block.
pub(super) struct BlockSlice {
    pub(super) block: Arc<Bytes>,
    pub(super) part: Range<usize>,
}

impl BlockSlice {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.block[self.part.clone()]
    }
}

/// Takes one member at a time. One that is begun and never ended is incomplete, and must not be kept.
pub(super) trait Sink {
    /// Starts a member of the archive's `stream`.
    fn begin(&mut self, stream: usize, headers: Headers, notifier: &mut Notifier) -> Result<()>;
    /// Whether this sink wants `parent` to be called.
    fn takes_parents(&self) -> bool {
        false
    }
    /// Receives a folder that is not selected, but holds a member that is.
    fn parent(&mut self, _headers: Headers, _notifier: &mut Notifier) -> Result<()> {
        Ok(())
    }
    /// Says that members may have been lost without trace, so that a folder without an entry may have been private.
    fn members_may_be_lost(&mut self) {}
    /// Receives the current file's bytes from `file_offset` on. Calls come in order, and what they skip is zeros.
    fn data(&mut self, file_offset: u64, slice: BlockSlice, notifier: &mut Notifier) -> Result<()>;
    fn end(&mut self, notifier: &mut Notifier) -> Result<()>;
    /// Completes the work. It is called after an error too.
    fn finish(&mut self, notifier: &mut Notifier) -> Result<()>;
}

/// Drops every member, for verifying.
pub(super) struct Discard;

impl Sink for Discard {
    fn begin(&mut self, _: usize, _: Headers, _: &mut Notifier) -> Result<()> {
        Ok(())
    }

    fn data(&mut self, _: u64, _: BlockSlice, _: &mut Notifier) -> Result<()> {
        Ok(())
    }

    fn end(&mut self, _: &mut Notifier) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self, _: &mut Notifier) -> Result<()> {
        Ok(())
    }
}

/// Writes the files' contents one after another.
pub(super) struct Concatenator<W: Write> {
    output: BufWriter<W>,
    /// The part of the current file that is yet to be written.
    left: Range<u64>,
}

impl<W: Write> Concatenator<W> {
    pub(super) fn new(output: W) -> Self {
        Self { output: BufWriter::with_capacity(OUTPUT_BUFFER, output), left: 0..0 }
    }

    fn zeros_until(&mut self, end: u64) -> Result<()> {
        io::copy(&mut io::repeat(0).take(end - self.left.start), &mut self.output).map(drop).map_err(Error::write)
    }
}

impl<W: Write> Sink for Concatenator<W> {
    fn begin(&mut self, _: usize, headers: Headers, _: &mut Notifier) -> Result<()> {
        self.left = 0..headers.entry.member.size;
        Ok(())
    }

    fn data(&mut self, file_offset: u64, slice: BlockSlice, _: &mut Notifier) -> Result<()> {
        self.zeros_until(file_offset)?;
        self.left.start = file_offset + slice.part.len() as u64;
        self.output.write_all(slice.bytes()).map_err(Error::write)
    }

    fn end(&mut self, _: &mut Notifier) -> Result<()> {
        self.zeros_until(self.left.end)
    }

    fn finish(&mut self, _: &mut Notifier) -> Result<()> {
        self.output.flush().map_err(Error::write)
    }
}
