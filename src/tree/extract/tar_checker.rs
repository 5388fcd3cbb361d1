//! Parses one tar stream, and checks that its member index lists exactly its members.

use super::content::{misplaced_file, single_file};
use super::dispatcher::Dispatcher;
use crate::backend::Backend;
use crate::container::Kind;
use crate::error::{Error, ErrorKind, Result};
use crate::method::BlockDecoder;
use crate::pipeline::Bytes;
use crate::tree::format::{Dialect, END_LEN, MAX_MEMBERS, at_most};
use crate::tree::index::{Closing, MemberRecord, disagreement, incomplete};
use crate::tree::member::Entry;
use crate::tree::tar::{TarEvent, TarParser};
use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

/// Format: the most members by which the index may lag behind the headers.
const MAX_UNLISTED: u64 = 1 << 20;
/// Tuning: a tar without members is only zeros. More of them than GNU tar writes are taken for some other file.
const MAX_EMPTY_TAR: u64 = 10 << 10;

pub(super) struct TarChecker {
    dialect: Dialect,
    parser: TarParser,
    /// Whether the bytes need be a tar only if an index says so.
    may_be_no_tar: bool,
    /// Whether an earlier stream had any bytes.
    is_joined: bool,
    /// Why the bytes are no tar, if they need not be one.
    fault: Option<Error>,
    /// How many bytes of the stream have been parsed.
    len: u64,
    members: u64,
    /// Where the last member ends.
    reached: u64,
    /// How many members the index has listed.
    listed: u64,
    /// Digests of the members that the index has yet to list. The key is secret, so none can be made to collide. It is
    /// `None` once there are too many, which is a fault only if an index comes after all.
    unlisted: Option<VecDeque<u64>>,
    key: RandomState,
    closing: Option<Closing>,
    /// Whether the tar runs on from an earlier stream, so that an index in this one cannot be about it.
    is_continued: bool,
}

impl TarChecker {
    pub(super) fn new(dialect: Dialect, may_be_no_tar: bool, is_joined: bool) -> Self {
        Self {
            dialect,
            parser: TarParser::at(dialect, 0),
            may_be_no_tar: may_be_no_tar && dialect == Dialect::Foreign,
            is_joined,
            fault: None,
            len: 0,
            members: 0,
            reached: 0,
            listed: 0,
            unlisted: Some(VecDeque::new()),
            key: RandomState::new(),
            closing: None,
            is_continued: false,
        }
    }

    /// Goes on into the next stream if this one is only a piece of a tar, and returns whether it does.
    pub(super) fn continue_in_next_stream(&mut self) -> bool {
        let is_piece = self.dialect == Dialect::Foreign && self.len > 0 && self.closing.is_none();
        self.is_continued |= is_piece;
        is_piece
    }

    pub(super) fn is_indexed_by(&self, kind: Kind) -> bool {
        kind == self.dialect.record_kind() && !self.is_continued
    }

    pub(super) fn read(&mut self, block: &Arc<Bytes>, dispatcher: &mut Dispatcher) -> Result<()> {
        if self.closing.is_some() {
            return Err(Error::corrupt("a block follows the end of the member index"));
        }
        while self.fault.is_none() {
            match self.parser.next(block, self.len) {
                Ok(Some(event)) => {
                    if let TarEvent::Begin(headers) = &event {
                        self.count(&headers.entry)?;
                    }
                    dispatcher.pass(event, block, self.parser.offset() - self.len)?;
                }
                Ok(None) => break,
                Err(fault) if self.may_be_no_tar => self.fault = Some(fault),
                Err(_) if !self.parser.has_begun() => return Err(self.no_tar()),
                Err(fault) => return Err(fault),
            }
        }
        self.len += block.len() as u64;
        let is_no_tar = !self.may_be_no_tar && !self.parser.has_begun() && self.len > MAX_EMPTY_TAR;
        if is_no_tar { Err(self.no_tar()) } else { Ok(()) }
    }

    fn no_tar(&self) -> Error {
        if self.is_joined { misplaced_file() } else { single_file() }
    }

    fn count(&mut self, entry: &Entry) -> Result<()> {
        if entry.start != self.reached {
            return Err(Error::corrupt("a member follows the end of the tar stream"));
        }
        self.reached = entry.end();
        self.members += 1;
        if self.dialect == Dialect::Own {
            self.check_counts()?;
        }
        self.unlisted.take_if(|unlisted| unlisted.len() as u64 == MAX_UNLISTED);
        if let Some(unlisted) = &mut self.unlisted {
            unlisted.push_back(self.key.hash_one(entry));
        }
        Ok(())
    }

    fn check_counts(&self) -> Result<()> {
        at_most(self.members, "members", MAX_MEMBERS)?;
        at_most(self.members - self.listed, "members ahead of the member index", MAX_UNLISTED).map(drop)
    }

    /// Checks the members of an index record against the oldest headers that are not yet listed.
    pub(super) fn compare(&mut self, payload: &[u8], decoder: &mut BlockDecoder, backend: Backend) -> Result<()> {
        if self.closing.is_some() {
            return Err(incomplete());
        } else if self.dialect == Dialect::Foreign && Closing::has_len(payload.len()) {
            self.closing = Some(Closing::parse(payload)?);
            return Ok(());
        }
        self.check_counts()?;
        let mut record = MemberRecord::parse(payload, decoder, backend)?;
        while record.advance()? {
            if self.unlisted.as_mut().and_then(VecDeque::pop_front) != Some(self.key.hash_one(record.entry())) {
                return Err(disagreement(record.entry()));
            }
            self.listed += 1;
        }
        Ok(())
    }

    /// Like `finish`, for a stream that another follows. An empty one leaves it to the next to say what the archive is.
    pub(super) fn finish_before_next(self) -> Result<()> {
        Self { is_joined: self.is_joined || self.len == 0, ..self }.finish()
    }

    pub(super) fn finish(self) -> Result<()> {
        let is_whole = self.fault.is_none() && self.parser.has_ended();
        let is_listed = self.listed == self.members;
        let is_tar = self.parser.has_begun() || is_whole && self.len >= END_LEN;
        match (self.dialect, self.closing) {
            (Dialect::Own, _) if !is_whole || self.reached + END_LEN != self.len => {
                Err(Error::corrupt("the tar stream does not end with two sectors of zeros"))
            }
            (Dialect::Own, _) => is_listed.then_some(()).ok_or_else(incomplete),
            (Dialect::Foreign, Some(closing)) => {
                let expected = Closing { end: self.reached, global_keys: self.parser.global_keys() };
                (is_whole && is_listed && closing == expected).then_some(()).ok_or_else(incomplete)
            }
            (Dialect::Foreign, None) if self.may_be_no_tar || self.is_joined && self.len == 0 => Ok(()),
            (Dialect::Foreign, None) if !is_tar => Err(self.no_tar()),
            (Dialect::Foreign, None) if is_whole => Ok(()),
            (Dialect::Foreign, None) => {
                Err(Error::new(ErrorKind::Truncated, format!("the tar stream breaks off after {} bytes", self.len)))
            }
        }
    }
}
