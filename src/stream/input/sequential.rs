//! Input that can be read only once and in order, such as a pipe.

use super::feed::{Chunk, Feed};
use super::padding::{LONGEST_READ, leading_zeros};
use crate::error::{Error, Result};
use crate::pipeline::Pool;
use crate::platform::Buffer;
use std::io::{self, Read};
use std::ops::Range;

/// Tuning: the first read takes only this much, so that a small input never needs a buffer the size of a block.
const FIRST_READ: usize = 256 << 10;

pub(crate) struct Sequential<R> {
    pub(super) reader: R,
    pool: Pool<Buffer>,
    /// How much the first chunk reads before it takes a buffer of its full length. `None` once it has been read.
    first_read: Option<usize>,
    /// A terminal gives more after an end of file, so the first one is remembered.
    ended: bool,
    /// The buffer that padding is read into, and the part of it that came after the padding and is yet to be taken.
    ahead: Vec<u8>,
    unread: Range<usize>,
}

impl<R> Sequential<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self::expecting(reader, FIRST_READ)
    }

    /// For a reader that is likely to end within `len` bytes.
    pub(crate) fn expecting(reader: R, len: usize) -> Self {
        Self { reader, pool: Pool::default(), first_read: Some(len), ended: false, ahead: Vec::new(), unread: 0..0 }
    }
}

/// Reads once, trying again if interrupted. It returns 0 only at the end of the input.
pub(super) fn read_once(reader: &mut impl Read, out: &mut [u8]) -> Result<usize> {
    loop {
        match reader.read(out) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            count => return count.map_err(Error::read),
        }
    }
}

impl Sequential<Box<dyn Read + Send>> {
    /// Makes `bytes` the next to be read.
    pub(super) fn put_back(&mut self, bytes: Vec<u8>) {
        let rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
        let rest = if std::mem::take(&mut self.ended) { Box::new(io::empty()) } else { rest };
        self.reader = Box::new(io::Cursor::new(bytes).chain(rest));
    }
}

impl<R: Read> Feed for Sequential<R> {
    type Chunk = Chunk;

    fn fill(&mut self, out: &mut [u8]) -> Result<usize> {
        let mut filled = self.unread.len().min(out.len());
        out[..filled].copy_from_slice(&self.ahead[self.unread.start..][..filled]);
        self.unread.start += filled;
        while filled < out.len() && !self.ended {
            let count = read_once(&mut self.reader, &mut out[filled..])?;
            self.ended = count == 0;
            filled += count;
        }
        Ok(filled)
    }

    fn chunk(&mut self, len: usize) -> Result<(Chunk, usize)> {
        let mut bytes = self.pool.take();
        let first = if self.ended { 0 } else { self.first_read.take().map_or(len, |first| first.min(len)) };
        bytes.reset(first)?;
        let mut filled = self.fill(&mut bytes)?;
        if !self.ended && first < len {
            let head = bytes.to_vec();
            bytes.reset(len)?;
            bytes[..first].copy_from_slice(&head);
            filled += self.fill(&mut bytes[first..])?;
        }
        bytes.truncate(filled);
        Ok((Chunk::Read(bytes), filled))
    }

    fn skip_zeros(&mut self) -> Result<u64> {
        self.ahead.resize(LONGEST_READ, 0);
        let mut skipped = 0;
        loop {
            let zeros = leading_zeros(&self.ahead[self.unread.clone()]);
            self.unread.start += zeros;
            skipped += zeros as u64;
            if !self.unread.is_empty() || self.ended {
                return Ok(skipped);
            }
            // Waiting for a full buffer would hold back a stream that a live writer has already sent.
            self.unread = 0..read_once(&mut self.reader, &mut self.ahead)?;
            self.ended = self.unread.is_empty();
        }
    }
}
