//! Reads past damage. The headers say what is intact; whatever is left of the index names what is not.

use super::Extractor;
use super::content::{SingleFile, content_despite_damage, expect_tree, is_known_tree};
use super::sink::Relay;
use crate::container::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Bytes;
use crate::stream::{Archive, Input, Options, Recovery, Totals, is_damage};
use crate::tree::escape::escape;
use crate::tree::index::{Entries, disagreement};
use crate::tree::member::{Entry, Head};
use crate::tree::notice::Notice;
use crate::tree::tar::{END_LEN, Event, Parser};
use std::mem::take;
use std::sync::Arc;

const REBUILT: &str = "its header is lost: restored from the index, without any extended attributes";

impl Extractor {
    /// Like [`is_tree`](super::is_tree), but within this extractor's memory limit.
    pub fn is_tree(&self, input: Input) -> bool {
        Archive::open_damaged(input, &self.options)
            .is_ok_and(|(archive, _)| content_despite_damage(&archive) == Content::Tree)
    }
}

pub(super) fn recover(mut input: Input, options: &Options, relay: &mut Relay) -> Result<Totals> {
    input.obey(&options.cancel)?;
    let [input, raw] = input.into_damaged_pair()?;
    let (archive, recovery) = Archive::open_damaged(input, options)?;
    let streams = &archive.catalog().streams;
    expect_tree(content_despite_damage(&archive))?;
    let single_files: Vec<_> = (0..streams.len()).map(|stream| SingleFile::find(&archive, stream, &raw)).collect();
    let mut sound = recovery.framing.is_empty();
    report(recovery, &single_files, relay);
    for stream in (0..streams.len()).filter(|&stream| is_known_tree(&archive, stream)) {
        let mut entries = Entries::new(&archive, stream);
        while let Some(entry) = entries.next().transpose() {
            match entry {
                Ok(entry) => drop(relay.choice.foresee(stream, &entry.member)?),
                Err(error) if is_input_failure(&error) => return Err(error),
                Err(error) if take(&mut sound) => relay.log.tell(Notice::failure(error)),
                Err(_) => {}
            }
        }
    }
    let (mut stretches, mut totals) = (archive.stretches().peekable(), Totals::default());
    for (number, stream) in streams.iter().enumerate() {
        relay.stream = number;
        let base = stream.bytes.start;
        let tar_end = single_files[number].as_ref().map_or(stream.bytes.end, |file| file.offsets.start);
        let len = tar_end - base;
        let mut reader = Reader::new(Entries::new(&archive, number), len);
        // A stretch of lost bytes may reach back into an earlier stream.
        reader.lose(totals.original.saturating_sub(base).min(len), relay)?;
        while let Some((bytes, decoded)) = stretches.next_if(|(bytes, _)| bytes.start < stream.bytes.end) {
            match decoded? {
                _ if bytes.start >= tar_end && bytes.end <= stream.bytes.end => {}
                Ok(block) => reader.read(&Arc::new(block), bytes.start - base, relay)?,
                Err(cause) => {
                    let place = format_args!("bytes {}-{} of the tar stream are lost", bytes.start, bytes.end - 1);
                    relay.log.tell(Notice::failure(cause.at(place)));
                    reader.lose((bytes.end - base).min(len), relay)?;
                }
            }
            let block = archive.covering(bytes.clone()).next().map(|number| archive.catalog().blocks[number]);
            totals.compressed = block.map_or(totals.compressed, |block| block.position + block.entry.record_len());
            totals.original = bytes.end;
            options.report(totals)?;
        }
        if len > 0 || is_known_tree(&archive, number) {
            reader.finish(relay)?;
        }
    }
    Ok(totals)
}

/// Tells of the damage that was found before any block was decoded.
fn report(recovery: Recovery, single_files: &[Option<SingleFile>], relay: &mut Relay) {
    let single_files: Vec<_> = single_files.iter().flatten().collect();
    let breaks = recovery.breaks.iter().map(|&offset| {
        let next_file = single_files.get(single_files.partition_point(|file| file.offsets.end < offset));
        let what = if next_file.is_some_and(|file| file.offsets.start < offset) { "archive" } else { "tar stream" };
        format!("the {what} breaks off after {offset} bytes, and more may have followed")
    });
    let passed_over = recovery.passed_over.iter().map(|bytes| {
        let place = format_args!("at {}-{} in the archive", bytes.start, bytes.end - 1);
        format!("passed over the blocks {place}: they may be another archive's, or out of order")
    });
    for error in recovery.framing.into_iter().chain(breaks.chain(passed_over).map(Error::corrupt)) {
        relay.log.tell(Notice::failure(error));
    }
    for SingleFile { positions, .. } in single_files {
        let range = format_args!("{}-{} in the archive", positions.start, positions.end - 1);
        let message = format!("passed over the stream at {range}: it holds a single file's bytes, not a tree");
        relay.log.tell(Notice::failure(Error::new(ErrorKind::Unsupported, message)));
    }
}

/// Whether the input failed for a reason that says nothing of its bytes, so that recovery must stop.
fn is_input_failure(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Read | ErrorKind::InputChanged) && !is_damage(error)
}

struct Reader {
    parser: Parser,
    index: Entries,
    /// The first member of the index that has not been passed.
    listed: Option<Entry>,
    /// The member met last.
    last: Entry,
    /// Whether its data is under way, and whether some of that is lost.
    open: bool,
    holed: bool,
    /// The last offset from which unlisted members were said to be lost.
    unlisted_from: Option<u64>,
    len: u64,
}

impl Reader {
    fn new(index: Entries, len: u64) -> Self {
        Self {
            parser: Parser::at(0),
            index,
            listed: None,
            last: Entry::default(),
            open: false,
            holed: false,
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

    fn read(&mut self, block: &Arc<Bytes>, offset: u64, relay: &mut Relay) -> Result<()> {
        while let Some(event) = self.parser.next(block, offset).transpose() {
            let event = match event {
                Ok(event) => event,
                Err(error) => {
                    relay.log.tell(Notice::failure(error));
                    self.give_up_member(relay);
                    relay.folders_may_be_lost();
                    self.parser = Parser::hunting(self.parser.position().max(offset));
                    continue;
                }
            };
            if let Event::Begin(Head { entry, .. }) = &event {
                while let Some(listed) = self.listed_before(entry.start + 1)? {
                    if listed != *entry {
                        relay.log.tell(Notice::failure(disagreement(&listed)));
                    }
                }
                (self.last, self.holed) = (entry.clone(), false);
            }
            self.open = !matches!(event, Event::End);
            relay.pass(event, block, self.parser.position() - offset)?;
        }
        Ok(())
    }

    fn give_up_member(&mut self, relay: &mut Relay) {
        if take(&mut self.open) {
            self.blame("lost", relay);
        }
    }

    fn blame(&self, fate: &str, relay: &mut Relay) {
        if relay.choice.takes(relay.stream, &self.last.member) {
            let mut member = self.last.member.clone();
            relay.choice.rename(relay.stream, &mut member);
            relay.log.fail(&member.path, Error::corrupt(fate));
        }
    }

    /// Puts zeros for the current member's data before `end`, and says whether it goes on after that.
    fn zero_fill(&mut self, end: u64, relay: &mut Relay) -> Result<bool> {
        let Some(ended) = self.parser.lose(end) else {
            self.give_up_member(relay);
            return Ok(false);
        };
        if !std::mem::replace(&mut self.holed, true) {
            self.blame("damaged: its lost bytes are zero-filled", relay);
        }
        self.open = !ended;
        if ended { relay.end().map(|()| false) } else { Ok(true) }
    }

    /// Accounts for the bytes from the parser's position up to `end`.
    fn lose(&mut self, end: u64, relay: &mut Relay) -> Result<()> {
        if end <= self.parser.position() || self.zero_fill(end, relay)? {
            return Ok(());
        }
        while let Some(mut entry) = self.listed_before(end)? {
            self.report_unlisted(entry.start, relay);
            (self.last, self.holed) = (entry.clone(), false);
            let cut = entry.member.cut_mode_for_lost_acl();
            let rebuilt = cut.as_ref().map_or(REBUILT.to_owned(), |cut| format!("{REBUILT}, and {cut}"));
            if entry.stored == 0 {
                self.blame(&rebuilt, relay);
                relay.begin(Head { entry, xattrs: Vec::new() }).and_then(|()| relay.end())?;
            } else if entry.sparse || entry.body + entry.stored <= end {
                self.blame("lost", relay);
            } else {
                self.parser = Parser::within(&entry);
                self.open = entry.body >= end;
                if self.open || cut.is_some() {
                    self.blame(&rebuilt, relay);
                }
                relay.begin(Head { entry, xattrs: Vec::new() })?;
                return if self.open { Ok(()) } else { self.zero_fill(end, relay).map(drop) };
            }
        }
        self.report_unlisted(end.min(self.len.saturating_sub(END_LEN)), relay);
        self.parser = Parser::hunting(end.max(self.last.end()));
        Ok(())
    }

    /// Says so if members may lie between the last one met and `end`.
    fn report_unlisted(&mut self, end: u64, relay: &mut Relay) {
        if self.last.end() < end && self.unlisted_from.replace(self.last.end()) != Some(self.last.end()) {
            relay.folders_may_be_lost();
            let after = match &self.last.member.path[..] {
                b"" => "at the start".to_owned(),
                path => format!("after {}", escape(path)),
            };
            let message = format!("members {after} may be lost, and the index that would name them is lost too");
            relay.log.tell(Notice::failure(Error::corrupt(message)));
        }
    }

    fn finish(mut self, relay: &mut Relay) -> Result<()> {
        if self.last.end() + END_LEN != self.len {
            self.zero_fill(u64::MAX, relay)?;
            self.report_unlisted(u64::MAX, relay);
        }
        Ok(())
    }
}
