//! Codes blocks in parallel, and writes them as one stream.

use super::block::RecordEncoder;
use super::input::Chunk;
use super::long::{LongWriter, Store};
use super::options::{Options, Totals};
use super::record_writer::RecordWriter;
use crate::container::{Content, Kind, MAX_PAYLOAD, RecordHeader};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Bytes, Ordered, Pooled, ReadAhead, Width};
use std::io::Write;
use std::sync::Arc;

enum Payload {
    Coded(Pooled<Vec<u8>>),
    Stored(Arc<Bytes>),
    Skippable(Vec<u8>),
}

/// Codes blocks on the workers, and writes them in order on the calling thread. Give up on it after any error.
pub(crate) struct BlockWriter<W> {
    pub(super) records: RecordWriter<W>,
    encoder: RecordEncoder,
    queue: Ordered<(RecordHeader, Payload)>,
    /// Chosen at the first full block. Until then blocks are coded on the calling thread, as a lone short one is not
    /// worth another.
    width: Option<Width>,
    /// Present if blocks may copy from earlier ones.
    long: Option<LongWriter>,
}

impl<W: Write> BlockWriter<W> {
    pub(crate) fn new(out: W, options: &Options, content: Content) -> Result<Self> {
        Self::with_store(out, options, content, || options.read_back.as_ref().map_or_else(Store::spool, Store::output))
    }

    /// If blocks may copy from earlier ones, those are read back from `store`.
    pub(super) fn with_store(
        out: W,
        options: &Options,
        content: Content,
        store: impl FnOnce() -> Result<Store>,
    ) -> Result<Self> {
        let encoder = options.record_encoder()?;
        let long = options.is_long.then(|| LongWriter::new(store()?, options, &encoder)).transpose()?;
        let records = RecordWriter::new(out, options, content);
        Ok(Self { records, encoder, queue: Ordered::default(), width: None, long })
    }

    pub(crate) fn block_size(&self) -> usize {
        self.encoder.recipe.block_size
    }

    /// An idle buffer, to fill for `push_chunk` or `push_with`.
    pub(crate) fn buffer(&self) -> Bytes {
        self.encoder.inputs.take()
    }

    /// Adds `block`, which holds from 1 byte up to the block size. A worker calls `complete` on it before coding it.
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
        self.push(len, |encoder| chunk.load(&encoder.inputs))
    }

    fn push(&mut self, len: usize, load: impl FnOnce(&RecordEncoder) -> Result<Bytes> + Send + 'static) -> Result<()> {
        let mut resources = self.records.options.resources;
        let mut cost = self.encoder.cost(len);
        if let Some(long) = &self.long {
            cost = cost.with_copies(len);
            resources = long.resources_for(resources, cost)?;
        }
        let width = match self.width {
            Some(width) => width,
            None if len < self.block_size() => resources.admit(cost).map(|()| Width::INLINE)?,
            None => *self.width.insert(resources.width(cost)?),
        };
        let encoder = self.encoder.clone();
        let turn = self.long.as_mut().map(|long| long.turn(len));
        self.queue.push(width, move || {
            let block = Arc::new(load(&encoder)?);
            let (header, coded) = turn.map_or_else(|| encoder.encode(&block), |turn| turn.encode(&encoder, &block))?;
            Ok((header, coded.map_or_else(|| Payload::Stored(block), Payload::Coded)))
        });
        self.make_room()
    }

    /// Adds a skippable record after the blocks pushed so far.
    pub(crate) fn push_skippable(&mut self, kind: Kind, payload: Vec<u8>) -> Result<()> {
        if payload.len() > MAX_PAYLOAD {
            let message = format!("a record exceeds the format's limit of {} MiB", MAX_PAYLOAD >> 20);
            return Err(Error::new(ErrorKind::Limit, message));
        }
        self.queue.push_ready(Ok((RecordHeader::plain(kind, &payload), Payload::Skippable(payload))));
        self.make_room()
    }

    /// Writes finished records until the queue can take another job.
    fn make_room(&mut self) -> Result<()> {
        while self.queue.is_full() {
            self.write_oldest()?;
        }
        Ok(())
    }

    /// Writes records as they finish, until `input` has an item ready.
    pub(super) fn write_until<T>(&mut self, input: &ReadAhead<T>) -> Result<()> {
        while !self.queue.input_comes_first(input) {
            self.write_oldest()?;
        }
        Ok(())
    }

    fn write_oldest(&mut self) -> Result<()> {
        let Some((header, payload)) = self.queue.pop().transpose()? else { return Ok(()) };
        let payload: &[u8] = match &payload {
            Payload::Coded(bytes) => bytes,
            Payload::Stored(bytes) => bytes,
            Payload::Skippable(bytes) => bytes,
        };
        let (position, header) = self.records.record(header, payload)?;
        let Some(long) = &self.long else { return Ok(()) };
        if long.reads_output() {
            self.records.flush()?;
        }
        long.note_written(position, header, payload)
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
        self.records.flush()
    }

    pub(crate) fn finish(mut self) -> Result<(W, Totals)> {
        self.drain()?;
        self.records.finish()
    }
}
