//! Reads a whole archive front to back, from a file or a pipe, and checks its index on the way.

use super::content::expect_tree;
use super::dispatcher::Dispatcher;
use crate::container::Kind;
use crate::error::{Error, Result};
use crate::method::BlockDecoder;
use crate::pipeline::Bytes;
use crate::stream::{Input, Item, Options, RepairingReader, Totals};
use crate::tree::format::{END_LEN, MAX_MEMBERS, at_most};
use crate::tree::index::{MemberRecord, disagreement, incomplete};
use crate::tree::tar::{TarEvent, TarParser};
use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

/// The most members by which the index may lag behind the headers.
const MAX_UNLISTED: u64 = 1 << 20;

pub(super) fn read(mut input: Input, options: &Options, dispatcher: &mut Dispatcher) -> Result<Totals> {
    let watch = input.take_watch();
    let mut reader = RepairingReader::new(input, options)?;
    let mut stream = None::<TarChecker>;
    let mut decoder = BlockDecoder::default();
    while let Some(item) = reader.next()? {
        match (item, &mut stream) {
            (Item::Start(content), _) => {
                stream.replace(TarChecker::new()).map_or(Ok(()), TarChecker::finish)?;
                expect_tree(content)?;
            }
            (Item::Data(block), Some(stream)) => stream.read(&block, dispatcher)?,
            (Item::Skippable(Kind::MEMBERS, payload), Some(stream)) => {
                stream.compare(MemberRecord::parse(&payload, &mut decoder, options.backend)?)?;
            }
            _ => {}
        }
    }
    stream.map_or(Ok(()), TarChecker::finish)?;
    Ok(Totals { input_changed: watch.is_some_and(|watch| watch.changed()), ..reader.totals() })
}

/// Parses one tar stream, and checks that its member index lists exactly its members.
struct TarChecker {
    parser: TarParser,
    /// How many bytes of the stream have been parsed.
    len: u64,
    members: u64,
    /// Where the last member ends.
    reached: u64,
    /// Digests of the members that the index has yet to list. The key is secret, so none can be made to collide.
    unlisted: VecDeque<u64>,
    key: RandomState,
}

impl TarChecker {
    fn new() -> Self {
        Self {
            parser: TarParser::at(0),
            len: 0,
            members: 0,
            reached: 0,
            unlisted: VecDeque::new(),
            key: RandomState::new(),
        }
    }

    fn read(&mut self, block: &Arc<Bytes>, dispatcher: &mut Dispatcher) -> Result<()> {
        while let Some(event) = self.parser.next(block, self.len)? {
            if let TarEvent::Begin(headers) = &event {
                if headers.entry.start != self.reached {
                    return Err(Error::corrupt("a member follows the end of the tar stream"));
                }
                self.reached = headers.entry.end();
                self.members = at_most(self.members + 1, "members", MAX_MEMBERS)?;
                self.unlisted.push_back(self.key.hash_one(&headers.entry));
                at_most(self.unlisted.len() as u64, "members ahead of the member index", MAX_UNLISTED)?;
            }
            dispatcher.pass(event, block, self.parser.offset() - self.len)?;
        }
        self.len += block.len() as u64;
        Ok(())
    }

    /// Checks the members of an index record against the oldest headers that are not yet listed.
    fn compare(&mut self, mut record: MemberRecord) -> Result<()> {
        while record.advance()? {
            if self.unlisted.pop_front() != Some(self.key.hash_one(record.entry())) {
                return Err(disagreement(record.entry()));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        if !self.parser.is_between_members() || self.reached + END_LEN != self.len {
            return Err(Error::corrupt("the tar stream does not end with two sectors of zeros"));
        }
        if self.unlisted.is_empty() { Ok(()) } else { Err(incomplete()) }
    }
}
