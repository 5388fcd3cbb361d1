//! Stands between a reader and a sink, and passes on only the selected members, under the names that they are to have.

use super::parents::Parents;
use super::selection::Selection;
use super::sink::{BlockSlice, Sink};
use super::target::unextracted_original;
use crate::error::Result;
use crate::pipeline::Bytes;
use crate::stream::Totals;
use crate::tree::member::{Entry, Headers, Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Notifier, Report};
use crate::tree::tar::TarEvent;
use std::sync::Arc;

/// What the caller wants done as each member's turn comes.
pub(super) type OnMember = dyn Fn(&Member) + Send + Sync;

pub(super) struct Dispatcher<'a, 'b> {
    sink: &'a mut dyn Sink,
    pub(super) selection: Selection<'a>,
    pub(super) notifier: Notifier<'b>,
    on_member: Option<&'a OnMember>,
    /// The number of the stream being read.
    pub(super) stream: usize,
    /// Whether the sink has begun a member that has not ended.
    in_member: bool,
    /// The unselected folders that go to the sink. It is `None` if the sink has no use for any.
    parents: Option<Parents>,
}

/// Removes the first `count` parts of `path`. Returns false, and leaves it as it is, if nothing would be left.
fn strip(path: &mut Vec<u8>, count: usize) -> bool {
    name::stripped(path, count).map(<[u8]>::len).map(|len| drop(path.drain(..path.len() - len))).is_some()
}

impl<'a, 'b> Dispatcher<'a, 'b> {
    pub(super) fn new(
        sink: &'a mut dyn Sink,
        selection: Selection<'a>,
        notifier: Notifier<'b>,
        on_member: Option<&'a OnMember>,
    ) -> Self {
        let parents = (sink.takes_parents() && selection.is_partial()).then(Parents::default);
        Self { sink, selection, notifier, on_member, stream: 0, in_member: false, parents }
    }

    /// Looks at a member in the index before any data is read. Returns whether it is selected.
    pub(super) fn preview(&mut self, stream: usize, entry: &Entry) -> Result<bool> {
        let is_selected = self.selection.preview(stream, entry)?;
        if is_selected && let Some(parents) = &mut self.parents {
            parents.select(&entry.member.path)?;
        }
        Ok(is_selected)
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
        self.in_member = false;
        if !self.selection.takes(self.stream, &headers.entry) {
            return self.unselected(headers);
        }
        self.selection.rename(self.stream, &mut headers.entry);
        let member = &mut headers.entry.member;
        if let Some(parents) = &mut self.parents {
            parents.select(&member.path)?.into_iter().try_for_each(|parent| self.parent(parent))?;
        }
        self.notifier.report.members += 1;
        if let Some(on_member) = self.on_member {
            on_member(member);
        }
        let count = self.selection.choice.strip;
        strip(&mut member.path, count);
        if member.kind == MemberKind::HardLink && !strip(&mut member.target, count) {
            self.notifier.fail(&member.path, unextracted_original(&member.target));
            return Ok(());
        }
        headers.resolve_acls();
        self.in_member = true;
        self.sink.begin(self.stream, headers, &mut self.notifier)
    }

    fn unselected(&mut self, headers: Headers) -> Result<()> {
        match &mut self.parents {
            Some(parents) if parents.needs(&headers.entry.member) => return self.parent(headers),
            Some(parents) if headers.entry.member.kind == MemberKind::Directory => parents.pass(headers),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn takes_parents(&self) -> bool {
        self.parents.is_some()
    }

    /// Whether the sink wants `member`, if it is not selected, because it is a folder that holds one that is.
    pub(super) fn needs_parent(&self, member: &Member) -> bool {
        self.parents.as_ref().is_some_and(|parents| parents.needs(member))
    }

    pub(super) fn parent(&mut self, mut headers: Headers) -> Result<()> {
        if !strip(&mut headers.entry.member.path, self.selection.choice.strip) {
            return Ok(());
        }
        headers.resolve_acls();
        self.sink.parent(headers, &mut self.notifier)
    }

    pub(super) fn members_may_be_lost(&mut self) {
        self.sink.members_may_be_lost();
    }

    pub(super) fn end(&mut self) -> Result<()> {
        if std::mem::take(&mut self.in_member) { self.sink.end(&mut self.notifier) } else { Ok(()) }
    }

    pub(super) fn finish(mut self, outcome: Result<Totals>) -> Result<Report> {
        if outcome.is_err() || self.parents.as_ref().is_some_and(|parents| parents.has_forgotten) {
            self.members_may_be_lost();
        }
        let finished = self.sink.finish(&mut self.notifier);
        self.notifier.report.totals = outcome?;
        finished?;
        self.selection.report_unmatched(&mut self.notifier);
        Ok(self.notifier.report)
    }
}
