//! Where members go, and the relay that takes the chosen ones there.

use super::selection::Choice;
use crate::error::{Error, Result};
use crate::pipeline::Bytes;
use crate::platform::Xattr;
use crate::stream::Totals;
use crate::tree::member::{Head, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Log, Report};
use crate::tree::tar::Event;
use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::sync::Arc;

/// Bounds the memory of `Relay::parents`. Deeper folders are made as if the archive did not list them.
const MOST_PARENTS: usize = 256;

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
    /// Whether it has a use for `parent`.
    fn takes_parents(&self) -> bool {
        false
    }
    /// A folder that was not chosen, ahead of a chosen member within it.
    fn parent(&mut self, _head: Head, _log: &mut Log) -> Result<()> {
        Ok(())
    }
    /// Says that members may have been lost without trace, so that the folder of a later one may have been private.
    fn folders_may_be_lost(&mut self) {}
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
    /// The folders that were passed over on the way to the last member, outermost first.
    parents: Vec<Head>,
}

impl<'a, 'b> Relay<'a, 'b> {
    pub(super) fn new(sink: &'a mut dyn Sink, choice: Choice<'a>, log: Log<'b>) -> Self {
        Self { sink, choice, log, stream: 0, open: false, parents: Vec::new() }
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
        let (path, kind) = (&head.entry.member.path, head.entry.member.kind);
        let leads_here = |parent: &Head| name::below(path, &parent.entry.member.path).is_some_and(|it| !it.is_empty());
        while self.parents.pop_if(|parent| !leads_here(parent)).is_some() {}
        if !self.open {
            if kind == MemberKind::Directory && self.takes_parents() && self.parents.len() < MOST_PARENTS {
                head.xattrs.retain(Xattr::is_acl);
                self.parents.push(head);
            }
            return Ok(());
        }
        std::mem::take(&mut self.parents).into_iter().try_for_each(|parent| self.parent(parent))?;
        self.choice.rename(self.stream, &mut head.entry.member);
        self.log.report.members += 1;
        self.sink.begin(head, &mut self.log)
    }

    pub(super) fn takes_parents(&self) -> bool {
        self.sink.takes_parents() && self.choice.is_partial()
    }

    pub(super) fn parent(&mut self, head: Head) -> Result<()> {
        self.sink.parent(head, &mut self.log)
    }

    pub(super) fn folders_may_be_lost(&mut self) {
        self.sink.folders_may_be_lost();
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
