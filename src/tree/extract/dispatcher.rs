//! Stands between a reader and a sink, and passes on only the selected members.

use super::selection::Selection;
use super::sink::{BlockSlice, Sink};
use crate::error::Result;
use crate::pipeline::Bytes;
use crate::platform::Xattr;
use crate::stream::Totals;
use crate::tree::member::{Headers, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Notifier, Report};
use crate::tree::tar::TarEvent;
use std::sync::Arc;

/// Tuning: bounds the memory of `Dispatcher::parents`. Deeper folders are made as if the archive did not list them.
const MOST_PARENTS: usize = 256;

pub(super) struct Dispatcher<'a, 'b> {
    sink: &'a mut dyn Sink,
    pub(super) selection: Selection<'a>,
    pub(super) notifier: Notifier<'b>,
    /// The number of the stream being read.
    pub(super) stream: usize,
    /// Whether the sink has begun a member that has not ended.
    in_member: bool,
    /// The unselected folders above the last member, outermost first. They go to the sink if a member in them is
    /// selected.
    parents: Vec<Headers>,
}

impl<'a, 'b> Dispatcher<'a, 'b> {
    pub(super) fn new(sink: &'a mut dyn Sink, selection: Selection<'a>, notifier: Notifier<'b>) -> Self {
        Self { sink, selection, notifier, stream: 0, in_member: false, parents: Vec::new() }
    }

    /// Passes on an event from a parser that has just consumed the first `parsed` bytes of `block`.
    pub(super) fn pass(&mut self, event: TarEvent, block: &Arc<Bytes>, parsed: u64) -> Result<()> {
        match event {
            TarEvent::Begin(headers) => self.begin(headers),
            TarEvent::Data { file_offset, len } if self.in_member => {
                let slice = BlockSlice { block: Arc::clone(block), part: parsed as usize - len..parsed as usize };
                self.sink.data(file_offset, slice, &mut self.notifier)
            }
            TarEvent::Data { .. } => Ok(()),
            TarEvent::End => self.end(),
        }
    }

    pub(super) fn begin(&mut self, mut headers: Headers) -> Result<()> {
        self.in_member = self.selection.takes(self.stream, &headers.entry.member);
        let path = &headers.entry.member.path;
        let kind = headers.entry.member.kind;
        let leads_here = |parent: &Headers| name::is_within(path, &parent.entry.member.path);
        while self.parents.pop_if(|parent| !leads_here(parent)).is_some() {}
        if !self.in_member {
            if kind == MemberKind::Directory && self.takes_parents() && self.parents.len() < MOST_PARENTS {
                headers.xattrs.retain(Xattr::is_acl);
                self.parents.push(headers);
            }
            return Ok(());
        }
        std::mem::take(&mut self.parents).into_iter().try_for_each(|parent| self.parent(parent))?;
        self.selection.rename(self.stream, &mut headers.entry.member);
        self.notifier.report.members += 1;
        self.sink.begin(headers, &mut self.notifier)
    }

    pub(super) fn takes_parents(&self) -> bool {
        self.sink.takes_parents() && self.selection.is_partial()
    }

    pub(super) fn parent(&mut self, headers: Headers) -> Result<()> {
        self.sink.parent(headers, &mut self.notifier)
    }

    pub(super) fn folders_may_be_lost(&mut self) {
        self.sink.folders_may_be_lost();
    }

    pub(super) fn end(&mut self) -> Result<()> {
        if std::mem::take(&mut self.in_member) { self.sink.end(&mut self.notifier) } else { Ok(()) }
    }

    pub(super) fn finish(mut self, outcome: Result<Totals>) -> Result<Report> {
        let finished = self.sink.finish(&mut self.notifier);
        self.notifier.report.totals = outcome?;
        finished?;
        self.selection.report_unmatched(&mut self.notifier);
        Ok(self.notifier.report)
    }
}
