//! Input taken front to back, and its implementations for a `Source` and for a slice.

use super::padding::{after_padding, leading_zeros};
use super::positional::Source;
use crate::error::{Error, Result};
use crate::pipeline::{Bytes, Pool};
use crate::platform::Buffer;
use std::io::Read;
use std::sync::Arc;

/// Input that is taken front to back.
pub(crate) trait Feed {
    /// A stretch of the input, which need not be read until a worker wants its bytes.
    type Chunk;

    /// Fills `out`, short only at the end of the input. Returns the count.
    fn fill(&mut self, out: &mut [u8]) -> Result<usize>;

    /// The next `len` bytes, short only at the end of the input, and their count.
    fn chunk(&mut self, len: usize) -> Result<(Self::Chunk, usize)>;

    /// Passes over the zeros that come next, and returns their count.
    fn skip_zeros(&mut self) -> Result<u64>;
}

/// Input on its way to a worker.
pub(crate) enum Chunk {
    Read(Bytes),
    /// The worker reads it, so that reading runs in parallel and the bytes land in its own cache.
    Unread {
        source: Arc<Source>,
        position: u64,
        len: usize,
    },
}

impl Chunk {
    pub(crate) fn load(self, pool: &Pool<Buffer>) -> Result<Bytes> {
        match self {
            Self::Read(bytes) => Ok(bytes),
            Self::Unread { source, position, len } => {
                let mut bytes = pool.take();
                bytes.reset(len)?;
                source.read_exact(position, &mut bytes)?;
                Ok(bytes)
            }
        }
    }
}

/// Takes a `Source` front to back.
pub(crate) struct Cursor {
    pub(super) source: Arc<Source>,
    pub(super) position: u64,
}

impl Feed for Cursor {
    type Chunk = Chunk;

    fn fill(&mut self, out: &mut [u8]) -> Result<usize> {
        let count = self.source.read(self.position, out)?.len();
        self.position += count as u64;
        Ok(count)
    }

    fn chunk(&mut self, len: usize) -> Result<(Chunk, usize)> {
        let position = self.position;
        let len = (self.source.len() - position).min(len as u64) as usize;
        self.position += len as u64;
        Ok((Chunk::Unread { source: Arc::clone(&self.source), position, len }, len))
    }

    fn skip_zeros(&mut self) -> Result<u64> {
        let start = self.position;
        self.position = after_padding(&self.source, start)?;
        Ok(self.position - start)
    }
}

impl<'a> Feed for &'a [u8] {
    type Chunk = &'a [u8];

    fn fill(&mut self, out: &mut [u8]) -> Result<usize> {
        self.read(out).map_err(Error::read)
    }

    fn chunk(&mut self, len: usize) -> Result<(&'a [u8], usize)> {
        let chunk;
        (chunk, *self) = self.split_at(len.min(self.len()));
        Ok((chunk, chunk.len()))
    }

    fn skip_zeros(&mut self) -> Result<u64> {
        let zeros = leading_zeros(self);
        *self = &self[zeros..];
        Ok(zeros as u64)
    }
}
