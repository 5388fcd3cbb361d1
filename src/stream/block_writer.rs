//! Codes blocks in parallel, and writes them as one stream.

use super::block::RecordEncoder;
use super::input::{Chunk, Feed, Input};
use super::long::{LongWriter, Store};
use super::options::{Options, Totals};
use super::parity::ParityWriter;
use super::record_writer::RecordWriter;
use crate::container::{Content, Kind, MAX_PAYLOAD, RecordHeader};
use crate::error::{Error, ErrorKind, Result};
use crate::method::Recipe;
use crate::pipeline::{Bytes, Ordered, Pooled, ReadAhead, Resources, Width, read_ahead};
use std::io::Write;
use std::sync::Arc;

/// Is shown the very bytes of each block once it is written, and `None` after the last. It may add skippable records to
/// follow there, and returns whether it wants to see more.
type Observer = Box<dyn FnMut(Option<&[u8]>, &mut Vec<(Kind, Vec<u8>)>) -> Result<bool> + Send + Sync>;

enum Payload {
    /// With the original bytes, if an observer wants them.
    Coded(Pooled<Vec<u8>>, Option<Arc<Bytes>>),
    Stored(Arc<Bytes>),
    Skippable(Vec<u8>),
}

/// Codes blocks on the workers, and writes them in order on the calling thread. Give up on it after any error.
pub(crate) struct BlockWriter<W> {
    pub(super) records: RecordWriter<W>,
    encoder: RecordEncoder,
    /// What the blocks may use.
    resources: Resources,
    queue: Ordered<(RecordHeader, Payload)>,
    /// Chosen at the first full block. Until then blocks are coded on the calling thread, as a lone short one is not
    /// worth another.
    width: Option<Width>,
    /// Present if blocks may copy from earlier ones.
    long: Option<LongWriter>,
    observer: Option<Observer>,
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
        let (for_blocks, for_records) = share_memory(options, encoder.recipe);
        let long = options.is_long.then(|| LongWriter::new(store()?, &for_blocks, &encoder)).transpose()?;
        let records = RecordWriter::new(out, &for_records, content);
        Ok(Self {
            records,
            encoder,
            resources: for_blocks.resources,
            queue: Ordered::default(),
            width: None,
            long,
            observer: None,
        })
    }

    /// Sets the observer, before any block is pushed.
    pub(crate) fn observe(&mut self, observer: Observer) {
        self.observer = Some(observer);
    }

    fn show_observer(&mut self, block: Option<&[u8]>) -> Result<()> {
        let Some(observer) = &mut self.observer else { return Ok(()) };
        let mut records = Vec::new();
        if !observer(block, &mut records)? {
            self.observer = None;
        }
        records
            .iter()
            .try_for_each(|(kind, payload)| self.records.record(RecordHeader::plain(*kind, payload), payload).map(drop))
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
        let mut resources = self.resources;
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
        let is_observed = self.observer.is_some();
        self.queue.push(width, move || {
            let block = Arc::new(load(&encoder)?);
            let (header, coded) = turn.map_or_else(|| encoder.encode(&block), |turn| turn.encode(&encoder, &block))?;
            let Some(coded) = coded else { return Ok((header, Payload::Stored(block))) };
            Ok((header, Payload::Coded(coded, is_observed.then_some(block))))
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
        let (payload, original): (&[u8], _) = match &payload {
            Payload::Coded(bytes, original) => (bytes, original.as_ref()),
            Payload::Stored(bytes) => (bytes, Some(bytes)),
            Payload::Skippable(bytes) => (bytes, None),
        };
        let (position, header) = self.records.record(header, payload)?;
        if let Some(long) = &self.long {
            if long.reads_output() {
                self.records.flush()?;
            }
            long.note_written(position, header, payload)?;
        }
        original.map_or(Ok(()), |original| self.show_observer(Some(original)))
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
        self.show_observer(None)?;
        self.records.finish()
    }

    /// Pushes all of `input`, and finishes.
    pub(crate) fn compress(mut self, mut input: Input) -> Result<Totals> {
        input.obey(&self.records.options.cancel)?;
        let block_size = self.block_size();
        let watch = input.take_watch();
        let may_stall = input.may_stall();
        let mut next = move || input.chunk(block_size).map(|chunk| Some(chunk).filter(|&(_, len)| len > 0));
        // Until a whole block has come, there is nothing for reading to overlap with.
        while let Some((chunk, len)) = next()? {
            self.push_chunk(chunk, len)?;
            if may_stall && len == block_size {
                let chunks = read_ahead(next)?;
                while let Some((chunk, len)) = self.write_until(&chunks).and_then(|()| chunks.next())? {
                    self.push_chunk(chunk, len)?;
                }
                break;
            }
        }
        let (_, totals) = self.finish()?;
        Ok(Totals { input_changed: watch.is_some_and(|watch| watch.changed()), ..totals })
    }
}

/// Divides a memory limit between the coding of blocks and their parity. Returns the options for each.
fn share_memory(options: &Options, recipe: Recipe) -> (Options, Options) {
    /// Tuning: a short input's blocks need less than a full one, so a low limit still leaves parity this much.
    const LEAST_FOR_PARITY: u64 = 4 << 20;
    let (mut for_blocks, mut for_parity) = (options.clone(), options.clone());
    if let (Some(limit), Some(percent)) = (options.resources.memory, options.parity) {
        let spare = limit.saturating_sub(ParityWriter::most_memory(percent) as u64);
        let blocks = spare.max(options.least_memory(recipe)).min(limit);
        for_blocks.resources.memory = Some(blocks);
        for_parity.resources.memory = Some((limit - blocks).max(LEAST_FOR_PARITY).min(limit));
    }
    (for_blocks, for_parity)
}
