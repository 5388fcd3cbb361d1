//! Goes through the member index of one of an archive's streams.

use super::closing::Closing;
use super::read::{MemberRecord, in_index, incomplete};
use crate::container::{Content, Kind};
use crate::error::Result;
use crate::method::BlockDecoder;
use crate::stream::Archive;
use crate::tree::format::{Dialect, END_LEN, MAX_MEMBERS, SECTOR, at_most};
use crate::tree::member::Entry;

/// Whether `archive` has members to list: whether it is a tree, or a tar with a whole index. It reads nothing.
///
/// Of joined archives, all that are not empty must have them.
pub fn has_members(archive: &Archive) -> bool {
    let streams = &archive.catalog().streams;
    let is_listed =
        |stream: usize| streams[stream].content == Content::Tree || Closing::find(archive, stream).is_some();
    (0..streams.len()).any(is_listed)
        && (0..streams.len()).all(|stream| is_listed(stream) || streams[stream].bytes.is_empty())
}

/// A stream whose own header is damaged is known to be a tree by its member index.
pub(in crate::tree) fn is_known_tree(archive: &Archive, stream: usize) -> bool {
    archive.catalog().streams[stream].content == Content::Tree || has_record(archive, stream, Kind::MEMBERS)
}

/// Whether the stream holds another program's tar, judging by any part of an index.
pub(in crate::tree) fn is_known_tar(archive: &Archive, stream: usize) -> bool {
    archive.catalog().streams[stream].content != Content::Tree && has_record(archive, stream, Kind::TAR_MEMBERS)
}

fn has_record(archive: &Archive, stream: usize, kind: Kind) -> bool {
    archive.catalog().streams[stream].skippable.iter().any(|record| record.entry.kind == kind)
}

/// The dialect that the stream's tar has, if it holds one.
pub(in crate::tree) fn dialect_of(archive: &Archive, stream: usize) -> Dialect {
    if is_known_tree(archive, stream) && !is_known_tar(archive, stream) { Dialect::Own } else { Dialect::Foreign }
}

/// Reads the record that closes the stream's index, if it is one that has such a record.
pub(in crate::tree) fn read_closing(archive: &Archive, stream: usize) -> Result<Option<Closing>> {
    let record = Closing::find(archive, stream).filter(|_| is_known_tar(archive, stream));
    record.map(|record| Closing::parse(&archive.skippable_payload(record).map_err(in_index)?)).transpose()
}

/// The members of one of an archive's streams. After an error it goes on with what else is intact.
pub(in crate::tree) struct Entries {
    archive: Archive,
    stream: usize,
    dialect: Dialect,
    decoder: BlockDecoder,
    /// The number of the next skippable record.
    next_record: usize,
    member_record: MemberRecord,
    count: u64,
    /// The offset at which the next member must start. It is `None` after an error, which may have cost some members.
    reached: Option<u64>,
}

impl Entries {
    pub(in crate::tree) fn new(archive: &Archive, stream: usize) -> Self {
        Self {
            archive: archive.clone(),
            stream,
            dialect: dialect_of(archive, stream),
            decoder: BlockDecoder::default(),
            next_record: 0,
            member_record: MemberRecord::default(),
            count: 0,
            reached: Some(0),
        }
    }

    pub(in crate::tree) fn next(&mut self) -> Result<Option<&Entry>> {
        let reached = self.reached.take();
        let stream = &self.archive.catalog().streams[self.stream];
        let len = stream.bytes.end - stream.bytes.start;
        while !self.member_record.advance()? {
            let Some(record) = stream.skippable.get(self.next_record) else {
                let is_whole = reached.map_or(Ok(true), |reached| self.may_end_at(reached, len))?;
                return if is_whole { Ok(None) } else { Err(incomplete()) };
            };
            self.next_record += 1;
            if record.entry.kind != self.dialect.record_kind() {
                continue;
            }
            let is_closing = self.dialect == Dialect::Foreign
                && Closing::has_len(record.entry.payload_len as usize)
                && Closing::find(&self.archive, self.stream).is_some_and(|last| last.position == record.position);
            if !is_closing {
                let payload = self.archive.skippable_payload(record).map_err(in_index)?;
                self.member_record = MemberRecord::parse(&payload, &mut self.decoder, self.archive.options().backend)?;
            }
        }
        self.count = at_most(self.count + 1, "members", MAX_MEMBERS)?;
        let entry = self.member_record.entry();
        if reached.is_some_and(|end| end != entry.start) || entry.start >= len {
            self.member_record = MemberRecord::default();
            return Err(incomplete());
        }
        self.reached = Some(self.member_record.entry().end());
        Ok(Some(self.member_record.entry()))
    }

    /// Whether a member that ends at `offset` can be the last one of this stream of `len` bytes.
    fn may_end_at(&self, offset: u64, len: u64) -> Result<bool> {
        Ok(match self.dialect {
            Dialect::Own => offset + END_LEN == len,
            Dialect::Foreign => read_closing(&self.archive, self.stream)?
                .map_or(len == 0, |closing| closing.end == offset && offset + SECTOR as u64 <= len),
        })
    }
}
