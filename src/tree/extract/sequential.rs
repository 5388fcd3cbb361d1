//! Reads a whole archive front to back, from a file or a pipe, and checks its index on the way.

use super::content::expect_tree;
use super::sink::Relay;
use crate::container::Kind;
use crate::error::{Error, Result};
use crate::method::BlockDecoder;
use crate::pipeline::Bytes;
use crate::stream::{BlockReader, Input, Item, Options, Totals};
use crate::tree::index::{Page, disagreement, incomplete};
use crate::tree::member::{MAX_MEMBERS, at_most};
use crate::tree::tar::{END_LEN, Event, Parser};
use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

/// How far the index may lag behind the headers.
const MAX_UNLISTED: u64 = 1 << 20;

pub(super) fn scan(mut input: Input, options: &Options, relay: &mut Relay) -> Result<Totals> {
    let watch = input.take_watch();
    let mut reader = BlockReader::new(input, options)?;
    let (mut stream, mut decoder) = (None::<Stream>, BlockDecoder::default());
    while let Some(item) = reader.next()? {
        match (item, &mut stream) {
            (Item::Start(content), _) => {
                stream.replace(Stream::new()).map_or(Ok(()), Stream::finish)?;
                expect_tree(content)?;
            }
            (Item::Data(block), Some(stream)) => stream.read(&Arc::new(block), relay)?,
            (Item::Skippable(Kind::MEMBERS, payload), Some(stream)) => {
                stream.compare(Page::parse(&payload, &mut decoder, options.backend)?)?;
            }
            _ => {}
        }
    }
    stream.map_or(Ok(()), Stream::finish)?;
    Ok(Totals { input_changed: watch.is_some_and(|watch| watch.changed()), ..reader.totals() })
}

struct Stream {
    parser: Parser,
    len: u64,
    members: u64,
    /// Where the last member ends.
    reached: u64,
    /// Digests of the members that the index has yet to list. The key is secret, so none can be made to collide.
    unlisted: VecDeque<u64>,
    key: RandomState,
}

impl Stream {
    fn new() -> Self {
        let (parser, key) = (Parser::at(0), RandomState::new());
        Self { parser, len: 0, members: 0, reached: 0, unlisted: VecDeque::new(), key }
    }

    fn read(&mut self, block: &Arc<Bytes>, relay: &mut Relay) -> Result<()> {
        while let Some(event) = self.parser.next(block, self.len)? {
            if let Event::Begin(head) = &event {
                if head.entry.start != self.reached {
                    return Err(Error::corrupt("a member follows the end of the tar stream"));
                }
                self.reached = head.entry.end();
                self.members = at_most(self.members + 1, "members", MAX_MEMBERS)?;
                self.unlisted.push_back(self.key.hash_one(&head.entry));
                at_most(self.unlisted.len() as u64, "members ahead of the member index", MAX_UNLISTED)?;
            }
            relay.pass(event, block, self.parser.position() - self.len)?;
        }
        self.len += block.len() as u64;
        Ok(())
    }

    fn compare(&mut self, mut page: Page) -> Result<()> {
        while page.advance()? {
            if self.unlisted.pop_front() != Some(self.key.hash_one(page.entry())) {
                return Err(disagreement(page.entry()));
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
