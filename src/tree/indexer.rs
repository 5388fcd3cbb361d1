//! Indexes another program's tar as it is compressed.

use super::format::{Dialect, MAX_MEMBERS, SECTOR};
use super::index::{Closing, MemberIndexWriter};
use super::tar::{TarEvent, TarParser};
use crate::backend::Backend;
use crate::container::{Content, Kind};
use crate::error::Result;
use crate::stream::{BlockWriter, Input, Options, Totals};
use std::io::Write;

/// Tuning: records are held back until they have this many members or bytes. So all but the largest tars have their
/// index in one place, and leave none of it behind if they turn out not to parse. With the members of one more block,
/// the count must stay within the format's limit on how far an index may lag.
const MOST_HELD_MEMBERS: u64 = 1 << 19;
const MOST_HELD_BYTES: usize = 8 << 20;

/// Like [`compress_stream`](crate::compress_stream), but if the input is a tar, the archive also gets an index of its
/// members, with which an [`Extractor`](super::Extractor) lists and picks them.
///
/// The archive is still a single file's, and decompresses to the very bytes of the input. Input that is not one or more
/// whole tars gets no index, and that is no error.
pub fn compress_indexed(input: Input, output: impl Write, options: &Options) -> Result<Totals> {
    let mut indexer = Indexer::new(options.backend);
    let mut writer = BlockWriter::new(output, options, Content::File)?;
    writer.observe(Box::new(move |block, records| match block {
        Some(block) => indexer.read(block, records),
        None => indexer.finish(records).map(|()| false),
    }));
    writer.compress(input)
}

struct Indexer {
    parser: TarParser,
    /// How many bytes have been parsed.
    len: u64,
    members: u64,
    /// Where the last member ends.
    reached: u64,
    index: MemberIndexWriter,
    held: Vec<(Kind, Vec<u8>)>,
    /// How many members there were when records were last let out.
    members_at_release: u64,
}

impl Indexer {
    fn new(backend: Backend) -> Self {
        Self {
            parser: TarParser::at(Dialect::Foreign, 0),
            len: 0,
            members: 0,
            reached: 0,
            index: MemberIndexWriter::new(backend),
            held: Vec::new(),
            members_at_release: 0,
        }
    }

    /// Parses the next block, and adds to `records` those that are to follow it. Returns false if the input is no tar.
    fn read(&mut self, block: &[u8], records: &mut Vec<(Kind, Vec<u8>)>) -> Result<bool> {
        loop {
            match self.parser.next(block, self.len) {
                Ok(Some(TarEvent::Begin(_))) if self.members == MAX_MEMBERS => return Ok(false),
                Ok(Some(TarEvent::Begin(headers))) => {
                    self.members += 1;
                    self.reached = headers.entry.end();
                    self.held.extend(self.index.push(&headers.entry)?.map(|payload| (Kind::TAR_MEMBERS, payload)));
                }
                Ok(Some(_)) => {}
                Ok(None) => break,
                Err(_) => return Ok(false),
            }
        }
        self.len += block.len() as u64;
        let held_bytes: usize = self.held.iter().map(|(_, payload)| payload.len()).sum();
        if self.members - self.members_at_release >= MOST_HELD_MEMBERS || held_bytes >= MOST_HELD_BYTES {
            self.members_at_release = self.members;
            records.append(&mut self.held);
        }
        Ok(self.parser.has_begun() || self.len < SECTOR as u64)
    }

    /// Adds the last records, if the tar is whole.
    fn finish(&mut self, records: &mut Vec<(Kind, Vec<u8>)>) -> Result<()> {
        if self.members > 0 && self.parser.has_ended() {
            let closing = Closing { end: self.reached, global_keys: self.parser.global_keys() };
            records.append(&mut self.held);
            let last = self.index.seal()?.into_iter().chain([closing.to_bytes()]);
            records.extend(last.map(|payload| (Kind::TAR_MEMBERS, payload)));
        }
        Ok(())
    }
}
