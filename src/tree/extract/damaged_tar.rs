//! Parses one tar stream that has gaps. The headers say what is intact, and whatever is left of the member index names
//! what is not.

use super::dispatcher::Dispatcher;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Bytes;
use crate::stream::is_damage;
use crate::tree::escape::escape;
use crate::tree::format::{Dialect, END_LEN};
use crate::tree::index::{Closing, Entries, disagreement};
use crate::tree::member::{Entry, Headers};
use crate::tree::notice::Notice;
use crate::tree::tar::{TarEvent, TarParser};
use std::mem::take;
use std::sync::Arc;

const REBUILT: &str = "its header is lost: restored from the index, without any extended attributes";
const GUESSED: &str = "found by a search after the damage, so it and later members may be those of a tar stored within";

/// Whether the input failed for a reason that says nothing of its bytes, so that recovery must stop.
pub(super) fn is_input_failure(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Read | ErrorKind::InputChanged) && !is_damage(error)
}

pub(super) struct DamagedTar {
    dialect: Dialect,
    parser: TarParser,
    index: Entries,
    /// The record that closes the index of another program's tar, if it has survived.
    closing: Option<Closing>,
    /// Whether another program's tar is being searched for a header, which cannot be told from a stored tar's.
    is_guessing: bool,
    /// The next member in the index, once it has been read ahead.
    listed: Option<Entry>,
    /// The member met last.
    last: Entry,
    /// Whether the last member's data is still being read.
    in_member: bool,
    /// Whether some of the last member's data is lost.
    has_gap: bool,
    /// The offset after which members were last said to be lost, so that it is said only once.
    unlisted_from: Option<u64>,
    /// The length of the tar stream, gaps included.
    len: u64,
}

impl DamagedTar {
    pub(super) fn new(dialect: Dialect, index: Entries, closing: Option<Closing>, len: u64) -> Self {
        Self {
            dialect,
            parser: TarParser::at(dialect, 0),
            index,
            closing,
            is_guessing: false,
            listed: None,
            last: Entry::default(),
            in_member: false,
            has_gap: false,
            unlisted_from: None,
            len,
        }
    }

    /// The next listed member after the last one met, if it starts before `end`.
    fn listed_before(&mut self, end: u64) -> Result<Option<Entry>> {
        while self.listed.as_ref().is_none_or(|entry| entry.start < self.last.end()) {
            self.listed = match self.index.next() {
                Ok(None) => return Ok(None),
                Err(error) if is_input_failure(&error) => return Err(error),
                entry => entry.ok().flatten().cloned(),
            };
        }
        Ok(self.listed.take_if(|entry| entry.start < end))
    }

    /// Parses an intact `block` that starts at `offset`.
    pub(super) fn read(&mut self, block: &Arc<Bytes>, offset: u64, dispatcher: &mut Dispatcher) -> Result<()> {
        while let Some(event) = self.parser.next(block, offset).transpose() {
            let event = match event {
                Ok(event) => event,
                Err(error) => {
                    dispatcher.notifier.tell(Notice::failure(error));
                    self.give_up_member(dispatcher);
                    dispatcher.members_may_be_lost();
                    self.search_from(self.parser.offset().max(offset));
                    continue;
                }
            };
            if let TarEvent::Begin(Headers { entry, .. }) = &event {
                while let Some(listed) = self.listed_before(entry.start + 1)? {
                    if listed != *entry {
                        dispatcher.notifier.tell(Notice::failure(disagreement(&listed)));
                    }
                }
                if take(&mut self.is_guessing) {
                    dispatcher.notifier.fail(&entry.member.path, Error::corrupt(GUESSED));
                }
                self.last = entry.clone();
                self.has_gap = false;
            }
            self.in_member = !matches!(event, TarEvent::End);
            dispatcher.pass(event, block, self.parser.offset() - offset)?;
        }
        Ok(())
    }

    fn search_from(&mut self, offset: u64) {
        self.parser.search_from(offset);
        self.is_guessing = self.dialect == Dialect::Foreign;
    }

    /// Goes on with the next member after the loss of the bytes before `end`.
    fn resume(&mut self, end: u64) -> Result<()> {
        if self.dialect == Dialect::Own || self.last.end() < end {
            self.search_from(end.max(self.last.end()));
            return Ok(());
        }
        self.parser.restart(self.last.end());
        self.is_guessing = false;
        self.assume_globals()
    }

    /// Takes from the next listed member the values that a lost global header may have given it.
    fn assume_globals(&mut self) -> Result<()> {
        // No member starts before 0, so this only reads the next one ahead.
        self.listed_before(0)?;
        if let (Some(closing), Some(next)) = (self.closing, &self.listed) {
            self.parser.assume_globals(closing.global_keys, next);
        }
        Ok(())
    }

    /// The offset at which the members end, as far as is known.
    fn members_end(&self) -> u64 {
        self.closing.map_or(self.len.saturating_sub(END_LEN), |closing| closing.end)
    }

    /// Reports the current member as lost, if one is being read.
    fn give_up_member(&mut self, dispatcher: &mut Dispatcher) {
        if take(&mut self.in_member) {
            self.report_fate("lost", dispatcher);
        }
    }

    /// Reports what became of the last member, if it is selected.
    fn report_fate(&self, fate: &str, dispatcher: &mut Dispatcher) {
        if dispatcher.selection.takes(dispatcher.stream, &self.last) {
            let mut entry = self.last.clone();
            dispatcher.selection.rename(dispatcher.stream, &mut entry);
            dispatcher.notifier.fail(&entry.member.path, Error::corrupt(fate));
        }
    }

    /// Leaves zeros for the current member's data before the offset `end`. Returns whether the member goes on after
    /// that.
    fn zero_fill(&mut self, end: u64, dispatcher: &mut Dispatcher) -> Result<bool> {
        let Some(ended) = self.parser.lose(end) else {
            self.give_up_member(dispatcher);
            return Ok(false);
        };
        if !std::mem::replace(&mut self.has_gap, true) {
            self.report_fate("damaged: its lost bytes are zero-filled", dispatcher);
        }
        self.in_member = !ended;
        if ended { dispatcher.end().map(|()| false) } else { Ok(true) }
    }

    /// Deals with the loss of the bytes from the parser's offset up to `end`. Each member that the index lists there is
    /// restored from the index if it has no data or some of its data survives, and is otherwise reported as lost.
    pub(super) fn lose(&mut self, end: u64, dispatcher: &mut Dispatcher) -> Result<()> {
        if end <= self.parser.offset() || self.zero_fill(end, dispatcher)? {
            return Ok(());
        }
        while let Some(mut entry) = self.listed_before(end)? {
            self.report_unlisted(entry.start, dispatcher);
            self.last = entry.clone();
            self.has_gap = false;
            let cut = entry.member.cut_mode_for_lost_acl();
            let rebuilt = cut.as_ref().map_or(REBUILT.to_owned(), |cut| format!("{REBUILT}, and {cut}"));
            if entry.stored == 0 {
                self.report_fate(&rebuilt, dispatcher);
                dispatcher.begin(Headers::from_index(entry, self.dialect)).and_then(|()| dispatcher.end())?;
            } else if entry.sparse || entry.data_start + entry.stored <= end {
                self.report_fate("lost", dispatcher);
            } else {
                self.parser.enter(&entry);
                self.is_guessing = false;
                self.assume_globals()?;
                self.in_member = entry.data_start >= end;
                if self.in_member || cut.is_some() {
                    self.report_fate(&rebuilt, dispatcher);
                }
                dispatcher.begin(Headers::from_index(entry, self.dialect))?;
                return if self.in_member { Ok(()) } else { self.zero_fill(end, dispatcher).map(drop) };
            }
        }
        self.report_unlisted(end.min(self.members_end()), dispatcher);
        self.resume(end)
    }

    /// Reports that unknown members may be lost, if there is room for any between the last one met and the offset
    /// `end`.
    fn report_unlisted(&mut self, end: u64, dispatcher: &mut Dispatcher) {
        if self.last.end() < end && self.unlisted_from.replace(self.last.end()) != Some(self.last.end()) {
            dispatcher.members_may_be_lost();
            let after = match &self.last.member.path[..] {
                b"" => "at the start".to_owned(),
                path => format!("after {}", escape(path)),
            };
            let message = format!("members {after} may be lost, and the index that would name them is lost too");
            dispatcher.notifier.tell(Notice::failure(Error::corrupt(message)));
        }
    }

    /// Reports what is lost if the stream is cut short.
    pub(super) fn finish(mut self, dispatcher: &mut Dispatcher) -> Result<()> {
        let is_whole = match self.dialect {
            Dialect::Own => self.last.end() + END_LEN == self.len,
            Dialect::Foreign => self.parser.has_ended() || self.closing.is_some_and(|it| it.end == self.last.end()),
        };
        if !is_whole {
            self.zero_fill(u64::MAX, dispatcher)?;
            self.report_unlisted(u64::MAX, dispatcher);
        }
        Ok(())
    }
}
