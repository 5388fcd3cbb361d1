//! Streams in, verified blocks out, in order.

use super::block::{Bytes, Unpacker};
use super::feed::{Chunk, Feed};
use super::input::Input;
use super::options::{Options, Totals};
use super::scanner::{Event, Scanner};
use crate::container::{Content, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::method::MIN_BLOCK_SIZE;
use crate::pipeline::{Ordered, Width, read_ahead};
use crate::platform::Buffer;
use crossbeam_channel::Receiver;
use std::mem::replace;

/// A first block below this size is decoded sooner than a thread starts.
const THREADS_FROM: u32 = 256 << 10;

pub(crate) enum Item {
    /// A stream begins.
    Start(Content),
    Data(Bytes),
    /// A skippable record.
    Side(Kind, Buffer),
}

/// An event, or `None` for the end, with the totals after it.
type Step = (Option<Event<Chunk>>, Totals);

enum Steps<F> {
    Here(Scanner<F>),
    Threaded(Receiver<Result<Option<Step>>>),
}

/// Moves the reading to a thread of its own.
type Detach<F> = fn(Scanner<F>) -> Result<Steps<F>>;

/// Decodes blocks on the workers, ahead of the caller. Give up on it after any error.
pub(crate) struct BlockReader<F = Input> {
    steps: Steps<F>,
    /// For input that may stall. It waits for the first block that goes to a worker, so small inputs need no thread.
    detach: Option<Detach<F>>,
    options: Options,
    unpacker: Unpacker,
    queue: Ordered<(Option<Item>, Totals)>,
    totals: Totals,
    scanned: bool,
    /// Whether reading may wait on a writer that is itself waiting for us.
    interactive: bool,
    /// Whether that may be so now, so that all that is queued must come out before any more is read.
    caught_up: bool,
    last_size: u32,
}

impl BlockReader {
    pub(crate) fn new(input: Input, options: &Options) -> Result<Self> {
        let detach = input.may_stall().then_some(detach as Detach<Input>);
        Ok(Self { detach, ..Self::with_steps(Steps::Here(Scanner::new(input)), options, false) })
    }
}

fn detach(mut scanner: Scanner<Input>) -> Result<Steps<Input>> {
    let mut ended = false;
    let steps = read_ahead(move || {
        if ended {
            return Ok(None);
        }
        let event = scanner.next()?;
        ended = event.is_none();
        Ok(Some((event, scanner.totals())))
    });
    steps.map(Steps::Threaded)
}

impl<F: Feed<Chunk = Chunk>> BlockReader<F> {
    /// Reads `feed` on the calling thread.
    pub(super) fn pulling(feed: F, options: &Options) -> Self {
        Self::with_steps(Steps::Here(Scanner::new(feed)), options, true)
    }

    fn with_steps(steps: Steps<F>, options: &Options, interactive: bool) -> Self {
        let (options, unpacker) = (options.clone(), options.unpacker());
        let (queue, totals) = (Ordered::default(), Totals::default());
        Self {
            steps,
            detach: None,
            options,
            unpacker,
            queue,
            totals,
            scanned: false,
            interactive,
            caught_up: false,
            last_size: 0,
        }
    }

    /// Up to the end of the item handed out last.
    pub(crate) fn totals(&self) -> Totals {
        self.totals
    }

    /// `None` once the last stream has ended soundly.
    pub(crate) fn next(&mut self) -> Result<Option<Item>> {
        self.caught_up &= !self.queue.is_empty();
        while !self.scanned && !self.caught_up && !self.queue.is_full() {
            // Room behind a queued job means that the workers have begun.
            if let Some(detach) = self.detach.take_if(|_| !self.queue.is_empty())
                && let Steps::Here(scanner) = replace(&mut self.steps, Steps::Threaded(crossbeam_channel::never()))
            {
                self.steps = detach(scanner)?;
            }
            let step = match &mut self.steps {
                Steps::Here(scanner) => scanner.next().map(|event| (event, scanner.totals())),
                Steps::Threaded(steps) if self.queue.input_comes_first(steps) => received(steps).and_then(|step| {
                    step.ok_or_else(|| Error::new(ErrorKind::Internal, "the reading thread stopped early"))
                }),
                Steps::Threaded(_) => break,
            };
            match step.and_then(|step| self.enqueue(step)) {
                Ok(more_at_hand) => self.caught_up = self.interactive && !more_at_hand,
                // The blocks before a fault are still good, and come out first.
                Err(error) => {
                    self.queue.push_ready(Err(error));
                    self.scanned = true;
                }
            }
        }
        let Some((item, totals)) = self.queue.pop().transpose()? else { return Ok(None) };
        self.totals = totals;
        self.options.report(totals);
        Ok(item)
    }

    /// Returns whether more input is likely at hand. After a block of a new size, the writer may have flushed.
    fn enqueue(&mut self, (event, totals): Step) -> Result<bool> {
        let item = match event {
            Some(Event::Block(block, payload)) => {
                let (size, resources) = (block.fields.size, self.options.resources);
                let width = if self.last_size == 0 && size < THREADS_FROM {
                    resources.admit(block.cost()).map(|()| Width::INLINE)
                } else {
                    resources.width(block.cost())
                };
                let unpacker = self.unpacker.clone();
                let job = move || Ok((Some(Item::Data(unpacker.unpack(&block, payload)?)), totals));
                self.queue.push(width.map_err(|error| error.at(block.site))?, job);
                return Ok(replace(&mut self.last_size, size) == size && size as usize >= MIN_BLOCK_SIZE);
            }
            Some(Event::Start(content)) => Some(Item::Start(content)),
            Some(Event::Side(kind, payload)) => Some(Item::Side(kind, payload)),
            None => None,
        };
        self.scanned = item.is_none();
        self.queue.push_ready(Ok((item, totals)));
        Ok(false)
    }
}

/// The next item from a `read_ahead` thread.
pub(super) fn received<T>(items: &Receiver<Result<Option<T>>>) -> Result<Option<T>> {
    items.recv().unwrap_or_else(|_| Err(Error::new(ErrorKind::Internal, "the reading thread failed")))
}
