//! Where members go, and the relay that takes the chosen ones there.

use super::choice::Choice;
use crate::error::{Error, Result};
use crate::stream::{Bytes, Totals};
use crate::tree::member::Head;
use crate::tree::notice::{Log, Report};
use crate::tree::tar::Event;
use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::sync::Arc;

/// Part of a verified block.
pub(super) struct Piece {
    pub(super) block: Arc<Bytes>,
    pub(super) part: Range<usize>,
}

impl Piece {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.block[self.part.clone()]
    }
}

/// Takes one member at a time. One that is begun and never ended is incomplete, and must not be kept.
pub(super) trait Sink {
    fn begin(&mut self, head: Head, log: &mut Log) -> Result<()>;
    /// Pieces come in order. What they leave out is zeros.
    fn data(&mut self, at: u64, piece: Piece, log: &mut Log) -> Result<()>;
    fn end(&mut self, log: &mut Log) -> Result<()>;
    /// Called after an error too.
    fn finish(&mut self, log: &mut Log) -> Result<()>;
}

pub(super) struct Discard;

impl Sink for Discard {
    fn begin(&mut self, _: Head, _: &mut Log) -> Result<()> {
        Ok(())
    }

    fn data(&mut self, _: u64, _: Piece, _: &mut Log) -> Result<()> {
        Ok(())
    }

    fn end(&mut self, _: &mut Log) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self, _: &mut Log) -> Result<()> {
        Ok(())
    }
}

/// Writes the files' contents one after another.
pub(super) struct Printer<W: Write> {
    output: BufWriter<W>,
    /// What is left of the current file.
    left: Range<u64>,
}

impl<W: Write> Printer<W> {
    pub(super) fn new(output: W) -> Self {
        Self { output: BufWriter::with_capacity(64 << 10, output), left: 0..0 }
    }

    fn zeros_until(&mut self, end: u64) -> Result<()> {
        io::copy(&mut io::repeat(0).take(end - self.left.start), &mut self.output).map(drop).map_err(Error::write)
    }
}

impl<W: Write> Sink for Printer<W> {
    fn begin(&mut self, head: Head, _: &mut Log) -> Result<()> {
        self.left = 0..head.entry.member.size;
        Ok(())
    }

    fn data(&mut self, at: u64, piece: Piece, _: &mut Log) -> Result<()> {
        self.zeros_until(at)?;
        self.left.start = at + piece.part.len() as u64;
        self.output.write_all(piece.bytes()).map_err(Error::write)
    }

    fn end(&mut self, _: &mut Log) -> Result<()> {
        self.zeros_until(self.left.end)
    }

    fn finish(&mut self, _: &mut Log) -> Result<()> {
        self.output.flush().map_err(Error::write)
    }
}

pub(super) struct Relay<'a, 'b> {
    sink: &'a mut dyn Sink,
    pub(super) choice: Choice<'a>,
    pub(super) log: Log<'b>,
    /// The number of the stream being read.
    pub(super) stream: usize,
    /// Whether the sink has a member under way.
    open: bool,
}

impl<'a, 'b> Relay<'a, 'b> {
    pub(super) fn new(sink: &'a mut dyn Sink, choice: Choice<'a>, log: Log<'b>) -> Self {
        Self { sink, choice, log, stream: 0, open: false }
    }

    /// Passes on an event from a parser that has taken `taken` bytes of `block`.
    pub(super) fn pass(&mut self, event: Event, block: &Arc<Bytes>, taken: u64) -> Result<()> {
        match event {
            Event::Begin(head) => self.begin(head),
            Event::Data { at, len } if self.open => {
                let piece = Piece { block: Arc::clone(block), part: taken as usize - len..taken as usize };
                self.sink.data(at, piece, &mut self.log)
            }
            Event::Data { .. } => Ok(()),
            Event::End => self.end(),
        }
    }

    pub(super) fn begin(&mut self, mut head: Head) -> Result<()> {
        self.open = self.choice.takes(self.stream, &head.entry.member);
        if !self.open {
            return Ok(());
        }
        self.choice.rename(self.stream, &mut head.entry.member);
        self.log.report.members += 1;
        self.sink.begin(head, &mut self.log)
    }

    pub(super) fn end(&mut self) -> Result<()> {
        if std::mem::take(&mut self.open) { self.sink.end(&mut self.log) } else { Ok(()) }
    }

    pub(super) fn finish(mut self, outcome: Result<Totals>) -> Result<Report> {
        let finished = self.sink.finish(&mut self.log);
        self.log.report.totals = outcome?;
        finished?;
        self.choice.report_unmatched(&mut self.log);
        Ok(self.log.report)
    }
}
