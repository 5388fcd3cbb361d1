//! Blocks in, one stream out.

use super::block::{Bytes, Packer};
use super::feed::Chunk;
use super::options::{Options, Totals};
use crate::container::{Content, IndexBuilder, Kind, MAX_PAYLOAD, RecordHeader, stream_header};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Ordered, Pooled, Width};
use crossbeam_channel::Receiver;
use std::io::Write;

/// Writes finished records in their framing.
pub(super) struct Framer<W> {
    pub(super) out: W,
    options: Options,
    index: IndexBuilder,
    /// Framing bytes held back to go out with what follows. So a failure on the first block writes nothing at all.
    held: Vec<u8>,
}

impl<W: Write> Framer<W> {
    /// Records up to this long are joined with their framing into one write.
    const JOIN_UP_TO: usize = 64 << 10;

    pub(super) fn new(out: W, options: &Options, content: Content) -> Self {
        Self { out, options: options.clone(), index: IndexBuilder::default(), held: stream_header(content) }
    }

    pub(super) fn record(&mut self, mut header: RecordHeader, payload: &[u8]) -> Result<()> {
        if let Some(block) = &mut header.block {
            (block.offset, block.place) = (self.index.offset(), self.index.position() as u32);
        }
        self.index.push(&header)?;
        self.held.extend(header.to_bytes());
        let (joined, apart) = if payload.len() <= Self::JOIN_UP_TO { (payload, &[][..]) } else { (&[][..], payload) };
        self.held.extend(joined);
        self.release()?;
        self.out.write_all(apart).map_err(Error::write)?;
        self.options.report(self.totals(0));
        Ok(())
    }

    fn release(&mut self) -> Result<()> {
        self.out.write_all(&self.held).map_err(Error::write)?;
        self.held.clear();
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.release()?;
        self.out.flush().map_err(Error::write)
    }

    fn totals(&self, trailer_len: usize) -> Totals {
        let compressed = self.index.position() + trailer_len as u64;
        Totals { original: self.index.offset(), compressed, input_changed: false }
    }

    pub(super) fn finish(mut self) -> Result<(W, Totals)> {
        let trailer = self.index.trailer();
        self.held.extend(&trailer);
        self.flush()?;
        let totals = self.totals(trailer.len());
        Ok((self.out, totals))
    }
}

enum Payload {
    Coded(Pooled<Vec<u8>>),
    Stored(Bytes),
    Side(Vec<u8>),
}

/// Codes blocks on the workers, and writes them in order on the calling thread. Give up on it after any error.
pub(crate) struct BlockWriter<W> {
    pub(super) framer: Framer<W>,
    packer: Packer,
    queue: Ordered<(RecordHeader, Payload)>,
    /// Settled by the first full block. A lone short one is not worth a thread.
    width: Option<Width>,
}

impl<W: Write> BlockWriter<W> {
    pub(crate) fn new(out: W, options: &Options, content: Content) -> Result<Self> {
        let packer = options.packer()?;
        Ok(Self { framer: Framer::new(out, options, content), packer, queue: Ordered::default(), width: None })
    }

    pub(crate) fn block_size(&self) -> usize {
        self.packer.recipe.block_size
    }

    /// An idle buffer, to fill for `push_chunk` or `push_with`.
    pub(crate) fn buffer(&self) -> Bytes {
        self.packer.inputs.take()
    }

    /// Adds `block`, of 1 byte up to the block size, which `complete` goes over first, on a worker.
    pub(crate) fn push_with(
        &mut self,
        mut block: Bytes,
        complete: impl FnOnce(&mut [u8]) + Send + 'static,
    ) -> Result<()> {
        self.push(block.len(), move |_| {
            complete(&mut block);
            Ok(block)
        })
    }

    pub(super) fn push_chunk(&mut self, chunk: Chunk, len: usize) -> Result<()> {
        self.push(len, |packer| chunk.load(&packer.inputs))
    }

    fn push(&mut self, len: usize, load: impl FnOnce(&Packer) -> Result<Bytes> + Send + 'static) -> Result<()> {
        let (resources, cost) = (self.framer.options.resources, self.packer.cost(len));
        let width = match self.width {
            Some(width) => width,
            None if len < self.block_size() => resources.admit(cost).map(|()| Width::INLINE)?,
            None => *self.width.insert(resources.width(cost)?),
        };
        let packer = self.packer.clone();
        self.queue.push(width, move || {
            let block = load(&packer)?;
            let (header, coded) = packer.pack(&block)?;
            Ok((header, coded.map_or_else(|| Payload::Stored(block), Payload::Coded)))
        });
        self.make_room()
    }

    /// Adds a skippable record after the blocks pushed so far.
    pub(crate) fn push_side(&mut self, kind: Kind, payload: Vec<u8>) -> Result<()> {
        if payload.len() > MAX_PAYLOAD {
            return Err(Error::new(ErrorKind::Limit, "a record exceeds the format's limit of 64 MiB"));
        }
        self.queue.push_ready(Ok((RecordHeader::plain(kind, &payload), Payload::Side(payload))));
        self.make_room()
    }

    fn make_room(&mut self) -> Result<()> {
        while self.queue.is_full() {
            self.write_oldest()?;
        }
        Ok(())
    }

    /// Writes records as they finish, until `input` has something.
    pub(super) fn write_until<T>(&mut self, input: &Receiver<T>) -> Result<()> {
        while !self.queue.input_comes_first(input) {
            self.write_oldest()?;
        }
        Ok(())
    }

    fn write_oldest(&mut self) -> Result<()> {
        match self.queue.pop().transpose()? {
            Some((header, Payload::Coded(bytes))) => self.framer.record(header, &bytes),
            Some((header, Payload::Stored(bytes))) => self.framer.record(header, &bytes),
            Some((header, Payload::Side(bytes))) => self.framer.record(header, &bytes),
            None => Ok(()),
        }
    }

    /// Waits for every block pushed so far, and writes it.
    pub(crate) fn drain(&mut self) -> Result<()> {
        while !self.queue.is_empty() {
            self.write_oldest()?;
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.drain()?;
        self.framer.flush()
    }

    pub(crate) fn finish(mut self) -> Result<(W, Totals)> {
        self.drain()?;
        self.framer.finish()
    }
}
