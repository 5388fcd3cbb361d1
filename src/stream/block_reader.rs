//! Reads joined streams, and returns their verified blocks in order.

use super::block::{Block, RecordDecoder};
use super::input::{Chunk, Feed, Input};
use super::long::{LongReader, Store};
use super::options::{Options, Totals};
use super::record_reader::{Event, RecordReader};
use crate::container::{Content, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::method::MIN_BLOCK_SIZE;
use crate::pipeline::{Bytes, Ordered, ReadAhead, Width, read_ahead};
use crate::platform::Buffer;
use std::sync::Arc;

/// Tuning: a first block below this size is decoded in less time than a thread takes to start.
const THREADS_FROM: u32 = 256 << 10;

pub(crate) enum Item {
    /// A stream begins.
    Start(Content),
    Data(Arc<Bytes>),
    Skippable(Kind, Buffer),
}

/// An event, or `None` for the end of the input, with the totals after it.
type ReadStep = (Option<Event<Chunk>>, Totals);

/// Where the records are read.
enum Reading<F> {
    OnThisThread(RecordReader<F>),
    OnItsOwnThread(ReadAhead<ReadStep>),
    /// The input has ended or failed.
    Done,
}

/// Moves the reading to a thread of its own. It is a pointer because only some feeds can be sent to one.
type StartThread<F> = fn(RecordReader<F>) -> Result<ReadAhead<ReadStep>>;

/// What to do about reads that may wait on another program.
enum Stalls<F> {
    /// Nothing need be done: no read stalls, or a reading thread does the waiting.
    Ignore,
    /// Move the reads to a thread of their own once a block goes to a worker. Until then there is nothing to overlap
    /// with.
    MoveToThread(StartThread<F>),
    /// Read ahead only while more input is likely at hand.
    Avoid,
}

/// Decodes blocks on the workers, ahead of the caller. Give up on it after any error.
pub(crate) struct BlockReader<F = Input> {
    reading: Reading<F>,
    stalls: Stalls<F>,
    /// Set when the next read may block. Every queued block is returned first, so a waiting writer cannot deadlock us.
    is_draining: bool,
    options: Options,
    decoder: RecordDecoder,
    queue: Ordered<(Option<Item>, Totals)>,
    totals: Totals,
    /// The size of the last block queued, or zero before the first.
    last_size: u32,
    /// Whether the current stream's blocks may copy from earlier ones, and from its first block on, what that takes.
    is_long: bool,
    long: Option<Arc<LongReader>>,
    /// Makes a place for such a stream's blocks, if they cannot be read from the input again.
    copy_store: fn() -> Result<Store>,
}

impl BlockReader {
    pub(crate) fn new(mut input: Input, options: &Options) -> Result<Self> {
        input.obey(&options.cancel)?;
        let stalls = if input.may_stall() { Stalls::MoveToThread(start_thread) } else { Stalls::Ignore };
        // Of the inputs that have a size, only a small file is read without random access.
        let copy_store = if input.may_stall() { Store::spool } else { || Ok(Store::memory()) };
        let mut reader = Self::with_stalls(input, stalls, options);
        reader.copy_store = copy_store;
        Ok(reader)
    }

    /// Passes over the first `count` items without decoding them, and returns the totals after them. Call it first.
    pub(super) fn skip(&mut self, count: u64) -> Result<Totals> {
        for _ in 0..count {
            self.options.cancel.check()?;
            let Some((Some(event), totals)) = self.read_step()? else {
                return Err(Error::corrupt("the archive ends sooner than it did"));
            };
            match event {
                Event::Start { is_long, .. } => self.begin_stream(is_long),
                Event::Block(block, payload) => self.note_block(&block, &payload)?,
                Event::Skippable(..) => {}
            }
            self.totals = totals;
        }
        Ok(self.totals)
    }
}

fn start_thread(mut records: RecordReader<Input>) -> Result<ReadAhead<ReadStep>> {
    let mut has_ended = false;
    read_ahead(move || {
        if has_ended {
            return Ok(None);
        }
        let event = records.next()?;
        has_ended = event.is_none();
        Ok(Some((event, records.totals())))
    })
}

impl<F: Feed<Chunk = Chunk>> BlockReader<F> {
    /// Reads `feed` on the calling thread.
    pub(super) fn on_this_thread(feed: F, options: &Options) -> Self {
        Self::with_stalls(feed, Stalls::Avoid, options)
    }

    fn with_stalls(feed: F, stalls: Stalls<F>, options: &Options) -> Self {
        Self {
            reading: Reading::OnThisThread(RecordReader::new(feed)),
            stalls,
            is_draining: false,
            options: options.clone(),
            decoder: options.record_decoder(),
            queue: Ordered::default(),
            totals: Totals::default(),
            last_size: 0,
            is_long: false,
            long: None,
            copy_store: Store::spool,
        }
    }

    /// The totals up to the end of the item that was returned last.
    pub(crate) fn totals(&self) -> Totals {
        self.totals
    }

    /// Returns `None` once the last stream has ended soundly.
    pub(crate) fn next(&mut self) -> Result<Option<Item>> {
        self.fill_queue();
        let Some((item, totals)) = self.queue.pop().transpose()? else { return Ok(None) };
        self.totals = totals;
        self.options.report(totals)?;
        Ok(item)
    }

    fn fill_queue(&mut self) {
        self.is_draining &= !self.queue.is_empty();
        while !self.is_draining && !self.queue.is_full() {
            let Some(step) = self.read_step().transpose() else { return };
            if let Err(error) = step.and_then(|step| self.enqueue(step)) {
                // The blocks before a fault are still good, so the error waits its turn behind them.
                self.queue.push_ready(Err(error));
                self.reading = Reading::Done;
            }
        }
    }

    /// Returns `None` if the input is done, or if the oldest queued block is ready before the next step is.
    fn read_step(&mut self) -> Result<Option<ReadStep>> {
        // A job in the queue means that the workers have begun, so there is now work for reading to overlap with.
        if let Stalls::MoveToThread(start_thread) = self.stalls
            && !self.queue.is_empty()
        {
            self.stalls = Stalls::Ignore;
            if let Reading::OnThisThread(records) = std::mem::replace(&mut self.reading, Reading::Done) {
                self.reading = Reading::OnItsOwnThread(start_thread(records)?);
            }
        }
        match &mut self.reading {
            Reading::OnThisThread(records) => Ok(Some((records.next()?, records.totals()))),
            Reading::OnItsOwnThread(steps) if self.queue.input_comes_first(steps) => steps
                .next()?
                .ok_or_else(|| Error::new(ErrorKind::Internal, "the reading thread stopped early"))
                .map(Some),
            Reading::OnItsOwnThread(_) | Reading::Done => Ok(None),
        }
    }

    fn enqueue(&mut self, (event, totals): ReadStep) -> Result<()> {
        // A writer that flushes cuts a block short, so only a second full block of one size suggests that more follows.
        let is_steady = matches!(&event, Some(Event::Block(block, _))
            if block.fields.size == self.last_size && self.last_size as usize >= MIN_BLOCK_SIZE);
        self.is_draining = matches!(self.stalls, Stalls::Avoid) && !is_steady;
        let item = match event {
            Some(Event::Block(block, payload)) => return self.start_decoding(block, payload, totals),
            Some(Event::Start { content, is_long }) => {
                self.begin_stream(is_long);
                Some(Item::Start(content))
            }
            Some(Event::Skippable(kind, payload)) => Some(Item::Skippable(kind, payload)),
            None => {
                self.reading = Reading::Done;
                None
            }
        };
        self.queue.push_ready(Ok((item, totals)));
        Ok(())
    }

    fn begin_stream(&mut self, is_long: bool) {
        self.is_long = is_long;
        self.long = None;
    }

    /// Lets later blocks copy from this one, if the stream allows that.
    fn note_block(&mut self, block: &Block, payload: &Chunk) -> Result<()> {
        if self.is_long && self.long.is_none() {
            self.long = Some(Arc::new(LongReader::new(block, payload, self.copy_store, self.options.resources)?));
        }
        self.long.as_ref().map_or(Ok(()), |long| long.add(block, payload))
    }

    fn start_decoding(&mut self, block: Block, payload: Chunk, totals: Totals) -> Result<()> {
        let resources = self.options.resources;
        resources.admit(block.cost()).map_err(|error| error.at(block.location))?;
        self.note_block(&block, &payload)?;
        let long = self.long.clone();
        let width = if self.last_size == 0 && block.fields.size < THREADS_FROM {
            Width::INLINE
        } else {
            long.as_ref().map_or(resources, |long| long.resources).width(block.cost()).unwrap_or(Width::INLINE)
        };
        let decoder = self.decoder.clone();
        self.last_size = block.fields.size;
        self.queue.push(width, move || {
            let bytes = match long {
                Some(long) => long.decode(&decoder, &block, payload)?,
                None => Arc::new(decoder.decode(&block, payload)?),
            };
            Ok((Some(Item::Data(bytes)), totals))
        });
        Ok(())
    }
}
