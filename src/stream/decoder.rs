//! Decompression as a `Read` adapter.

use super::block_reader::{BlockReader, Item};
use super::input::Sequential;
use super::options::Options;
use crate::error::Error;
use crate::pipeline::Bytes;
use std::fmt;
use std::io::{self, BufRead, Read};
use std::sync::Arc;

/// Decompresses another reader, on all cores, reading a few blocks ahead.
///
/// It gives only verified bytes, and ends only once the whole archive has proved sound. After an error, every later
/// call fails too.
///
/// It reads ahead only after two blocks of one size, of 16 KiB or more. So what a live writer has flushed comes out at
/// once, unless it ends with two such blocks.
///
/// ```
/// let archive = arcz::compress(b"hello", &arcz::Options::new())?;
/// let decoder = arcz::Decoder::new(&archive[..], &arcz::Options::new());
/// assert_eq!(std::io::read_to_string(decoder)?, "hello");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R: Read> {
    reader: BlockReader<Sequential<R>>,
    block: Option<Arc<Bytes>>,
    consumed: usize,
    failure: Option<Error>,
}

impl<R: Read> Decoder<R> {
    /// Reads one archive, or several joined, up to the end of `input`.
    pub fn new(input: R, options: &Options) -> Self {
        Self {
            reader: BlockReader::on_this_thread(Sequential::new(input), options),
            block: None,
            consumed: 0,
            failure: None,
        }
    }

    fn unread(&self) -> &[u8] {
        self.block.as_ref().and_then(|block| block.get(self.consumed..)).unwrap_or_default()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.unread().is_empty() {
            if let Some(failure) = &self.failure {
                return Err(failure.duplicate().into());
            }
            self.block = None;
            match self.reader.next() {
                Ok(Some(Item::Data(bytes))) => (self.block, self.consumed) = (Some(bytes), 0),
                Ok(Some(_)) => {}
                Ok(None) => break,
                Err(error) => {
                    self.failure = Some(error.duplicate());
                    return Err(error.into());
                }
            }
        }
        Ok(self.unread())
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("failure", &self.failure).finish_non_exhaustive()
    }
}
